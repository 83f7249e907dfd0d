#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/result.hpp"

namespace cavity {

/// A categorical variable picks one of several graphs, each weighted by its evidence (Minka and Winn's
/// gates). The factor is on that selector, and then on any variables that the branches share with the graph
/// outside. The first variables of every branch stand for those, in order. A branch may be empty if there are
/// none.
///
///     graph.add_factor(Gate{{no_effect, effect}}, is_effective, baseline);
///
/// An update runs infer() on each branch, with the shared variables' cavities as their priors. So a branch is
/// joined, may hold gates, and has its own parameters integrated out. Its factors must be normalised as the
/// model means them, since their constants decide between the branches.
struct Gate {
  static constexpr std::string_view name = "gate";

  std::vector<Graph> branches;

  /// The values of every branch's first parameters. A parameter outside can stand for each.
  std::vector<double> arguments{};

  static constexpr auto declaration = detail::declare("", detail::takes("arguments", &Gate::arguments));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  std::unique_ptr<FactorState> make_state() const;
  static detail::Traits traits() { return {.components = {{1, 0}}}; }
  void add_doubts(FactorId id, Result& result) const;
};

/// The beliefs within a branch of one of a result's gates, given that it is the one picked. If the result has
/// parameters that were integrated out, they are those of the best point.
Result branch(const Result& result, FactorId gate, std::size_t state);

}  // namespace cavity
