#pragma once

#include "cavity/linalg/elimination.hpp"

/// The dense steps that the sparse factor and its inverse share.
namespace cavity::detail {

/// So many columns are eliminated by plain loops. The inverse takes between the two at a time.
inline constexpr std::size_t narrow_panel = 16;
inline constexpr std::size_t widest_panel = 96;

/// Whether `count` columns of this height are worth the call.
inline bool suits_blas(std::size_t height, std::size_t count) {
  return count > 1 && height * height * count >= 600;
}

/// y −= factor·x
template <class Real>
void subtract_multiple(Real* __restrict y, Real factor, const Real* __restrict x, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) y[i] -= factor * x[i];
}

/// Four sums, so that no addition waits for the one before.
template <class Real>
Real dot(const Real* x, const Real* y, std::size_t count) {
  Real sums[4] = {};
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += x[i + k] * y[i + k];
  }
  for (; i < count; ++i) sums[0] += x[i] * y[i];
  return count < 4 ? sums[0] : (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

}  // namespace cavity::detail
