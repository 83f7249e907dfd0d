#pragma once

#include <cstddef>
#include <type_traits>

/// The one place that calls BLAS and LAPACK. Without them the same functions run on Eigen. Symmetric and
/// triangular matrices use their lower triangle.
namespace cavity::detail {

/// Borrowed column-major storage.
template <class Real>
struct Block {
  Real* data;
  std::size_t stride;

  Real& operator()(std::size_t row, std::size_t column) const { return data[row + column * stride]; }
  Block at(std::size_t row, std::size_t column) const { return {data + row + column * stride, stride}; }
  operator Block<const Real>() const { return {data, stride}; }
};

/// The storage of an Eigen matrix.
template <class Dense>
auto block(Dense& matrix) {
  return Block<std::remove_pointer_t<decltype(matrix.data())>>{
      matrix.data(), static_cast<std::size_t>(matrix.outerStride())};
}

namespace blas {

using In = Block<const double>;
using Out = Block<double>;
enum class Transpose : bool { no, yes };

/// a ← L, where a = L·Lᵀ. False if a is not positive definite.
bool cholesky(Out a, std::size_t n);

/// l ← (L·Lᵀ)⁻¹.
void invert_from_cholesky(Out l, std::size_t n);

/// b ← b·L⁻ᵀ, for b of rows × n.
void solve_right(In l, Out b, std::size_t rows, std::size_t n);

/// b ← L⁻¹·b, for b of n × columns.
void solve_left(In l, Out b, std::size_t n, std::size_t columns);

/// c += scale·a·aᵀ for a of n × k, or scale·aᵀ·a for a of k × n.
void add_square(Out c, double scale, In a, Transpose transpose, std::size_t n, std::size_t k);

/// c += scale·op(a)·op(b), for c of rows × columns.
void add_product(Out c, double scale, In a, Transpose transpose_a, In b, Transpose transpose_b,
                 std::size_t rows, std::size_t columns, std::size_t k);

/// y += scale·a·x, for a of rows × columns and the elements of x `step` apart.
void add_image(double* y, double scale, In a, const double* x, std::size_t step, std::size_t rows,
               std::size_t columns);

/// y += scale·aᵀ·x, for a of rows × columns.
void add_transposed_image(double* y, double scale, In a, const double* x, std::size_t rows,
                          std::size_t columns);

/// y += a·x, for a symmetric a.
void add_symmetric_image(double* y, In a, const double* x, std::size_t n);

/// a ← its eigenvectors, for a symmetric a, with the values rising. False if it fails to converge.
bool eigenvectors(Out a, std::size_t n, double* values);

/// a = u·diag(values)·vt, with min(rows, columns) values that fall. It destroys a. False if it fails to
/// converge.
bool singular_values(Out a, std::size_t rows, std::size_t columns, Out u, double* values, Out vt);

}  // namespace blas
}  // namespace cavity::detail
