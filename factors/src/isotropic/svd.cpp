#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/isotropic.hpp"
#include "cavity/linalg/blas.hpp"

namespace cavity {
namespace {

/// From the eigenvectors of the smaller Gram matrix, which is several times quicker. That squares the
/// condition number, so nothing is given where more than five digits would be lost.
std::optional<Svd> by_gram(const Matrix& matrix) {
  namespace blas = detail::blas;
  const bool wide = matrix.rows() < matrix.cols();
  const auto [count, length] =
      std::minmax({static_cast<std::size_t>(matrix.rows()), static_cast<std::size_t>(matrix.cols())});
  const blas::In whole{matrix.data(), static_cast<std::size_t>(matrix.rows())};
  Svd svd{Matrix::Zero(std::min(matrix.rows(), matrix.cols()), std::min(matrix.rows(), matrix.cols())),
          Vector(count)};
  blas::add_square({svd.u.data(), count}, 1, whole, wide ? blas::Transpose::no : blas::Transpose::yes, count,
                   length);
  if (!svd.u.allFinite() || !blas::eigenvectors({svd.u.data(), count}, count, svd.values.data()))
    return std::nullopt;
  if (!(svd.values[0] > std::max(1e-5 * svd.values.maxCoeff(), 1e-280))) return std::nullopt;
  svd.values = svd.values.reverse().cwiseSqrt().eval();
  svd.u.rowwise().reverseInPlace();
  svd.v = Matrix::Zero(std::max(matrix.rows(), matrix.cols()), svd.u.cols());
  blas::add_product({svd.v.data(), length}, 1, whole, wide ? blas::Transpose::yes : blas::Transpose::no,
                    {svd.u.data(), count}, blas::Transpose::no, length, count, count);
  svd.v.array().rowwise() /= svd.values.transpose().array();
  if (!wide) svd.u.swap(svd.v);
  return svd;
}

}  // namespace

Svd Svd::of(Matrix matrix) {
  detail::require_finite("svd", "matrix", matrix);
  const Eigen::Index count = std::min(matrix.rows(), matrix.cols());
  detail::require_memory(
      "svd", "the decomposition",
      8 * (3 * static_cast<double>(matrix.size()) + 5 * static_cast<double>(count * count)));
  if (std::optional<Svd> quick = by_gram(matrix)) return *std::move(quick);
  Svd svd{Matrix(matrix.rows(), count), Vector(count), Matrix(count, matrix.cols())};
  const auto rows = static_cast<std::size_t>(matrix.rows());
  if (!detail::blas::singular_values({matrix.data(), rows}, rows, matrix.cols(), {svd.u.data(), rows},
                                     svd.values.data(), {svd.v.data(), static_cast<std::size_t>(count)})) {
    throw InvalidArgument("svd: the decomposition of matrix did not converge");
  }
  svd.v.transposeInPlace();
  // Under little noise, the rounding that stands for a zero would pass for a measurement.
  const double rounding = 4 * std::numeric_limits<double>::epsilon() *
                          std::sqrt(static_cast<double>(matrix.rows() + matrix.cols())) * svd.values[0];
  svd.values = (svd.values.array() > rounding).select(svd.values, 0.0);
  return svd;
}

}  // namespace cavity
