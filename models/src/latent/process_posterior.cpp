#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/detail/definiteness.hpp"
#include "cavity/models/gaussian_process.hpp"
#include "latent/observed.hpp"
#include "latent/products.hpp"

namespace cavity {
namespace {

namespace blas = detail::blas;
using Eigen::Index;

/// Cholesky's method for the first block, I + S·K·S. No pivot of that is below one, unless the kernel's
/// rounding outweighs the noise.
bool factor_positive(Matrix& matrix, Index positive) {
  return positive == 0 || (blas::cholesky(detail::block(matrix), positive) &&
                           matrix.diagonal().head(positive).minCoeff() > 0.7);
}

/// The same for its Schur complement, which is negative definite exactly when the posterior normalises.
bool factor_negative(Matrix& matrix, Index positive) {
  const auto all = detail::block(matrix);
  const Index negative = matrix.rows() - positive;
  if (negative == 0) return true;
  matrix.bottomRightCorner(negative, negative) *= -1;
  if (positive > 0) {
    blas::solve_right(all, all.at(positive, 0), negative, positive);
    blas::add_square(all.at(positive, positive), 1, all.at(positive, 0), blas::Transpose::no, negative,
                     positive);
  }
  return blas::cholesky(all.at(positive, positive), negative);
}

}  // namespace

GaussianProcessPosterior::GaussianProcessPosterior(const Matrix& kernel, double prior_mean,
                                                   const std::vector<Gaussian>& sites, Likelihood likelihood)
    : likelihood_(std::move(likelihood)), prior_mean_(prior_mean), size_(kernel.rows()) {
  detail::require_size("gaussian process", "sites", sites.size(), kernel.rows(),
                       "one for each row of kernel");
  detail::require_size("gaussian process", "sites", sites.size(), kernel.cols(),
                       "one for each column of kernel");
  // A site of zero precision only tilts the prior.
  Vector slopes = Vector::Zero(size_);
  for (Index i = 0; i < size_; ++i) {
    if (sites[i].is_proper()) order_.push_back(i);
    if (sites[i].precision == 0) slopes[i] = sites[i].precision_mean;
  }
  positive_ = std::ssize(order_);
  for (Index i = 0; i < size_; ++i) {
    if (sites[i].is_negative()) order_.push_back(i);
  }
  const auto count = std::ssize(order_);
  const Vector tilt = kernel * slopes;
  scales_.resize(count);
  Vector gaps(count);
  for (Index k = 0; k < count; ++k) {
    const Gaussian& site = sites[order_[k]];
    scales_[k] = std::sqrt(std::abs(site.precision));
    gaps[k] = site.slope(prior_mean + tilt[order_[k]]) / std::copysign(scales_[k], site.precision);
  }
  const auto factor_lifted = [&](double lift) {
    root_ = Matrix::Zero(count, count);
    for (Index j = 0; j < count; ++j) {
      for (Index i = j; i < count; ++i) root_(i, j) = scales_[i] * kernel(order_[i], order_[j]) * scales_[j];
      root_(j, j) += lift * root_(j, j) + (j < positive_ ? 1 : -1);
    }
    return factor_positive(root_, positive_);
  };
  if (!factor_lifted(0) && !factor_lifted(detail::least_lift(kernel))) return;
  if (!factor_negative(root_, positive_)) return;
  for (Index k = 0; k < count; ++k) {
    gaps[k] /= root_(k, k);
    gaps.tail(count - k - 1) -= gaps[k] * root_.col(k).tail(count - k - 1);
  }
  gaps.tail(count - positive_) *= -1;
  for (Index k = count; k-- > 0;) {
    gaps[k] = (gaps[k] - root_.col(k).tail(count - k - 1).dot(gaps.tail(count - k - 1))) / root_(k, k);
    slopes[order_[k]] = scales_[k] * gaps[k];
  }
  slopes_ = std::move(slopes);
}

/// root⁻¹·S·crossᵀ.
Matrix GaussianProcessPosterior::whitened(const Matrix& cross) const {
  if (slopes_.size() == 0)
    throw ImproperMessage("gaussian process: the fit has no proper belief to predict from");
  detail::require_size("gaussian process", "a row of cross", cross.cols(), size_,
                       "one for each training input");
  detail::require_finite("gaussian process", "cross", cross);
  Matrix white = scales_.asDiagonal() * cross(Eigen::all, order_).transpose();
  if (white.size() > 0)
    blas::solve_left(detail::block(root_), detail::block(white), white.rows(), white.cols());
  return white;
}

void GaussianProcessPosterior::subtract_explained(const Matrix& white, Matrix& covariance) const {
  const auto add = [&](double sign, Index first, Index count) {
    if (count == 0) return;
    blas::add_square(detail::block(covariance), sign, detail::block(white).at(first, 0), blas::Transpose::yes,
                     white.cols(), count);
  };
  add(-1, 0, positive_);
  add(1, positive_, white.rows() - positive_);
  detail::mirror_lower_triangle(covariance);
}

Prediction GaussianProcessPosterior::predict(const Matrix& cross, const VectorView& variances) const {
  const Matrix white = whitened(cross);
  detail::require_size("gaussian process", "variances", variances.size(), cross.rows(),
                       "one for each row of cross");
  detail::require("gaussian process", "variances", detail::elements(variances), detail::Domain::non_negative);
  Vector left(variances.size());
  for (Index i = 0; i < left.size(); ++i) {
    left[i] = variances[i] - white.col(i).head(positive_).squaredNorm() +
              white.col(i).tail(white.rows() - positive_).squaredNorm();
    if (left[i] < -1e-4 * variances[i]) {
      detail::refuse("gaussian process", "variances[" + std::to_string(i) + "]", variances[i],
                     "from the same kernel as cross, which explains more");
    }
  }
  return detail::predict_observations(likelihood_, (cross * slopes_).array() + prior_mean_, left);
}

JointBelief GaussianProcessPosterior::predict_joint(const Matrix& cross, const Matrix& kernel) const {
  const Matrix white = whitened(cross);
  detail::require_symmetric("gaussian process", "kernel", kernel, cross.rows());
  JointBelief belief{(cross * slopes_).array() + prior_mean_, kernel};
  subtract_explained(white, belief.covariance);
  return belief;
}

Matrix GaussianProcessPosterior::kernel_gradient() const {
  const Matrix white = whitened(Matrix::Identity(size_, size_));
  Matrix gradient = slopes_.lazyProduct(slopes_.transpose());
  subtract_explained(white, gradient);
  return gradient / 2;
}

}  // namespace cavity
