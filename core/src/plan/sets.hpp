#pragma once

#include <vector>

#include "cavity/core/detail/function_ref.hpp"
#include "cavity/core/result.hpp"
#include "graph/links.hpp"

namespace cavity::detail {

/// Factors that can run as one, and their variables. Each list rises.
struct Set {
  BlockKind kind = BlockKind::gaussian;
  std::vector<VariableId> variables;
  std::vector<FactorId> factors;  ///< Exact.

  /// Projecting, with one site on all their variables.
  std::vector<FactorId> joint_sites;
};

/// How each factor can join others. One on a single variable has no need to, unless that is a vector.
std::vector<Joining> find_joinable(const Graph& graph);

/// Whether a factor on vectors alone holds an equality. Messages in natural parameters cannot carry the
/// singular beliefs that come of that.
bool ties(const Graph& graph, FactorId id);

/// The groups whose roots are wanted, in the order of their first variables.
std::vector<Set> collect_sets(const Graph& graph, const std::vector<Joining>& members, Links& links,
                              FunctionRef<bool(VariableId root)> is_wanted);

}  // namespace cavity::detail
