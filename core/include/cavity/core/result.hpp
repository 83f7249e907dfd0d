#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/core/matrix.hpp"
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

/// What stands between the answer of a run that has converged and the model's own.
enum class Exactness : std::uint8_t {
  exact,      ///< Only rounding.
  projected,  ///< The matching of moments at projecting factors.
  loopy,      ///< Correlations around cycles were dropped too. Variances may be far too small.
};

enum class BlockKind : std::uint8_t { gaussian, discrete };

std::string_view to_string(Exactness exactness);
std::string_view to_string(BlockKind kind);

/// A set of factors that ran as one.
struct BlockReport {
  BlockKind kind = BlockKind::gaussian;
  std::size_t variables = 0;
  std::size_t factors = 0;

  /// The cost of a sweep.
  double flops = 0;
  double bytes = 0;
};

/// Variables of any families, from their handles or their ids.
struct Variables {
  struct Id {
    Id(VariableId given) : id(given) {}
    template <Family F>
    Id(Variable<F> variable) : id(variable.id) {}
    VariableId id;
  };

  Variables(std::initializer_list<Id> list) : Variables(std::span(list)) {}
  template <std::ranges::input_range List>
  Variables(const List& list) {
    for (const Id variable : list) ids.push_back(variable.id);
  }

  std::vector<VariableId> ids;
};

/// The posterior of a parameter that was integrated out.
struct ParameterBelief {
  std::string name;
  double mean = 0;
  double variance = 0;
  double median = 0;

  /// A central 95% interval.
  double lower = 0;
  double upper = 0;

  /// Its density at rising values, and the probability below each.
  Vector values;
  Vector densities;
  Vector cumulative;

  double quantile(double probability) const;
};

/// How far to trust an integral over parameters.
struct Integration {
  std::size_t points = 0;

  /// (Σ weight)² / Σ weight².
  double effective_points = 0;

  /// The points whose runs did not converge, and about how much of the posterior they stand for.
  std::size_t unconverged = 0;
  double unconverged_share = 0;

  /// With those of the search.
  std::size_t runs = 0;
  std::size_t modes = 0;
};

struct Bounds {
  double lower = 0;
  double upper = 0;
};

namespace detail {
class Points;
class Queries;

/// Of a Gaussian, Gamma or Beta belief.
Bounds central_interval(const Message& belief, double level);
}  // namespace detail

/// The answer of a run. It owns all that it holds, and outlives its engine.
class Result : public Summary {
 public:
  /// The status in a sentence, which names the factor or variable at fault.
  std::string reason;

  /// Grounds for doubt that the status does not show, a sentence each.
  std::vector<std::string> warnings;

  /// EP's estimate of log ∫ Π factors. Absent if a belief does not normalise.
  std::optional<double> log_evidence;

  Exactness exactness = Exactness::exact;

  /// If that is loopy: why, and what to do about it.
  std::string caveat;

  std::vector<BlockReport> blocks;

  /// If parameters were integrated out. The beliefs then have the moments of their mixture over the points.
  /// The evidence, and the answers to questions on several variables and on leaving one out, are mixed too.
  /// The sites, the cavities and the graph are those of the best point.
  std::vector<ParameterBelief> parameters;
  std::optional<Integration> integration;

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

  /// The factor's message to the variable, and the product of the variable's other messages. Joined factors
  /// have no messages of their own. The first of them on each variable stands for them all, and the others
  /// are flat.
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
    const T& own = graph_.factor(factor);
    if (!is_joined(factor.id) && !integration) return own.joint(cavities(factor.id));
    std::span<const VariableId> variables = graph_.variables(factor.id);
    if constexpr (requires { own.joint_slots(); }) variables = variables.first(own.joint_slots());
    using Joint = decltype(own.joint(cavities(factor.id)));
    if constexpr (std::same_as<Joint, JointBelief>) {
      return joint(variables);
    } else if constexpr (std::same_as<Joint, std::vector<double>>) {
      return probabilities(variables);
    } else if constexpr (requires { T::from_parts(JointBelief{}); }) {
      return T::from_parts(joint(variables));
    } else {
      // A type of the factor's own cannot be mixed, so it is that of the best point.
      if (!is_joined(factor.id)) return own.joint(cavities(factor.id));
      throw InvalidArgument(graph_.describe(factor.id) +
                            " is joined, so ask for the joint belief of its variables");
    }
  }

  bool is_joined(FactorId factor) const;

  // The next five take variables that exact factors link, or that nothing links at all. They throw
  // InvalidArgument for others, and where those factors close a cycle but ran as written; and ImproperMessage
  // if the belief does not normalise. The first call costs about as much as planning and one sweep.

  /// Over the coordinates of Gaussian variables: a complex one has its two parts, and a vector its elements.
  JointBelief joint(const Variables& variables) const;

  /// Of Σ weights[i]·coordinate[i].
  Gaussian sum(const Variables& variables, std::span<const double> weights) const;
  Gaussian sum(const Variables& variables, std::initializer_list<double> weights) const {
    return sum(variables, std::span(weights));
  }

  /// Of each joint state of categorical variables, the last changing fastest.
  std::vector<double> probabilities(const Variables& variables) const;

  /// Their states in the most probable assignment of all the categorical variables that are linked to them.
  std::vector<std::size_t> most_probable(const Variables& variables) const;

  /// A row for each draw, of coordinates or states. A seed gives the same draws on every platform.
  Matrix draw(const Variables& variables, std::size_t count, std::uint64_t seed = 0) const;

  /// The parameters of those draws, a column for each of `parameters`.
  Matrix draw_parameters(std::size_t count, std::uint64_t seed = 0) const;

  /// The mean of each factor under the joint belief of each row of variables: a row for each, and a column
  /// for each factor. For a reading that is its predictive probability. The factors must have
  /// tilted_jointly().
  Matrix expectations(std::span<const AnyFactor> factors,
                      std::span<const std::vector<VariableId>> rows) const;

  /// A central interval of a Gaussian, Gamma or Beta variable. With parameters a Gaussian's is that of the
  /// mixture.
  Bounds interval(Variables::Id variable, double level = 0.95) const;

  /// Runs each point of the integral again, and shows its result with its weight. The weights sum to one.
  /// Without an integral it shows this result. Each mixed question costs as much, but for intervals and
  /// further scores.
  void for_each_point(detail::FunctionRef<void(const Result&, double weight)> use) const;

  /// log ∫ factor·Π normalised cavities. For a likelihood that is the log predictive density of its
  /// observation given all the others. Nothing if a cavity, a belief or the tilted belief does not normalise.
  /// For a joined factor the cavity is the joint belief of its variables without it.
  std::optional<double> leave_one_out(FactorId factor) const;

  /// Messages by id, borrowed from this result.
  Message belief(VariableId variable) const;
  Message site(FactorId factor, std::size_t slot = 0) const;
  Message cavity(FactorId factor, std::size_t slot = 0) const;
  Messages cavities(FactorId factor) const;

 private:
  friend class detail::Reporter;
  friend class detail::Integrator;
  friend class detail::Points;
  friend class Engine;

  Message on_edge(const std::vector<double>& messages, FactorId factor, std::size_t slot) const;

  Graph graph_;
  std::vector<std::size_t> edge_offsets_;
  std::vector<std::size_t> variable_offsets_;
  std::vector<double> sites_;
  std::vector<double> cavities_;
  std::vector<double> beliefs_;
  std::shared_ptr<detail::Queries> queries_;
  std::shared_ptr<detail::Points> points_;
};

}  // namespace cavity
