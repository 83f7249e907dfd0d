#pragma once

#include "plan/discrete/junction_tree.hpp"
#include "plan/discrete/lists.hpp"

namespace cavity::detail {

/// The shape of a junction tree, without its numbers.
///
/// A variable with one live state is fixed, and appears nowhere. The others are renumbered in the order of
/// their elimination, and count only their live states. Each has a cluster of the same number c, which holds
/// c and its separator S(c), the neighbours that c had when it went. The parent of c is the first of S(c).
///
/// Numbers lie in arrays over rising scopes, with the last variable fastest. With n clusters, array c is the
/// message of c to its parent, over S(c), and array n + c is the unary of c. The rest are potentials, each
/// the product of the tables on one scope. An array is an input of the first cluster of its scope.
///
/// A cycle 0–1–2–3–0, eliminated in that order:
///
///     cluster   separator   inputs, beside its unary
///     0         1 3         potentials (0 1) and (0 3)
///     1         2 3         message 0, potential (1 2)
///     2         3           message 1, potential (2 3)
///     3                     message 2
struct Clusters {
  /// Past the limit on entries, only `cost` is set.
  Clusters(std::span<const DiscreteTable> tables, IndexLists live_states, double most_entries);

  std::uint32_t count() const { return static_cast<std::uint32_t>(sizes.size()); }
  std::uint32_t unary(std::uint32_t cluster) const { return count() + cluster; }

  /// For each of the caller's variables. A fixed one has the cluster `none`.
  IndexLists live;
  std::vector<std::uint32_t> cluster_of;

  /// For each cluster.
  std::vector<std::uint32_t> variable_of;
  std::vector<std::uint32_t> sizes;
  IndexLists inputs;

  /// For each array. `offsets` has the end too.
  IndexLists scopes;
  std::vector<std::size_t> offsets;

  /// For each table.
  std::vector<std::uint32_t> potential_of;

  JunctionTree::Cost cost;

 private:
  void add_potentials(const IndexLists& table_scopes);
  void lay_out();
};

}  // namespace cavity::detail
