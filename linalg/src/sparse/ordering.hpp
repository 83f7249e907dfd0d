#pragma once

#include "sparse/layout.hpp"

namespace cavity::detail {

inline bool exceeds(SparseCost cost, SparseCost limit) {
  return cost.flops > limit.flops || cost.bytes > limit.bytes;
}

/// An order of elimination that keeps the factor sparse, for the unknowns of a pattern like SparseLayout's.
/// Those marked `simplicial` have neighbours that are all joined already. They make no fill, and go first.
Indices minimum_degree_order(const Lists& pattern, const std::vector<bool>& simplicial);

/// Puts the multipliers into an order of the unknowns, where their pivots vanish only if they are redundant.
Indices with_multipliers(const Indices& order, const SparseLayout& layout);

/// The elimination tree, indexed by position in the order.
struct EliminationTree {
  Indices order;
  Indices parent;
  Indices below;  ///< The factor's entries under the diagonal, in each column.
  SparseCost
      cost;  ///< Of the factor alone. Counting stops once it exceeds the limit, and the rest is then void.
};

EliminationTree elimination_tree(const Lists& pattern, Indices order, SparseCost limit, Poller& poller);

/// Fills in the layout's fronts, and all that follows them there.
void arrange_fronts(const EliminationTree& tree, SparseLayout& layout, Poller& poller);

}  // namespace cavity::detail
