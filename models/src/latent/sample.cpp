#include <boost/random/mersenne_twister.hpp>
#include <boost/random/normal_distribution.hpp>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/models/likelihood.hpp"
#include "latent/products.hpp"

namespace cavity {
namespace {

/// A share of a variance that is no more than its rounding.
constexpr double spent_share = 1e-13;

/// root·rootᵀ = covariance, by Cholesky's method with the largest remaining share of a variance as each
/// pivot.
Matrix pivoted_root(const Matrix& covariance) {
  const Eigen::Index size = covariance.rows();
  const Vector whole = covariance.diagonal().cwiseMax(std::numeric_limits<double>::min());
  Vector left = covariance.diagonal();
  Matrix root(size, size);
  Eigen::Index rank = 0;
  for (Eigen::Index pivot = 0; rank < size && left.cwiseQuotient(whole).maxCoeff(&pivot) > spent_share;
       ++rank) {
    detail::check_interruption();
    root.col(rank) = covariance.col(pivot);
    if (rank > 0)
      detail::blas::add_image(&root(0, rank), -1, detail::block(root), &root(pivot, 0), size, size, rank);
    // No pivot explains more of a variance than is left, though in a rounded matrix it may seem to.
    const Vector most = left.cwiseMax(0).cwiseSqrt();
    root.col(rank) = (root.col(rank) / most[pivot]).cwiseMin(most).cwiseMax(-most);
    left -= root.col(rank).cwiseAbs2();
    left[pivot] = 0;
  }
  return root.leftCols(rank);
}

}  // namespace

Matrix sample(const JointBelief& belief, std::size_t count, std::uint64_t seed) {
  detail::require("sample", "mean", detail::elements(belief.mean), detail::Domain::finite);
  detail::require_symmetric("sample", "covariance", belief.covariance, belief.mean.size());
  detail::require_memory("sample", "the draws",
                         24 * static_cast<double>(belief.mean.size()) * static_cast<double>(count));
  const Matrix root = pivoted_root(belief.covariance);
  boost::random::mt19937_64 random(seed);
  Matrix white(root.cols(), count);
  for (double& value : white.reshaped()) value = boost::random::normal_distribution<double>()(random);
  return detail::product(root, white).colwise() + belief.mean;
}

}  // namespace cavity
