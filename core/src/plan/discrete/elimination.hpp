#pragma once

#include "plan/discrete/lists.hpp"

namespace cavity::detail {

/// Variables, and the sets of them that share a table.
struct Interactions {
  /// The number of states of each variable, which is at least 2.
  std::vector<std::uint32_t> sizes;
  IndexLists scopes;
};

/// Eliminating a variable joins all its neighbours to each other. It and they are its cluster.
struct Elimination {
  std::vector<std::uint32_t> order;
  /// The neighbours at each step, in no order.
  IndexLists separators;
  /// Of all clusters. Past the limit the order is unfinished.
  double entries = 0;
  /// What finding the order took, in look-ups of an edge.
  double work = 0;
};

/// Which variable goes next.
enum class EliminationRule : std::uint8_t {
  /// The one that adds the fewest edges, and of those the one with the smallest cluster.
  least_fill,
  /// The one with the smallest cluster, which counts where the numbers of states differ much.
  least_size,
  /// The one with the highest number.
  last_first,
};

/// A seed other than 0 perturbs the rule. A step costs O(d² + the degrees at the ends of the new edges, each
/// time the lesser), so a hub costs nothing until its own turn.
Elimination eliminate(const Interactions& graph, EliminationRule rule, std::uint32_t seed,
                      double most_entries);

}  // namespace cavity::detail
