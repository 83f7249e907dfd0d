#include "cavity/models/gaussian_process.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/detail/definiteness.hpp"
#include "cavity/schedulers/infer.hpp"
#include "latent/categories.hpp"
#include "latent/observed.hpp"
#include "summaries.hpp"

namespace cavity {
namespace {

/// A jitter is made only if it is below this share of the readings' mean square.
constexpr double most_jitter_share = 1e-2;

/// The mean square about the prior's mean of the values that the observations give by themselves, or zero if
/// one, such as a label, gives none.
double mean_square_reading(const GaussianProcess& model) {
  const Graph& graph = model.graph();
  const double centre = graph.factor(model.prior()).mean[0];
  double total = 0;
  for (FactorId id = 0; id < model.prior().id; ++id) {
    const std::optional<Tilted> own = graph.factor(id).tilted(Gaussian::flat());
    if (!own) return 0;
    total += std::pow(own->mean() - centre, 2);
  }
  return total / static_cast<double>(model.latents().size());
}

/// Runs the kernel as it was given. That has no proper belief if it is indefinite by its rounding, and the
/// noise is smaller still. The least jitter that mends it then stands in for the digits that are missing.
Result infer_rounded(const GaussianProcess& model, Scheduler scheduler, const Options& options) {
  Result result = infer(model.graph(), scheduler, options);
  if (result.log_evidence || result.status == Status::stopped) return result;
  const Matrix& kernel = model.graph().factor(model.prior()).covariance;
  const double lift = detail::least_lift(kernel);
  bool is_to_blame = false;
  for (Eigen::Index k = 0; k < kernel.rows(); ++k) {
    const double precision = result.cavity(model.prior().id, k).as<Gaussian>().precision;
    is_to_blame = is_to_blame || lift * kernel(k, k) * precision > 0.1;
  }
  if (!is_to_blame) return result;
  if (lift * kernel.diagonal().mean() > most_jitter_share * mean_square_reading(model)) {
    result.reason += fmt::format(
        ". The observations ask for more than the kernel's digits, which end near {:.0e} of its diagonal. If "
        "it was rounded, give it in full; if a feature is far from zero, centre it",
        lift);
    return result;
  }
  JointGaussian lifted = model.graph().factor(model.prior());
  lifted.covariance.diagonal() *= 1 + lift;
  Engine engine(model.graph(), std::move(scheduler), options);
  engine.replace(model.prior(), lifted, Start::cold);
  detail::run_once(engine);
  result = engine.result();
  result.warnings.push_back(fmt::format(
      "The noise is below the kernel's rounding, so its diagonal was raised by a share of {:.0e}", lift));
  return result;
}

}  // namespace

Matrix rbf_kernel(const Matrix& rows, const Matrix& columns, double variance, double length_scale) {
  detail::require_finite("rbf_kernel", "rows", rows);
  detail::require_finite("rbf_kernel", "columns", columns);
  detail::require_size("rbf_kernel", "a row of columns", columns.cols(), rows.cols(), "as one of rows has");
  detail::require("rbf_kernel", "variance", variance, detail::Domain::positive);
  detail::require("rbf_kernel", "length_scale", length_scale, detail::Domain::positive);
  detail::require_memory("rbf_kernel", "the kernel matrix",
                         8 * static_cast<double>(rows.rows()) * static_cast<double>(columns.rows()));
  Matrix kernel = Matrix::Zero(rows.rows(), columns.rows());
  for (Eigen::Index j = 0; j < kernel.cols(); ++j) {
    detail::check_interruption();
    auto column = kernel.col(j).array();
    for (Eigen::Index k = 0; k < rows.cols(); ++k) column += (rows.col(k).array() - columns(j, k)).square();
    for (double& value : column) value = variance * std::exp(-0.5 * value / length_scale / length_scale);
  }
  return kernel;
}

GaussianProcess::GaussianProcess(Matrix kernel, const VectorView& observations, Likelihood likelihood,
                                 const GaussianProcessOptions& options) {
  constexpr std::string_view where = "gaussian process";
  detail::require_symmetric(where, "kernel", kernel, kernel.rows());
  detail::require(where, "mean", options.mean, detail::Domain::finite);
  detail::refuse_categories(where, likelihood);
  if (likelihood.with_noise) {
    throw InvalidArgument(
        "gaussian process: with a kernel matrix the noise must be given; with an RBF kernel on features it "
        "can be integrated out");
  }
  std::vector<bool> varies(kernel.rows());
  for (Eigen::Index i = 0; i < kernel.rows(); ++i) {
    varies[i] = kernel(i, i) > 0;
    if (!varies[i] && !kernel.col(i).isZero(0)) {
      detail::refuse(where, fmt::format("kernel({0}, {0})", i), kernel(i, i),
                     "positive, unless all its row is 0");
    }
  }
  auto observed = std::make_shared<detail::Observed>(where, std::move(likelihood), observations,
                                                     options.weights, varies, options.mean);
  latents_ = observed->add_to(graph(), 'f');
  if (std::ssize(latents_) < kernel.rows()) {
    whole_kernel_ = std::make_shared<Matrix>(std::move(kernel));
    kernel = (*whole_kernel_)(observed->kept(), observed->kept());
  }
  prior_ = graph().add_factor(
      JointGaussian{Vector::Constant(std::ssize(latents_), options.mean), std::move(kernel)}, latents_);
  observed_ = std::move(observed);
}

GaussianProcessFit fit(const GaussianProcess& model, const Options& options) {
  return fit(model, default_scheduler(model.graph()), options);
}

GaussianProcessFit fit(const GaussianProcess& model, Scheduler scheduler, const Options& options) {
  Result result = infer_rounded(model, std::move(scheduler), options);
  if (result.integration) {
    throw InvalidArgument(
        "gaussian process: it predicts from one site on each point, so its parameters cannot have priors; "
        "use "
        "RbfProcess, or run its graph with infer()");
  }
  if (result.is_joined(model.prior().id)) {
    throw InvalidArgument(
        "gaussian process: it predicts from a site on each point, so its prior cannot be joined with "
        "other factors; run its graph with infer() for that");
  }
  const detail::Observed& observed = *model.observed_;
  observed.complete_evidence(result);
  const JointGaussian& prior = model.graph().factor(model.prior());
  const Matrix& kernel = model.whole_kernel_ ? *model.whole_kernel_ : prior.covariance;

  std::vector<Gaussian> sites(kernel.rows());
  Vector mean = Vector::Constant(kernel.rows(), detail::undefined);
  Vector variance = mean;
  for (std::size_t k = 0; k < observed.kept().size(); ++k) {
    const Eigen::Index i = observed.kept()[k];
    sites[i] = result.cavity(model.prior().id, k).as<Gaussian>();
    const Gaussian belief = result.belief(model.latents()[k]);
    if (!belief.is_proper()) continue;
    mean[i] = belief.mean();
    variance[i] = belief.variance();
  }
  GaussianProcessFit done{std::move(result), {kernel, prior.mean[0], sites, observed.likelihood()}, sites};
  // Only a proper belief has an evidence.
  done.fitted = model.whole_kernel_ && done.log_evidence
                    ? done.predict(kernel, kernel.diagonal())
                    : detail::predict_observations(observed.likelihood(), mean, variance);
  done.leave_one_out = observed.leave_one_out(done, done.fitted);
  return done;
}

}  // namespace cavity
