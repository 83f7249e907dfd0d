#include "latent/observed.hpp"

#include <fmt/format.h>

#include <array>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/weighted.hpp"
#include "latent/spreads.hpp"
#include "summaries.hpp"

namespace cavity::detail {

AnyFactor factor_for(std::string_view where, const Likelihood& likelihood, double y,
                     const std::function<std::string()>& place) {
  if (!likelihood.factor)
    throw InvalidArgument(fmt::format("{}: the likelihood has no factor function", where));
  if (!std::isfinite(y)) refuse(where, place(), y, "finite");
  try {
    AnyFactor factor = likelihood.factor(y);
    if (!factor.is_scalar()) throw_not_scalar(factor.name());
    return factor;
  } catch (const InvalidArgument& error) {
    throw InvalidArgument(fmt::format("{}: {}: {}", where, place(), error.what()));
  }
}

Observed::Observed(std::string_view where, Likelihood likelihood, const VectorView& values,
                   const Vector& weights, const std::vector<bool>& varies, double constant)
    : likelihood_(settled(where, std::move(likelihood), values)), values_(values) {
  if (likelihood_.with_noise) noise_scale_ = deviation_of(where, values);
  require_size(where, "observations", values.size(), varies.size(), "one for each row of the matrix");
  if (weights.size() > 0) {
    require_size(where, "weights", weights.size(), varies.size(), "one for each observation");
    require_weights(where, "weights", elements(weights));
  }
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    const auto place = [i] { return fmt::format("observations[{}]", i); };
    const AnyFactor factor = factor_for(where, likelihood_, values[i], place);
    const double weight = weights.size() > 0 ? weights[i] : 1;
    if (weight == 0) continue;
    if (varies[i]) {
      kept_.push_back(i);
      factors_.push_back(weight == 1 ? factor : Weighted{factor, weight});
      continue;
    }
    if (noise_scale_) {
      throw InvalidArgument(
          fmt::format("{}: row {} is all zeros, which an unknown noise does not allow; give the noise, or "
                      "leave the row out",
                      where, i));
    }
    log_constant_ += weight * likelihood_.log_predictive(values[i], {constant, 0});
    if (std::isinf(log_constant_)) {
      refuse(where, place(), values[i],
             fmt::format("possible when the latent value is {}, as its row of zeros makes it", constant));
    }
  }
  if (kept_.empty())
    throw InvalidArgument(fmt::format("{}: every observation has a weight of 0 or a row of zeros", where));
}

std::vector<Variable<Gaussian>> Observed::add_to(Graph& graph, char prefix) {
  first_factor_ = static_cast<FactorId>(graph.factor_count());
  if (noise_scale_) noise_ = add_spread(graph, "noise", *noise_scale_);
  std::vector<Variable<Gaussian>> latents;
  for (std::size_t k = 0; k < kept_.size(); ++k) {
    latents.push_back(graph.add_variable<Gaussian>(prefix + std::to_string(kept_[k] + 1)));
    const FactorId id = graph.add_factor(factors_[k], std::array{latents.back().id});
    if (noise_) bind_noise(graph, id, likelihood_, *noise_);
  }
  return latents;
}

void Observed::complete_evidence(Result& result) const {
  if (result.log_evidence) *result.log_evidence += log_constant_;
  if (std::isnan(log_constant_)) result.log_evidence.reset();
}

Vector Observed::leave_one_out(const Result& at, const Prediction& fitted) const {
  const Likelihood likelihood = likelihood_at(at, likelihood_, noise_);
  Vector scores = Vector::Constant(values_.size(), undefined);
  std::size_t next = 0;
  for (Eigen::Index i = 0; i < values_.size(); ++i) {
    Moments latent{fitted.mean[i], fitted.variance[i]};
    if (next < kept_.size() && kept_[next] == i) {
      const auto cavity = at.cavity(factor(next++)).as<Gaussian>();
      if (!cavity.is_proper()) continue;
      latent = {cavity.mean(), cavity.variance()};
    }
    if (!std::isnan(latent.mean)) scores[i] = likelihood.log_predictive(values_[i], latent);
  }
  return scores;
}

Prediction predict_observations(const Likelihood& likelihood, Vector mean, const Vector& variance) {
  // A variance that is a difference may round to just below zero.
  Prediction prediction{std::move(mean), (variance.array() < 0).select(0.0, variance)};
  if (!likelihood.predict) return prediction;
  prediction.observation_mean = prediction.observation_variance =
      Vector::Constant(variance.size(), undefined);
  for (Eigen::Index i = 0; i < variance.size(); ++i) {
    if (std::isnan(variance[i])) continue;
    const Moments observation = likelihood.predict({prediction.mean[i], prediction.variance[i]});
    prediction.observation_mean[i] = observation.mean;
    prediction.observation_variance[i] = observation.variance;
  }
  return prediction;
}

}  // namespace cavity::detail
