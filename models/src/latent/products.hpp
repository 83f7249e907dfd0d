#pragma once

#include "cavity/core/matrix.hpp"
#include "cavity/linalg/blas.hpp"

namespace cavity::detail {

/// a·b, or a·bᵀ.
inline Matrix product(const Matrix& a, const Matrix& b, blas::Transpose transpose = blas::Transpose::no) {
  Matrix result = Matrix::Zero(a.rows(), transpose == blas::Transpose::yes ? b.rows() : b.cols());
  if (result.size() > 0 && a.cols() > 0) {
    blas::add_product(block(result), 1, block(a), blas::Transpose::no, block(b), transpose, result.rows(),
                      result.cols(), a.cols());
  }
  return result;
}

inline void mirror_lower_triangle(Matrix& matrix) {
  for (Eigen::Index j = 1; j < matrix.cols(); ++j) matrix.col(j).head(j) = matrix.row(j).head(j).transpose();
}

}  // namespace cavity::detail
