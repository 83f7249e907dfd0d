#include "cavity/models/regression.hpp"

#include <fmt/format.h>

#include <array>

#include "cavity/core/detail/joint_mixture.hpp"
#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/schedulers/infer.hpp"
#include "latent/observed.hpp"
#include "latent/products.hpp"
#include "latent/regression_scales.hpp"
#include "latent/root.hpp"
#include "learning/hyperprior.hpp"
#include "learning/starts.hpp"
#include "summaries.hpp"

namespace cavity {
namespace {

Matrix with_intercept(const Matrix& features, bool intercept) {
  detail::require_finite("regression", "features", features);
  Matrix design = Matrix::Ones(features.rows(), features.cols() + (intercept ? 1 : 0));
  design.leftCols(features.cols()) = features;
  return design;
}

Matrix design_for(const RegressionPosterior& posterior, const Matrix& features) {
  detail::require_size("regression", "a row of features", features.cols(),
                       posterior.mean.size() - (posterior.has_intercept ? 1 : 0), "as in the fit");
  if (posterior.mean.hasNaN())
    throw ImproperMessage("regression: the fit has no proper belief to predict from");
  return with_intercept(features, posterior.has_intercept);
}

/// Whether the variance at a row that was fitted has lost six digits to cancellation.
bool cancels(const Matrix& design, const RegressionFit& done) {
  const Vector reach = design.cwiseAbs().lazyProduct(done.variance.cwiseSqrt());
  return (done.fitted.variance.array() < 1e-6 * reach.array().square()).any();
}

/// The hyperprior matters if the data leave the length of the coefficients open, and not if they fix it at a
/// large value. The prior alone would leave it a relative variance of about one over their count.
void warn_of_separation(const Model& model, RegressionFit& done, Eigen::Index features) {
  const Vector mean = done.mean.head(features);
  const double relative_variance =
      mean.dot(done.covariance.topLeftCorner(features, features).lazyProduct(mean)) /
      std::pow(mean.squaredNorm(), 2);
  if (!(relative_variance * (done.inclusion.head(features).sum() + 3) > 0.1)) return;
  for (const Parameter handle : model.learned()) {
    const ParameterInfo& parameter = done.graph().parameters()[handle.id];
    if (detail::size_exponent(parameter.name) == 0 || !detail::is_above_plausible(parameter)) continue;
    done.warnings.push_back(
        fmt::format("the features separate the observations, or nearly, so the data do not bound the "
                    "coefficients; their size "
                    "comes from the hyperprior, which sets the {} at {:.3g}; give it to choose another",
                    parameter.name, parameter.value));
  }
}

}  // namespace

Prediction RegressionPosterior::predict(const Matrix& features) const {
  const Matrix design = design_for(*this, features);
  const Vector variances = covariance_root.size() > 0
                               ? Vector(detail::product(design, covariance_root).rowwise().squaredNorm())
                               : detail::product(design, covariance).cwiseProduct(design).rowwise().sum();
  return detail::predict_observations(likelihood, design * mean, variances);
}

JointBelief RegressionPosterior::predict_joint(const Matrix& features) const {
  const Matrix design = design_for(*this, features);
  detail::require_memory("regression", "the joint covariance", 8 * std::pow(design.rows(), 2));
  const bool has_root = covariance_root.size() > 0;
  const Matrix left = detail::product(design, has_root ? covariance_root : covariance);
  JointBelief belief{design * mean,
                     detail::product(left, has_root ? left : design, detail::blas::Transpose::yes)};
  detail::mirror_lower_triangle(belief.covariance);
  return belief;
}

Matrix RegressionPosterior::sample(std::size_t count, std::uint64_t seed) const {
  const Eigen::Index size = covariance_root.cols();
  if (size == 0) return cavity::sample(static_cast<const JointBelief&>(*this), count, seed);
  const Matrix white = cavity::sample({Vector::Zero(size), Matrix::Identity(size, size)}, count, seed);
  return detail::product(covariance_root, white).colwise() + mean;
}

RegressionModel::RegressionModel(const Matrix& features, const VectorView& observations,
                                 Likelihood likelihood, const RegressionOptions& options)
    : features_(std::make_shared<Matrix>(features)), has_intercept_(options.intercept.has_value()) {
  const Matrix design = with_intercept(features, has_intercept_);
  std::vector<bool> varies(design.rows());
  for (Eigen::Index i = 0; i < design.rows(); ++i) varies[i] = !design.row(i).isZero(0);
  auto observed = std::make_shared<detail::Observed>("regression", std::move(likelihood), observations,
                                                     options.weights, varies, 0);

  add_unknowns("regression", features.cols(), options.priors);
  std::vector<Variable<Gaussian>> joined = unknowns();
  if (options.intercept) {
    if (!options.intercept->is_scalar()) detail::throw_not_scalar(options.intercept->name());
    joined.push_back(graph().add_variable<Gaussian>("intercept"));
    graph().add_factor(*options.intercept, std::array{joined.back().id});
  }
  for (const auto latent : observed->add_to(graph(), 'z')) joined.push_back(latent);
  predictor_ = graph().add_factor(LinearPredictor(design(observed->kept(), Eigen::all)), joined);
  observed_ = std::move(observed);
  if (observed_->noise()) integrate();
  set_plausible([features = features_, observed = observed_](const Graph& /*graph*/) {
    return detail::plausible_sizes(*features, observed->values(), observed->likelihood());
  });
}

RegressionFit fit(const RegressionModel& model, const Options& options) {
  return fit(model, detail::unnamed_scheduler(model.graph()), options);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): every preset takes its scheduler by value.
RegressionFit fit(const RegressionModel& model, Scheduler scheduler, const Options& options) {
  const Matrix& features = *model.features_;
  const Eigen::Index size = features.cols() + (model.has_intercept_ ? 1 : 0);
  const Vector unknown = Vector::Constant(size, detail::undefined);
  const Vector unfitted = Vector::Constant(features.rows(), detail::undefined);
  RegressionFit done{
      detail::infer_from_starts({model, 0, model.unknowns().size(), static_cast<double>(features.rows())},
                                scheduler, options),
      {{unknown, unknown.replicate(1, size)}, model.observed_->likelihood(), model.has_intercept_},
      unknown,
      unknown,
      {unfitted, unfitted, unfitted, unfitted},
      unfitted};
  model.observed_->complete_evidence(done);
  detail::JointMixture coefficients;
  detail::TiltedPriors tilted(size);
  detail::ScoreMixture scores;
  double noise_square = 0;
  const Matrix design = with_intercept(features, model.has_intercept_);
  try {
    done.for_each_point([&](const Result& at, double weight) {
      const JointBelief own = at.joint(model.predictor());
      coefficients.add(own, weight);
      tilted.add(at, weight);
      if (const auto noise = model.observed_->noise())
        noise_square += weight * std::pow(at.learned(*noise), 2);
      if (!done.integration) return;
      const Vector variances = detail::product(design, own.covariance).cwiseProduct(design).rowwise().sum();
      scores.add(model.observed_->leave_one_out(at, {design * own.mean, variances.cwiseMax(0)}), weight);
    });
  } catch (const ImproperMessage&) {
    return done;  // The status says why.
  }
  static_cast<JointBelief&>(done) = coefficients.take();
  done.variance = done.covariance.diagonal();
  done.inclusion = tilted.inclusion;
  if (done.likelihood.with_noise) done.likelihood = done.likelihood.with_noise(std::sqrt(noise_square));
  done.fitted = done.predict(features);
  if (!done.integration && !done.is_joined(model.predictor().id) && cancels(design, done)) {
    done.covariance_root = detail::covariance_root(design(model.observed_->kept(), Eigen::all),
                                                   done.cavities(model.predictor().id));
    done.fitted = done.predict(features);
  }
  warn_of_separation(model, done, features.cols());
  done.leave_one_out = done.integration ? scores.scores() : model.observed_->leave_one_out(done, done.fitted);
  return done;
}

}  // namespace cavity
