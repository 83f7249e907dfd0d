#pragma once

#include "sparse/factor.hpp"
#include "sparse/row_products.hpp"
#include "sparse/scales.hpp"

namespace cavity::detail {

/// Solves with a K that has borders, in a fixed order. Two exact changes keep the pivots away from zero.
///
/// Penalties: A becomes A + Eᵀ·ρ·E over the short borders, and the right-hand side (b, c) becomes
/// (b + Eᵀ·ρ·c, c). That changes neither the solution, the determinant nor the unknowns' rows of the inverse.
/// For a large enough ρ the new A is positive definite if the short borders alone make K proper.
///
/// Anchors: what is still singular or indefinite gets a larger diagonal, so the factor is of F = K + U·Uᵀ.
/// With I − Uᵀ·F⁻¹·U = C·Cᵀ and V = F⁻¹·U·C⁻ᵀ, Woodbury's identity gives K⁻¹ = F⁻¹ + V·Vᵀ and
/// det K = det F·(det C)². K is proper just if C exists.
template <class Real>
class BorderedSolver {
 public:
  BorderedSolver(const SparseLayout& layout, SparseFactor<Real>& factor, const RowProducts<Real>& products,
                 Poller& poller)
      : layout_(layout),
        factor_(factor),
        products_(products),
        poller_(poller),
        scales_(layout),
        root_(layout, poller) {}

  bool factorise(std::span<const Real> values);
  void solve(std::span<Real> x) const;
  void draw(const std::function<double()>& normal, std::span<double> x);

  /// Turns F⁻¹ into K⁻¹, and gives the loss that is due to the borders.
  double correct(std::span<Real> inverse);

  double log_correction = 0;  ///< log (det C)²

 private:
  bool factorise_with_penalties(SparseFactor<Real>& factor, bool coupled, double& boost);
  bool remove_anchors();
  void prepare_draws();
  double redundancy_error();

  const SparseLayout& layout_;
  SparseFactor<Real>& factor_;
  const RowProducts<Real>& products_;
  Poller& poller_;
  BorderScales scales_;
  double boost_ = 1;  ///< The factor has the scales' penalties times this.
  std::vector<Real> given_;
  std::vector<Real> changed_;
  std::vector<double> magnitudes_;
  std::vector<Real> c_;
  std::vector<Real> v_;  ///< By rows.
  std::vector<Real> vector_;
  mutable std::vector<Real> weights_;

  bool can_draw_ = false;
  SparseFactor<Real> root_;
  std::vector<Real> shrinkage_;
  std::vector<Real> anchored_;
};

}  // namespace cavity::detail
