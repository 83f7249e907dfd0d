#include "cavity/models/rbf_process.hpp"

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/conjugate.hpp"
#include "cavity/factors/detail/rbf_prior.hpp"
#include "cavity/schedulers/infer.hpp"
#include "latent/categories.hpp"
#include "latent/observed.hpp"
#include "latent/spreads.hpp"
#include "summaries.hpp"

namespace cavity {
namespace {

constexpr std::string_view process = "gaussian process";

Matrix squared_distances(const Matrix& rows) {
  detail::require_memory(process, "the kernel matrix", 32 * std::pow(rows.rows(), 2));
  Matrix squares(rows.rows(), rows.rows());
  for (Eigen::Index j = 0; j < rows.rows(); ++j)
    squares.col(j) = (rows.rowwise() - rows.row(j)).rowwise().squaredNorm();
  return squares;
}

Prediction predict_from(const RbfPosterior& posterior, const RbfPosterior::Component& own,
                        const Matrix& rows) {
  const auto kernel = [&](const Matrix& left) {
    return rbf_kernel(left, posterior.features, own.variance, own.length_scale);
  };
  const Likelihood& likelihood = posterior.likelihood;
  return GaussianProcessPosterior(kernel(posterior.features), posterior.prior_mean, own.sites,
                                  likelihood.with_noise ? likelihood.with_noise(own.noise) : likelihood)
      .predict(kernel(rows), Vector::Constant(rows.rows(), own.variance));
}

}  // namespace

Prediction RbfPosterior::predict(const Matrix& rows) const {
  if (components.empty())
    throw ImproperMessage("gaussian process: the fit has no proper belief to predict from");
  detail::require_size(process, "a row of features", rows.cols(), features.cols(), "as in the fit");
  detail::PredictionMixture mixture;
  for (const Component& own : components) mixture.add(predict_from(*this, own, rows), own.weight);
  return mixture.mixed();
}

RbfProcess::RbfProcess(Matrix features, const VectorView& observations, Likelihood likelihood,
                       const RbfOptions& options)
    : features_(std::make_shared<Matrix>(std::move(features))) {
  detail::require_finite(process, "features", *features_);
  detail::require(process, "mean", options.mean, detail::Domain::finite);
  detail::require(process, "variance", options.variance.value_or(1), detail::Domain::positive);
  detail::refuse_categories(process, likelihood);
  auto observed =
      std::make_shared<detail::Observed>(process, std::move(likelihood), observations, options.weights,
                                         std::vector(features_->rows(), true), options.mean);
  const auto latents = observed->add_to(graph(), 'f');
  const auto squares =
      std::make_shared<Matrix>(squared_distances((*features_)(observed->kept(), Eigen::all)));
  prior_ = graph()
               .add_factor(detail::RbfPrior{squares, options.mean, std::sqrt(options.variance.value_or(1)),
                                            options.length_scale.value_or(1)},
                           latents)
               .id;
  if (!options.variance) {
    const double scale =
        2.5 * detail::latent_scale(process, observations, observed->likelihood(), options.mean);
    graph().bind(prior_, "deviation", detail::add_spread(graph(), "sd(kernel)", scale));
  }
  if (!options.length_scale) {
    const double distance = std::sqrt(squares->mean());
    if (distance == 0)
      throw InvalidArgument("gaussian process: all the features are equal, so they have no length scale");
    // Its density falls to zero at zero, where the function could not be told from the noise.
    const GammaPrior prior{2, 1 / distance};
    graph().bind(prior_, "length_scale", graph().add_parameter({"length_scale", distance / 3, 0}, prior));
  }
  observed_ = std::move(observed);
}

RbfFit fit(const RbfProcess& model, const Options& options) {
  return fit(model, detail::unnamed_scheduler(model.graph()), options);
}

RbfFit fit(const RbfProcess& model, const Scheduler& scheduler, const Options& options) {
  const detail::Observed& observed = *model.observed_;
  const Eigen::Index count = model.features_->rows();
  const FactorHandle<detail::RbfPrior> handle{model.prior_};
  const Vector blank = Vector::Constant(count, detail::undefined);
  RbfFit done{infer(model.graph(), scheduler, options),
              {*model.features_, model.graph().factor(handle).mean, observed.likelihood()},
              {blank, blank, blank, blank},
              blank};
  if (!done.log_evidence) return done;
  detail::PredictionMixture fitted;
  detail::ScoreMixture scores;
  done.for_each_point([&](const Result& at, double weight) {
    const detail::RbfPrior& prior = at.graph().factor(handle);
    RbfPosterior::Component own{weight, std::pow(prior.deviation, 2), prior.length_scale,
                                observed.noise() ? at.learned(*observed.noise()) : 0,
                                std::vector<Gaussian>(count)};
    Vector mean(count);
    Vector variance(count);
    for (std::size_t k = 0; k < observed.kept().size(); ++k) {
      const Eigen::Index row = observed.kept()[k];
      own.sites[row] = at.cavity(model.prior_, k).as<Gaussian>();
      const auto belief = at.belief(at.graph().variables(model.prior_)[k]).as<Gaussian>();
      mean[row] = belief.mean();
      variance[row] = belief.variance();
    }
    const Prediction prediction =
        std::ssize(observed.kept()) < count
            ? predict_from(done, own, done.features)
            : detail::predict_observations(detail::likelihood_at(at, done.likelihood, observed.noise()), mean,
                                           variance);
    fitted.add(prediction, weight);
    scores.add(observed.leave_one_out(at, prediction), weight);
    done.components.push_back(std::move(own));
  });
  done.fitted = fitted.mixed();
  done.leave_one_out = scores.scores();
  return done;
}

}  // namespace cavity
