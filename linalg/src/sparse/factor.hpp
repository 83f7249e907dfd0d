#pragma once

#include <cmath>

#include "cavity/linalg/blas.hpp"
#include "sparse/layout.hpp"

namespace cavity::detail {

template <class Real>
double magnitude(Real x) {
  return std::abs(static_cast<double>(x));
}

/// The relative error of one operation.
template <class Real>
inline constexpr double rounding = std::is_same_v<Real, double> ? 2e-16 : 5e-32;

/// A pivot that has cancelled to this share of its terms cannot be told from zero.
template <class Real>
inline constexpr double lost_pivot = 32 * rounding<Real>;

/// root² was added to the unknown's diagonal entry.
template <class Real>
struct Anchor {
  std::uint32_t unknown;
  Real root;
};

/// The multifrontal factorisation K + Σ anchors = L·S·Lᵀ, in the layout's order. S is +1 for an unknown and
/// −1 for a multiplier. A redundant multiplier has a zero column, and zero stands for the reciprocal of its
/// diagonal.
template <class Real>
class SparseFactor {
 public:
  SparseFactor(const SparseLayout& layout, Poller& poller) : layout_(layout), poller_(poller) {}

  /// `scales` has a typical precision for each unknown and s for each multiplier. Without borders it is
  /// empty. Up to `spare` anchors go to weak pivots, and as many again to those that fail. False if more
  /// fail.
  bool factorise(std::span<const Real> values, std::span<const double> scales, std::size_t spare);

  void solve_lower(std::span<Real> x) const;  ///< x ← S·L⁻¹·x
  void solve_upper(std::span<Real> x) const;  ///< x ← L⁻ᵀ·x
  void multiply(std::span<Real> x) const;     ///< x ← L·x

  /// The inverse on K's pattern.
  void invert(std::span<Real> inverse);

  std::vector<Real> reciprocals;  ///< Of L's diagonal.
  std::vector<double> gross;      ///< The size of the terms that each pivot was the sum of.
  std::vector<Anchor<Real>> anchors;
  Indices dropped;
  std::uint32_t culprit = 0;

 private:
  /// A front's matrix from some diagonal entry on, with the indices of its rows.
  struct Square {
    Block<Real> a;
    IndexSpan rows;

    Square from(std::size_t k) const { return {a.at(k, k), rows.subspan(k)}; }
  };

  Square square(std::size_t f) {
    return {{work_.data() + layout_.fronts[f].work, layout_.rows[f].size()}, layout_.rows[f]};
  }
  Block<const Real> columns(std::size_t f) const {
    return {factor_.data() + layout_.fronts[f].factor, layout_.rows[f].size()};
  }

  bool settle_pivot(std::uint32_t i, Real& pivot);
  bool eliminate_narrow(Square front, std::size_t count);
  bool eliminate(Square front, std::size_t count);
  void update(Square front, std::size_t count, std::size_t end, double sign);
  void pass_up(std::size_t f);
  void invert_column(Square front, const Real* column, double sign);
  void invert_panel(Square front, Block<const Real> l, std::size_t count, double sign);
  void invert_columns(std::size_t f, std::size_t begin, std::size_t end, double sign);

  const SparseLayout& layout_;
  Poller& poller_;
  std::span<const double> scales_;
  std::size_t spare_ = 0;
  std::vector<Real> factor_;
  std::vector<Real> work_;
  mutable std::vector<Real> scratch_;
};

}  // namespace cavity::detail
