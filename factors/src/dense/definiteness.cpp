#include "cavity/factors/detail/definiteness.hpp"

#include <fmt/format.h>

#include "cavity/core/error.hpp"
#include "cavity/linalg/blas.hpp"

namespace cavity::detail {

bool is_definite(const Matrix& matrix, double lift) {
  Matrix work = matrix;
  work.diagonal() *= 1 + lift;
  for (Eigen::Index i = 0; lift > 0 && i < work.rows(); ++i) {
    if (work.col(i).isZero(0)) work(i, i) = 1;
  }
  const auto size = static_cast<std::size_t>(work.rows());
  return blas::cholesky({work.data(), size}, size);
}

void require_definite(std::string_view where, std::string_view argument, const Matrix& matrix, double lift) {
  if (is_definite(matrix, lift)) return;
  if (lift <= 0 && is_definite(matrix, rounding_lift(matrix))) {
    throw InvalidArgument(fmt::format(
        "{}: {} must be positive definite, but is singular to within the rounding of six digits. If "
        "it was rounded, give it in full; else raise its diagonal",
        where, argument));
  }
  Eigen::Index good = 0;
  Eigen::Index bad = matrix.rows();
  while (bad - good > 1) {
    const Eigen::Index order = (good + bad) / 2;
    (is_definite(matrix.topLeftCorner(order, order), lift) ? good : bad) = order;
  }
  throw InvalidArgument(fmt::format(
      "{0}: {1} must be positive {2}definite, but its leading {3}x{3} block, which ends in {4}, is not",
      where, argument, lift > 0 ? "semi-" : "", bad, matrix(bad - 1, bad - 1)));
}

/// Six digits leave each entry within 5e-6 of itself. By Gershgorin's theorem that moves no eigenvalue of the
/// correlations by more than 5e-6 of their largest absolute row sum.
double rounding_lift(const Matrix& matrix) {
  const Vector scales = (matrix.diagonal().array() > 0).select(matrix.diagonal().array().rsqrt(), 0.0);
  double largest = 1;
  for (Eigen::Index j = 0; j < matrix.cols(); ++j)
    largest = std::max(largest, scales[j] * matrix.col(j).cwiseAbs().dot(scales));
  return 5e-6 * std::min(largest, static_cast<double>(matrix.cols()));
}

double least_lift(const Matrix& matrix) {
  double failing = std::numeric_limits<double>::epsilon();
  double passing = rounding_lift(matrix);
  while (passing > 4 * failing) {
    const double middle = std::sqrt(failing * passing);
    (is_definite(matrix, middle) ? passing : failing) = middle;
  }
  return 2 * passing;
}

Matrix without_rounding(const Matrix& matrix) {
  if (is_definite(matrix, 1e-14) || !is_definite(matrix, rounding_lift(matrix))) return matrix;
  const auto size = static_cast<std::size_t>(matrix.rows());
  const Vector deviations = matrix.diagonal().cwiseSqrt();
  const Vector scales = (deviations.array() > 0).select(deviations.cwiseInverse(), 0.0);
  Matrix root = scales.asDiagonal() * matrix * scales.asDiagonal();
  Vector values(size);
  if (!blas::eigenvectors(block(root), size, values.data()))
    throw InvalidArgument("the eigenvectors of a rounded covariance did not converge");
  root = deviations.asDiagonal() * root * values.cwiseMax(0).cwiseSqrt().asDiagonal();
  return root.lazyProduct(root.transpose());
}

}  // namespace cavity::detail
