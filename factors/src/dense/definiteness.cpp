#include "dense/definiteness.hpp"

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
  for (const double share : {1e-7, 1e-5, 1e-3}) {
    if (lift == 0 || !is_definite(matrix, share)) continue;
    throw InvalidArgument(
        fmt::format("{}: {} must be positive semi-definite, and is so only with its diagonal raised by a "
                    "share of {:.0e}. If "
                    "it was rounded, as to single precision, give it in full or raise the diagonal so",
                    where, argument, share));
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

}  // namespace cavity::detail
