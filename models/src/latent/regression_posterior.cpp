#include "latent/regression_posterior.hpp"

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/require_matrix.hpp"
#include "latent/categories.hpp"
#include "latent/observed.hpp"
#include "latent/products.hpp"

namespace cavity {
namespace {

template <class Whole>
detail::Features design_for(const RegressionPosterior& posterior, const Whole& features) {
  detail::require_size("regression", "a row of features", features.cols(), posterior.feature_count(),
                       "as in the fit");
  if (posterior.mean.hasNaN())
    throw ImproperMessage("regression: the fit has no proper belief to predict from");
  return detail::Features(features, posterior.has_intercept);
}

void require_covariance(const RegressionPosterior& posterior) {
  if (posterior.covariance.size() == 0)
    throw InvalidArgument(
        "regression: this fit is loopy, or has too many sparse features to keep their covariance, so it has "
        "no "
        "joint belief");
}

/// Each variable of a category's reading, be it a score or a cut point, is a row of features and a one, times
/// some of the coefficients. These are their places, with mean.size() for a zero.
std::vector<std::vector<Eigen::Index>> places_of(const RegressionPosterior& posterior) {
  const Eigen::Index features = posterior.feature_count();
  const auto scores = static_cast<Eigen::Index>(detail::score_count(posterior.likelihood));
  std::vector places(posterior.likelihood.labels.size(), std::vector(features + 1, posterior.mean.size()));
  for (Eigen::Index k = 0; k < scores; ++k) {
    for (Eigen::Index j = 0; j < features + (posterior.has_intercept ? 1 : 0); ++j)
      places[k][j] = j * scores + k;
  }
  for (Eigen::Index k = scores; k < std::ssize(places); ++k) places[k].back() = features + k - 1;
  return places;
}

/// The design has a column of ones.
Prediction predict_categories(const RegressionPosterior& posterior, const detail::Features& design) {
  const auto places = places_of(posterior);
  const auto count = std::ssize(places);
  const Eigen::Index size = posterior.mean.size();
  const auto padded = [](Matrix values, Eigen::Index rows, Eigen::Index columns) {
    values.conservativeResizeLike(Matrix::Zero(rows, columns));
    return values;
  };
  const bool covaries = posterior.covariance.size() > 0;
  const Vector mean = padded(posterior.mean, size + 1, 1);
  const Matrix spread = covaries ? padded(posterior.covariance, size + 1, size + 1)
                                 : padded(posterior.independent_variances, size + 1, 1);
  Matrix means(design.rows(), count);
  Matrix covariances = Matrix::Zero(design.rows(), count * count);
  for (Eigen::Index a = 0; a < count; ++a) {
    means.col(a) = design.times(mean(places[a]));
    if (!covaries) covariances.col(a * count + a) = design.spread_if_independent(spread(places[a], 0));
    for (Eigen::Index b = 0; covaries && b <= a; ++b)
      covariances.col(a * count + b) = covariances.col(b * count + a) =
          design.spread(spread(places[a], places[b]));
  }
  const std::vector<AnyFactor> factors = detail::label_factors(posterior.likelihood);
  Matrix expectations = Matrix::Ones(design.rows(), count);
  for (Eigen::Index row = 0; row < design.rows(); ++row) {
    detail::check_interruption();
    const JointBelief belief{means.row(row), covariances.row(row).reshaped(count, count)};
    // A row of zeros, with no intercept, gives every class the same score.
    if (belief.covariance.isZero(0)) continue;
    for (Eigen::Index k = 0; k < count; ++k) {
      const std::optional<JointTilted> tilted = detail::tilted_jointly(factors[k].model(), belief);
      expectations(row, k) = tilted ? std::exp(tilted->log_normaliser) : 0;
    }
  }
  Prediction prediction;
  if (posterior.likelihood.is_ordinal())
    prediction = detail::predict_observations(posterior.likelihood, means.col(0), covariances.col(0));
  detail::set_probabilities(prediction, posterior.likelihood, expectations);
  return prediction;
}

}  // namespace

Prediction detail::predict_at(const RegressionPosterior& posterior, const Features& design) {
  if (posterior.likelihood.is_categorical())
    return predict_categories(posterior, design.with_intercept(!posterior.has_intercept));
  const Vector variances =
      posterior.covariance_root.size() > 0 ? design.spread_from_root(posterior.covariance_root)
      : posterior.covariance.size() > 0    ? design.spread(posterior.covariance)
                                           : design.spread_if_independent(posterior.independent_variances);
  return predict_observations(posterior.likelihood, design.times(posterior.mean), variances);
}

Eigen::Index RegressionPosterior::feature_count() const {
  const auto scores = static_cast<Eigen::Index>(detail::score_count(likelihood));
  return (mean.size() - std::ssize(detail::cut_names(likelihood))) / scores - (has_intercept ? 1 : 0);
}

std::vector<std::string> RegressionPosterior::names(std::vector<std::string> features) const {
  detail::require_size("regression", "the names", features.size(), feature_count(), "one for each feature");
  if (has_intercept) features.emplace_back("intercept");
  std::vector<std::string> all;
  for (const std::string& name : features)
    std::ranges::move(detail::score_names(name, likelihood), std::back_inserter(all));
  std::ranges::move(detail::cut_names(likelihood), std::back_inserter(all));
  return all;
}

Prediction RegressionPosterior::predict(const Matrix& features) const {
  return detail::predict_at(*this, design_for(*this, features));
}

Prediction RegressionPosterior::predict_sparse(const SparseMatrix& features) const {
  return detail::predict_at(*this, design_for(*this, features));
}

JointBelief RegressionPosterior::predict_joint(const Matrix& features) const {
  require_covariance(*this);
  if (likelihood.is_softmax()) {
    throw InvalidArgument(
        "regression: under softmax a row has a score for each class, and no one latent value; sample() draws "
        "the coefficients");
  }
  Matrix design = design_for(*this, features).dense();
  // Cut points are no part of the latent value.
  design.conservativeResizeLike(Matrix::Zero(design.rows(), mean.size()));
  detail::require_memory("regression", "the joint covariance", 8 * std::pow(design.rows(), 2));
  const bool has_root = covariance_root.size() > 0;
  const Matrix left = detail::product(design, has_root ? covariance_root : covariance);
  JointBelief belief{design * mean,
                     detail::product(left, has_root ? left : design, detail::blas::Transpose::yes)};
  detail::mirror_lower_triangle(belief.covariance);
  return belief;
}

Matrix RegressionPosterior::sample(std::size_t count, std::uint64_t seed) const {
  require_covariance(*this);
  const Eigen::Index size = covariance_root.cols();
  if (size == 0) return cavity::sample(static_cast<const JointBelief&>(*this), count, seed);
  const Matrix white = cavity::sample({Vector::Zero(size), Matrix::Identity(size, size)}, count, seed);
  return detail::product(covariance_root, white).colwise() + mean;
}

}  // namespace cavity
