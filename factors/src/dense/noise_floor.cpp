#include "dense/noise_floor.hpp"

#include <algorithm>
#include <numeric>

#include "cavity/factors/detail/definiteness.hpp"

namespace cavity::detail {
namespace {

constexpr double least_noise_share = 1e-22;
constexpr double least_rounding_share = 1e-29;

/// A column with no more of its length outside the others' span depends on them, but for rounding.
constexpr double least_own_length = 1e-13;

/// Rows that vary at least this much of the most share one floor.
constexpr double alike_rows = 1e-6;

/// The level, if it is above `least`. By Gram and Schmidt's method, twice for each column.
std::optional<double> find_level(const Matrix& matrix, const Vector& reaches, double least) {
  std::vector<Eigen::Index> order(matrix.cols());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index j) { return reaches[j]; });
  Matrix basis(matrix.rows(), std::min(matrix.rows(), matrix.cols()));
  Eigen::Index rank = 0;
  for (const Eigen::Index j : order) {
    if (!(reaches[j] > least)) break;
    Vector own = matrix.col(j).normalized();
    for (Eigen::Index k = 0; k < 2 * rank; ++k) own -= basis.col(k % rank).dot(own) * basis.col(k % rank);
    if (rank < basis.cols() && own.norm() > least_own_length) {
      basis.col(rank++) = own.normalized();
    } else if (std::isfinite(reaches[j])) {
      return reaches[j];
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<Vector> NoiseFloor::operator()(const Design& design, const Vector& observations,
                                             std::span<const Gaussian> inputs, double noise) {
  const Matrix& matrix = design.whitened();
  const Vector& peaks = design.largest_squares();
  const double faint =
      noise < least_rounding_share * observations.cwiseAbs2().maxCoeff() ? 1 : least_noise_share;
  bool has_faint_input = false;
  for (Eigen::Index j = 0; j < peaks.size(); ++j) {
    const double precision = std::abs(inputs[j].precision);
    has_faint_input = has_faint_input || (precision > 0 && precision < faint * peaks[j]);
  }
  if (!has_faint_input) return std::nullopt;
  if (!has_full_rank_) {
    has_full_rank_ =
        matrix.rows() >= matrix.cols() &&
        is_definite(Matrix::Map(design.gram<double>().data(), peaks.size(), peaks.size()), -1e-10);
  }
  if (*has_full_rank_) return std::nullopt;

  const Vector reaches = Vector::NullaryExpr(peaks.size(), [&](Eigen::Index j) {
    return peaks[j] > 0 ? peaks[j] * (noise / std::abs(inputs[j].precision)) : 0;
  });
  const std::optional<double> level = find_level(matrix, reaches, noise / faint);
  if (!level) return std::nullopt;
  Vector floors = Vector::Zero(matrix.rows());
  for (Eigen::Index j = 0; j < peaks.size(); ++j) {
    if (peaks[j] > 0) floors += std::min(reaches[j], *level) / peaks[j] * matrix.col(j).cwiseAbs2();
  }
  const double most = floors.maxCoeff();
  for (Eigen::Index i = 0; i < floors.size(); ++i) {
    const double spread = floors[i] > 0 ? std::min(most, floors[i] / alike_rows) : most;
    const double wanted =
        std::max(least_noise_share * spread, least_rounding_share * std::pow(observations[i], 2));
    floors[i] = wanted > noise ? std::exp2(2 * std::ceil(std::log2(wanted) / 2)) : noise;
  }
  if (floors.maxCoeff() == noise) return std::nullopt;
  return floors;
}

}  // namespace cavity::detail
