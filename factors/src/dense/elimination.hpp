#pragma once

#include <string_view>

#include "cavity/linalg/elimination.hpp"

namespace cavity::detail {

/// The share of a diagonal entry that a pivot must keep for double to be trusted. Extended arithmetic is some
/// hundred times slower than BLAS, so large problems hold on to double until only six digits are left.
inline double least_share(std::size_t size) {
  if (size <= 64) return 1e-6;
  return size <= 512 ? 1e-8 : 1e-10;
}

/// Below this share a pivot is rounding even in extended arithmetic, and so is zero.
inline constexpr double extended_least_share = 1e-28;

/// Refuses work on `count` square matrices of this order that would not fit in memory.
void require_squares(std::string_view where, double count, std::size_t order);

}  // namespace cavity::detail
