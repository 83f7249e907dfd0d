#include "cavity/models/regression.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "cavity/core/detail/joint_mixture.hpp"
#include "cavity/factors/linear.hpp"
#include "cavity/schedulers/infer.hpp"
#include "latent/categories.hpp"
#include "latent/observed.hpp"
#include "latent/regression_posterior.hpp"
#include "latent/regression_scales.hpp"
#include "latent/root.hpp"
#include "learning/hyperprior.hpp"
#include "learning/starts.hpp"
#include "summaries.hpp"

namespace cavity {
namespace {

/// Beyond this many sparse features a fit keeps no covariance.
constexpr Eigen::Index most_covarying = 4096;

/// Throws ImproperMessage if one has none.
std::pair<Vector, Vector> moments_of(const Result& at, std::span<const VariableId> variables) {
  std::pair<Vector, Vector> moments(variables.size(), variables.size());
  for (Eigen::Index k = 0; k < std::ssize(variables); ++k) {
    const auto belief = at.belief(variables[k]).as<Gaussian>();
    moments.first[k] = belief.mean();
    moments.second[k] = belief.variance();
  }
  return moments;
}

/// A reading of categories sees differences between its variables, which lose their digits if a feature's
/// mean is more of its standard deviations from zero than this.
constexpr double farthest_mean = 5000;

void require_near_zero(const detail::Features& features, const Likelihood& likelihood) {
  const Vector means = features.means();
  const Vector deviations = features.variances().cwiseSqrt();
  for (Eigen::Index j = 0; j < means.size(); ++j) {
    if (deviations[j] == 0 || std::abs(means[j]) <= farthest_mean * deviations[j]) continue;
    throw InvalidArgument(
        fmt::format("regression: feature {} lies {:.2g} standard deviations from zero, but under {} "
                    "must lie within {}; subtract its mean",
                    j + 1, std::abs(means[j]) / deviations[j], likelihood.name, farthest_mean));
  }
}

/// A list with a prior for each feature gets one for each of its coefficients.
Priors for_classes(Priors priors, Eigen::Index features, std::size_t classes) {
  if (classes == 1) return priors;
  if (priors.groups || std::ranges::count(priors.list, SpikeSlab::name, &AnyFactor::name) > 0) {
    throw InvalidArgument(
        "regression: softmax takes no spike-slab prior and no groups, since any class could be the one at "
        "zero and "
        "EP does not settle on one; use a laplace prior, or probit for each class against the rest");
  }
  if (features == 1 || std::ssize(priors.list) != features) return priors;
  std::vector<AnyFactor> longer;
  for (const AnyFactor& prior : priors.list) longer.insert(longer.end(), classes, prior);
  return longer;
}

/// What each predictor multiplies the design by: under softmax, a later class's coefficients less the
/// first's.
std::vector<std::vector<VariableId>> add_inputs(Graph& graph, std::span<const VariableId> coefficients,
                                                std::size_t scores) {
  if (scores == 1) return {{coefficients.begin(), coefficients.end()}};
  std::vector<std::vector<VariableId>> inputs(scores - 1);
  for (std::size_t first = 0; first < coefficients.size(); first += scores) {
    for (std::size_t k = 1; k < scores; ++k) {
      const VariableId own = coefficients[first + k];
      const auto contrast = graph.add_variable<Gaussian>("contrast(" + graph.name(own) + ')');
      graph.add_factor(AnyFactor(Linear{{1, -1, -1}}), std::array{own, coefficients[first], contrast.id});
      inputs[k - 1].push_back(contrast.id);
    }
  }
  return inputs;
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
  const double along = done.covariance.size() > 0
                           ? mean.dot(done.covariance.topLeftCorner(features, features).lazyProduct(mean))
                           : mean.cwiseAbs2().dot(done.variance.head(features));
  const double relative_variance = along / std::pow(mean.squaredNorm(), 2);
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

RegressionModel::RegressionModel(const Matrix& features, const VectorView& observations,
                                 Likelihood likelihood, const RegressionOptions& options)
    : features_(std::make_shared<detail::Features>(features)) {
  build(observations, std::move(likelihood), options);
}

void RegressionModel::build(const detail::SharedSparse<double>& features, const VectorView& observations,
                            Likelihood likelihood, const RegressionOptions& options) {
  features_ = std::make_shared<detail::Features>(*features.held);
  build(observations, std::move(likelihood), options);
}

void RegressionModel::build(const VectorView& observations, Likelihood likelihood,
                            const RegressionOptions& options) {
  if (options.priors.transform || options.priors.flat > 0)
    throw InvalidArgument("regression: each coefficient itself must have a prior");
  has_intercept_ = options.intercept && !likelihood.is_ordinal();
  const detail::Features design = features_->with_intercept(has_intercept_);
  auto observed = std::make_shared<detail::Observed>("regression", std::move(likelihood), observations,
                                                     options.weights, design.varies(), 0, options.censoring);
  const std::size_t scores = detail::score_count(observed->likelihood());
  if (observed->likelihood().is_categorical()) require_near_zero(*features_, observed->likelihood());
  add_unknowns("regression", features_->columns() * scores,
               for_classes(options.priors, features_->columns(), scores));
  coefficients_ = Variables(unknowns()).ids;
  add_intercepts(*observed, options);

  const std::size_t weighted = design.columns() * scores;
  auto inputs = add_inputs(graph(), std::span(coefficients_).first(weighted), scores);
  std::vector<VariableId> shared(coefficients_.begin() + static_cast<std::ptrdiff_t>(weighted),
                                 coefficients_.end());
  if (scores > 1) {
    shared.push_back(detail::add_reference(graph()).id);
    for (std::vector<VariableId>& own : inputs) own.push_back(shared.front());
  }
  const auto latents = observed->add_to(graph(), 'z', shared);
  for (std::size_t i = 0; i < latents.size(); ++i) inputs[i % inputs.size()].push_back(latents[i].id);
  const AnyFactor predictor = scores > 1 ? design.with_intercept(true).predictor(observed->kept())
                                         : design.predictor(observed->kept());
  for (const std::vector<VariableId>& joined : inputs) predictor_ = {graph().add_factor(predictor, joined)};
  observed_ = std::move(observed);
  if (observed_->noise()) integrate();
  set_plausible([features = features_, observed = observed_](const Graph& /*graph*/) {
    return detail::plausible_sizes(*features, observed->values(), observed->likelihood());
  });
}

void RegressionModel::add_intercepts(const detail::Observed& observed, const RegressionOptions& options) {
  const Likelihood& likelihood = observed.likelihood();
  const std::vector<std::string> names =
      has_intercept_ ? detail::score_names("intercept", likelihood) : detail::cut_names(likelihood);
  std::vector<AnyFactor> priors;
  if (options.intercept) {
    if (!options.intercept->is_scalar()) detail::throw_not_scalar(options.intercept->name());
    priors.assign(names.size(), *options.intercept);
  } else if (likelihood.is_ordinal()) {
    const double variance =
        detail::guess_regression(*features_, observed.values(), likelihood).intercept.variance;
    for (const double centre : detail::cut_centres(likelihood, observed.values(), options.weights))
      priors.emplace_back(GaussianPrior{centre, variance});
  }
  for (std::size_t k = 0; k < names.size(); ++k) {
    coefficients_.push_back(graph().add_variable<Gaussian>(names[k]).id);
    graph().add_factor(priors[k], std::array{coefficients_.back()});
  }
}

RegressionFit fit(const RegressionModel& model, const Options& options) {
  return fit(model, detail::unnamed_scheduler(model.graph()), options);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): every preset takes its scheduler by value.
RegressionFit fit(const RegressionModel& model, Scheduler scheduler, const Options& options) {
  const detail::Features design = model.features_->with_intercept(model.has_intercept_);
  const detail::Observed& observed = *model.observed_;
  const FactorId predictor = model.predictor().id;
  const bool is_categorical = observed.likelihood().is_categorical();
  const auto size = std::ssize(model.coefficients());
  const auto features = std::ssize(model.unknowns());
  const Vector unknown = Vector::Constant(size, detail::undefined);
  const Vector unfitted = Vector::Constant(design.rows(), detail::undefined);
  RegressionFit done{
      detail::infer_from_starts({model, 0, model.prior_count(), static_cast<double>(design.rows())},
                                scheduler, options),
      {{unknown, {}}, observed.likelihood(), model.has_intercept_},
      unknown,
      unknown,
      {unfitted, unfitted, unfitted, unfitted,
       unfitted.replicate(1, std::ssize(observed.likelihood().labels))},
      unfitted};
  observed.complete_evidence(done);
  const bool is_loopy = (is_categorical || model.graph().factor(predictor).model().traits().is_loopy()) &&
                        !done.is_joined(predictor);
  const bool covaries = !is_loopy && (!design.is_sparse() || size <= most_covarying);
  if (covaries) done.covariance = unknown.replicate(1, size);
  detail::JointMixture coefficients;
  detail::MomentMixture independent;
  detail::MomentMixture latent;
  detail::TiltedPriors tilted(model.prior_count(), model.unknowns(), size - features);
  detail::ScoreMixture scores;
  double noise_square = 0;
  try {
    done.for_each_point([&](const Result& at, double weight) {
      Prediction rows;
      if (is_categorical) {
        RegressionPosterior own{{}, done.likelihood, done.has_intercept};
        if (covaries) {
          coefficients.add(static_cast<JointBelief&>(own) = at.joint(model.coefficients()), weight);
        } else {
          std::tie(own.mean, own.independent_variances) = moments_of(at, model.coefficients());
          independent.add(own.mean, own.independent_variances, weight);
        }
        if (done.integration && !observed.is_whole()) rows = detail::predict_at(own, design);
      } else if (covaries) {
        const JointBelief own = at.joint(model.predictor());
        coefficients.add(own, weight);
        if (done.integration) rows = {design.times(own.mean), design.spread(own.covariance).cwiseMax(0)};
      } else {
        const auto [mean, variance] = moments_of(at, model.coefficients());
        independent.add(mean, variance, weight);
        rows = {design.times(mean), design.spread_if_independent(variance)};
        rows.variance(observed.kept()) = moments_of(at, at.graph().variables(predictor).subspan(size)).second;
        latent.add(rows.mean, rows.variance, weight);
      }
      tilted.add(at, weight);
      if (const auto noise = observed.noise()) noise_square += weight * std::pow(at.learned(*noise), 2);
      if (done.integration) scores.add(observed.leave_one_out(at, rows), weight);
    });
  } catch (const ImproperMessage&) {
    return done;  // The status says why.
  }
  done.inclusion = tilted.inclusion;
  if (done.likelihood.with_noise) done.likelihood = done.likelihood.with_noise(std::sqrt(noise_square));
  if (covaries) {
    static_cast<JointBelief&>(done) = coefficients.take();
    done.variance = done.covariance.diagonal();
  } else {
    done.mean = independent.mean();
    done.variance = done.independent_variances = independent.variance();
  }
  done.fitted = covaries || is_categorical
                    ? detail::predict_at(done, design)
                    : detail::predict_observations(done.likelihood, latent.mean(), latent.variance());
  if (covaries && !done.integration && !done.is_joined(predictor) && !design.is_sparse() &&
      cancels(design.dense(), done)) {
    done.covariance_root =
        detail::covariance_root(design.dense()(observed.kept(), Eigen::all), done.cavities(predictor));
    done.fitted = detail::predict_at(done, design);
  }
  warn_of_separation(model, done, features);
  done.leave_one_out = done.integration ? scores.scores() : observed.leave_one_out(done, done.fitted);
  return done;
}

}  // namespace cavity
