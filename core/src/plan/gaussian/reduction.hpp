#pragma once

#include <limits>
#include <vector>

#include "plan/gaussian/equations.hpp"

namespace cavity::detail {

/// A block's rows on fewer unknowns u. An equality that defines a coordinate is substituted, which leaves
/// coordinates = map·u + offsets. The other equalities, and the few rows that are too long to be cliques,
/// border the precision matrix (linalg's sparse.hpp).
struct Reduction {
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

  Reduction() = default;

  /// Each row of `groups` lists coordinates whose joint covariance will be wanted.
  Reduction(const Equations& equations, const SparseRows& groups);

  bool has_pattern_of(const Reduction& other) const;
  std::size_t unknowns() const { return coordinate_of.size(); }

  SparseRows map;
  std::vector<double> offsets;
  std::vector<std::uint32_t> coordinate_of;  ///< For each unknown.
  std::vector<std::uint32_t> unknown_of;     ///< For each coordinate, or none.

  Rows cliques;
  Rows borders;
  std::size_t short_borders = 0;
  std::vector<double> border_sizes;  ///< Of the terms that went into each one's mean.
  SparseRows group_unknowns;

  /// For each of the equations' rows, its number among the cliques and then the borders. None if it was
  /// substituted.
  std::vector<std::uint32_t> places;

  /// The rows' constants, with the Jacobian of the substitution.
  double log_scale = 0;
};

}  // namespace cavity::detail
