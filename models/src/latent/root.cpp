#include "latent/root.hpp"

#include <Eigen/QR>

#include "cavity/core/gaussian.hpp"
#include "latent/products.hpp"

namespace cavity::detail {

/// Stack the rows √|p|·I and √|ξ|·design as QR, and let S hold the precisions' signs. The sum is Rᵀ(QᵀSQ)R.
/// With QᵀSQ = KKᵀ, the root is R⁻¹K⁻ᵀ.
Matrix covariance_root(const Matrix& design, const Messages& sites) {
  const Eigen::Index size = design.cols();
  Matrix rows(size + design.rows(), size);
  rows << Matrix::Identity(size, size), design;
  Vector precisions(rows.rows());
  for (Eigen::Index i = 0; i < rows.rows(); ++i) precisions[i] = sites.get<Gaussian>(i).precision;
  rows.array().colwise() *= precisions.array().abs().sqrt();
  const Matrix transposed_r = Eigen::HouseholderQR<Matrix>(rows).matrixQR().topRows(size).transpose();

  // QᵀSQ is I less twice the square of Q's negative rows.
  rows.array().colwise() *= (precisions.array() < 0).cast<double>();
  blas::solve_right(block(transposed_r), block(rows), rows.rows(), size);
  Matrix middle = Matrix::Identity(size, size);
  blas::add_square(block(middle), -2, block(rows), blas::Transpose::yes, size, rows.rows());
  if (!blas::cholesky(block(middle), size)) return {};
  Matrix root = Matrix::Identity(size, size);
  blas::solve_right(block(transposed_r), block(root), size, size);
  blas::solve_right(block(middle), block(root), size, size);
  return root;
}

}  // namespace cavity::detail
