#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <type_traits>

#include "cavity/linalg/blas.hpp"

/// Symmetric elimination in any precision. Large matrices of doubles go to BLAS, and the rest run here.
namespace cavity::detail {

/// In order of severity.
enum class Pivots : std::uint8_t {
  definite,
  weak,  ///< One has cancelled to below its threshold: the matrix is singular, as far as this precision can
         ///< tell.
  indefinite,
};

inline Pivots classify(double pivot, double threshold) {
  if (pivot > threshold) return Pivots::definite;
  return pivot >= -threshold ? Pivots::weak : Pivots::indefinite;
}

/// Below this order a BLAS call costs more than it saves.
inline constexpr std::size_t blas_from = 24;

template <class Real>
inline constexpr bool has_blas = std::is_same_v<Real, double>;

/// a ← a − x·xᵀ·sign on the lower triangle, which x must lie outside.
template <class Real>
void subtract_outer(Block<Real> a, const Real* __restrict x, std::size_t n, double sign = 1) {
  for (std::size_t j = 0; j < n; ++j) {
    const Real factor = sign > 0 ? x[j] : -x[j];
    Real* column = &a(0, j);
    for (std::size_t i = j; i < n; ++i) column[i] -= x[i] * factor;
  }
}

/// eliminate() through BLAS, which stops at a weak pivot.
inline Pivots eliminate_blocked(Block<double> a, std::size_t n, std::size_t count, const double* thresholds) {
  if (!blas::cholesky(a, count)) return Pivots::indefinite;
  for (std::size_t k = 0; k < count; ++k) {
    if (!(a(k, k) * a(k, k) > thresholds[k])) return Pivots::weak;
  }
  if (count == n) return Pivots::definite;
  blas::solve_right(a, a.at(count, 0), n - count, count);
  blas::add_square(a.at(count, count), -1, a.at(count, 0), blas::Transpose::no, n - count, count);
  return Pivots::definite;
}

/// Runs the first `count` steps of Cholesky's factorisation of an n × n matrix, which leaves the Schur
/// complement in the rest. A weak pivot's variable is dropped, as by a pseudo-inverse.
template <class Real>
Pivots eliminate(Block<Real> a, std::size_t n, std::size_t count, const double* thresholds) {
  if constexpr (has_blas<Real>) {
    if (n >= blas_from) return eliminate_blocked(a, n, count, thresholds);
  }
  using std::sqrt;
  Pivots worst = Pivots::definite;
  for (std::size_t k = 0; k < count; ++k) {
    const Pivots pivot = classify(static_cast<double>(a(k, k)), thresholds[k]);
    worst = std::max(worst, pivot);
    if (pivot == Pivots::indefinite) break;
    if (pivot == Pivots::weak) continue;
    a(k, k) = sqrt(a(k, k));
    const Real inverse = Real(1) / a(k, k);
    for (std::size_t i = k + 1; i < n; ++i) a(i, k) *= inverse;
    if (k + 1 < n) subtract_outer(a.at(k + 1, k + 1), &a(k + 1, k), n - k - 1);
  }
  return worst;
}

/// Solves for the first `count` unknowns of x after eliminate() on [P; hᵀ], whose last row is number n. The
/// other unknowns must already be in x.
template <class Real>
void substitute_back(Block<const Real> a, std::size_t n, std::size_t count, Real* x) {
  for (std::size_t k = count; k-- > 0;) {
    Real sum = a(n, k);
    for (std::size_t i = k + 1; i < n; ++i) sum -= a(i, k) * x[i];
    x[k] = sum / a(k, k);
  }
}

/// l ← (L·Lᵀ)⁻¹.
template <class Real>
void invert_from_cholesky(Block<Real> l, std::size_t n) {
  if constexpr (has_blas<Real>) {
    if (n >= blas_from) {
      blas::invert_from_cholesky(l, n);
      return;
    }
  }
  for (std::size_t j = 0; j < n; ++j) {
    l(j, j) = Real(1) / l(j, j);
    for (std::size_t i = j + 1; i < n; ++i) l(i, j) *= -l(j, j);
    for (std::size_t k = j + 1; k < n; ++k) {
      l(k, j) = l(k, j) / l(k, k);
      for (std::size_t i = k + 1; i < n; ++i) l(i, j) -= l(i, k) * l(k, j);
    }
  }
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = j; i < n; ++i) {
      Real sum = 0;
      for (std::size_t k = i; k < n; ++k) sum += l(k, i) * l(k, j);
      l(i, j) = sum;
    }
  }
}

}  // namespace cavity::detail
