#include "cavity/core/joining.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "cavity/core/detail/require.hpp"

namespace cavity {
namespace {

using Eigen::Index;

/// Cholesky's factorisation, which takes next the row with the largest share of its variance left, and stops
/// where that is rounding. Then covariance = root·rootᵀ, and root's rows in `order` are lower triangular.
struct PivotedRoot {
  explicit PivotedRoot(const Matrix& covariance)
      : order(covariance.rows()), root(Matrix::Zero(covariance.rows(), covariance.rows())) {
    const double rounding = 1e-15 * static_cast<double>(covariance.rows() + 8);
    std::iota(order.begin(), order.end(), 0);
    Vector left = covariance.diagonal();
    const auto share = [&](Index i) { return covariance(i, i) > 0 ? left[i] / covariance(i, i) : 0; };
    for (; rank < root.cols(); ++rank) {
      std::iter_swap(order.begin() + rank,
                     std::ranges::max_element(order.begin() + rank, order.end(), {}, share));
      const Index pivot = order[rank];
      if (!(share(pivot) > rounding)) break;
      least_share = share(pivot);
      auto column = root.col(rank);
      column = covariance.col(pivot);
      for (Index k = 0; k < rank; ++k) column -= root(pivot, k) * root.col(k);
      for (Index k = 0; k < rank; ++k) column[order[k]] = 0;
      column /= std::sqrt(left[pivot]);
      left -= column.cwiseAbs2();
    }
  }

  std::vector<Index> order;
  Matrix root;
  Index rank = 0;
  double least_share = 1;
};

/// Each row less what the rows before it foretell of it.
void add_decorrelated(GaussianRows& rows, Matrix transposed, Vector mean, const PivotedRoot& noise) {
  for (Index k = 0; k < mean.size(); ++k) {
    const Index row = noise.order[k];
    for (Index before = 0; before < std::min(k, noise.rank); ++before) {
      const Index other = noise.order[before];
      const double multiple = noise.root(row, before) / noise.root(other, before);
      if (multiple == 0) continue;
      transposed.col(row) -= multiple * transposed.col(other);
      mean[row] -= multiple * mean[other];
    }
    rows.add({&transposed(0, row), static_cast<std::size_t>(transposed.rows())}, mean[row],
             k < noise.rank ? std::pow(noise.root(row, k), 2) : 0);
  }
}

/// weights·x = mean + root·u, for white u. This inverts nothing.
void add_driven(GaussianRows& rows, const Matrix& weights, const Vector& mean, const PivotedRoot& noise) {
  std::vector<std::size_t> coordinates(weights.cols());
  std::iota(coordinates.begin(), coordinates.end(), 0);
  constexpr double one = 1;
  for (Index k = 0; k < noise.rank; ++k)
    rows.add({&coordinates.emplace_back(rows.add_latent()), 1}, {&one, 1}, 0, 1);
  Vector row(coordinates.size());
  for (Index i = 0; i < weights.rows(); ++i) {
    row << weights.row(i).transpose(), -noise.root.row(i).head(noise.rank).transpose();
    rows.add(coordinates, {row.data(), coordinates.size()}, mean[i], 0);
  }
}

}  // namespace

void GaussianRows::add(const Matrix& weights, const Vector& mean, const Matrix& covariance) {
  const Index size = weights.rows();
  const Vector centre = mean.size() > 0 ? mean : Vector(Vector::Zero(size));
  const Matrix spread = covariance.size() > 0 ? covariance : Matrix(Matrix::Zero(size, size));
  detail::require_size("rows", "mean", centre.size(), size, "one for each row of weights");
  for (const Index side : {spread.rows(), spread.cols()})
    detail::require_size("rows", "a side of covariance", side, size, "one for each row of weights");
  const PivotedRoot noise(spread);
  constexpr double least_safe_share = 1e-5;
  if (noise.least_share < least_safe_share) return add_driven(*this, weights, centre, noise);
  add_decorrelated(*this, weights.transpose(), centre, noise);
}

}  // namespace cavity
