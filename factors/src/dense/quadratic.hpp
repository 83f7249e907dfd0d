#pragma once

#include <span>

#include "cavity/core/gaussian.hpp"
#include "cavity/linalg/double_double.hpp"
#include "cavity/linalg/elimination.hpp"

namespace cavity::detail {

/// The share of a number that must be left after subtractions for an arithmetic to be trusted, in a factor of
/// this many slots. Extended arithmetic is some hundred times slower than BLAS, so large problems hold on to
/// double until only six digits are left. What extended arithmetic cannot hold is taken for zero.
template <class Real>
constexpr double least_share(std::size_t slots = 0) {
  if (!has_blas<Real>) return 1e-28;
  if (slots <= 64) return 1e-6;
  return slots <= 512 ? 1e-8 : 1e-10;
}

/// Whether a sum of terms of this size is nothing but their rounding, in extended arithmetic.
inline bool is_rounding(double sum, double terms) {
  return std::abs(sum) <= 1e4 * least_share<DoubleDouble>() * std::abs(terms);
}

/// exp(linearᵀx − xᵀ·gram·x/2) times one Gaussian input for each variable. All is borrowed.
template <class Real>
struct Quadratic {
  Block<const Real> gram{};
  const Real* linear = nullptr;
  std::span<const Gaussian> inputs;

  /// A pivot below this share of its diagonal entry of gram counts as weak.
  double least_share = 0;

  /// Whether gram's upper triangle may be read too.
  bool is_mirrored = true;

  std::size_t size() const { return inputs.size(); }
  double threshold(std::size_t slot) const {
    return least_share * std::abs(static_cast<double>(gram(slot, slot)));
  }
};

}  // namespace cavity::detail
