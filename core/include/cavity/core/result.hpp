#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/core/message.hpp"
#include "cavity/core/options.hpp"
#include "cavity/core/status.hpp"

namespace cavity {

/// How often a run did something other than apply the candidate.
struct Interventions {
  std::size_t skipped = 0;
  std::size_t rejected = 0;
  std::size_t constrained = 0;
  std::size_t shortened = 0;  ///< Halvings of a batch's step, to keep the beliefs proper.

  bool operator==(const Interventions&) const = default;
};

/// How many projecting updates met a negative precision, and where.
struct Negatives {
  std::size_t candidates = 0;
  std::size_t sites = 0;
  std::size_t cavities = 0;
};

/// What one stage did.
struct StageReport {
  std::size_t stage = 0;  ///< Its index in the result's options.stages.
  Status status = Status::stopped;
  int sweeps = 0;
  double step = 1;   ///< At its end.
  bool kept = true;  ///< False if the run went back to the answer before it.

  /// Of a tentative stage: the furthest that it moved a belief, as the residual measures, and whose that was.
  double departure = 0;
  VariableId departed = 0;
};

/// How a run went.
struct Summary {
  Status status = Status::stopped;
  int sweeps = 0;
  std::size_t updates = 0;

  /// The most that an undamped update would still move a belief.
  double residual = 0;

  /// The largest residual that each sweep met.
  std::vector<double> residuals;

  Interventions interventions;
  Negatives negatives;
  std::vector<StageReport> stages;

  /// If the run stalled, the edges whose updates are skipped or rejected.
  std::vector<EdgeId> stalled;
};

/// The answer of a run. It owns all that it holds, and outlives its engine.
class Result : public Summary {
 public:
  /// The status in a sentence, which names the factor or variable at fault.
  std::string reason;

  /// Grounds for doubt that the status does not show, a sentence each.
  std::vector<std::string> warnings;

  /// EP's estimate of log ∫ Π factors. Absent if a belief does not normalise.
  std::optional<double> log_evidence;

  /// As given, with `stages` filled in and the observers removed.
  Options options;

  /// The scheduler's name.
  std::string schedule;

  /// The graph that was run, with the factors and parameters as the engine left them.
  const Graph& graph() const { return graph_; }

  template <Family F>
  F belief(Variable<F> variable) const {
    return belief(variable.id).template as<F>();
  }

  /// The factor's message to the variable, and the product of the variable's other messages.
  template <class T, Family F>
  F site(FactorHandle<T> factor, Variable<F> variable) const {
    return site(factor.id, graph_.slot(factor.id, variable.id)).template as<F>();
  }
  template <class T, Family F>
  F cavity(FactorHandle<T> factor, Variable<F> variable) const {
    return cavity(factor.id, graph_.slot(factor.id, variable.id)).template as<F>();
  }

  /// Where learning left it.
  double learned(Parameter parameter) const;

  /// The belief over all of a factor's variables, for the factors that have a joint().
  template <Factor T>
  auto joint(FactorHandle<T> factor) const {
    return graph_.factor(factor).joint(cavities(factor.id));
  }

  /// log ∫ factor·Π normalised cavities. For a likelihood that is the log predictive density of its
  /// observation given all the others. Nothing if a cavity, a belief or the tilted belief does not normalise.
  std::optional<double> leave_one_out(FactorId factor) const;

  /// Messages by id, borrowed from this result.
  Message belief(VariableId variable) const;
  Message site(FactorId factor, std::size_t slot = 0) const;
  Message cavity(FactorId factor, std::size_t slot = 0) const;
  Messages cavities(FactorId factor) const;

 private:
  friend class detail::Reporter;

  Message on_edge(const std::vector<double>& messages, FactorId factor, std::size_t slot) const;

  Graph graph_;
  std::vector<std::size_t> edge_offsets_;
  std::vector<std::size_t> variable_offsets_;
  std::vector<double> sites_;
  std::vector<double> cavities_;
  std::vector<double> beliefs_;
};

}  // namespace cavity
