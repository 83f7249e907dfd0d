#include "latent/observed.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/readings.hpp"
#include "cavity/factors/weighted.hpp"
#include "latent/categories.hpp"
#include "latent/spreads.hpp"
#include "summaries.hpp"

namespace cavity::detail {

AnyFactor factor_for(std::string_view where, const Likelihood& likelihood, double y,
                     const std::function<std::string()>& place) {
  refuse_categories(where, likelihood);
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

double log_mass(const AnyFactor& factor, const Moments& latent) {
  if (latent.variance == 0) return factor.model().log_density(latent.mean).value_or(undefined);
  const Gaussian belief = Gaussian::from_moments(latent.mean, latent.variance);
  const std::optional<Tilted> tilted = factor.tilted(belief);
  return tilted ? tilted->log_normaliser(belief) : -HUGE_VAL;
}

Observed::Observed(std::string_view where, Likelihood likelihood, const VectorView& observations,
                   const Vector& weights, const std::vector<bool>& varies, double constant,
                   const Censoring& censoring)
    : readings_(where, likelihood, observations, censoring),
      likelihood_(settled(where, std::move(likelihood), values())),
      weights_(weights),
      factors_(varies.size()) {
  if (likelihood_.with_noise) noise_scale_ = deviation_of(where, values()) * readings_.widening();
  require_size(where, "observations", values().size(), varies.size(), "one for each row of the matrix");
  if (weights.size() > 0) {
    require_size(where, "weights", weights.size(), varies.size(), "one for each observation");
    require_weights(where, "weights", elements(weights));
  }
  likelihood_ = with_labels(where, std::move(likelihood_), values(), weights);
  if (likelihood_.is_categorical()) {
    require_memory(where, "a site for each unit of weight",
                   weights.sum() * (1000 + 100 * std::pow(likelihood_.labels.size(), 2)));
  }
  for (Eigen::Index i = 0; i < values().size(); ++i) {
    const auto place = [i] { return fmt::format("observations[{}]", i); };
    if (!likelihood_.is_categorical()) {
      factor_for(where, likelihood_, values()[i], place);
    } else if (weight(i) != std::floor(weight(i))) {
      refuse_element(where, "weights", i, weight(i), "a whole number, under " + likelihood_.name);
    }
    if (weight(i) == 0) continue;
    if (varies[i]) kept_.push_back(i);
    if (varies[i] || likelihood_.is_ordinal()) continue;
    if (noise_scale_) {
      throw InvalidArgument(
          fmt::format("{}: row {} is all zeros, which an unknown noise does not allow; give the noise, or "
                      "leave the row out",
                      where, i));
    }
    log_constant_ +=
        weight(i) * (likelihood_.is_softmax() ? -std::log(likelihood_.labels.size())
                                              : log_mass(readings_.factor(likelihood_, i), {constant, 0}));
    if (std::isinf(log_constant_)) {
      refuse(where, place(), values()[i],
             fmt::format("possible when the latent value is {}, as its row of zeros makes it", constant));
    }
  }
  if (kept_.empty())
    throw InvalidArgument(fmt::format("{}: every observation has a weight of 0 or a row of zeros", where));
}

/// Only a scalar factor can be raised to a weight, so a category's is repeated.
void Observed::add_reading(Graph& graph, Eigen::Index row, const AnyFactor& factor,
                           std::span<const VariableId> variables) {
  const bool repeats = likelihood_.is_categorical();
  const FactorId id =
      graph.add_factor(repeats || weight(row) == 1 ? factor : Weighted{factor, weight(row)}, variables);
  for (std::size_t copy = 1; repeats && static_cast<double>(copy) < weight(row); ++copy)
    graph.add_factor(factor, variables);
  if (noise_) bind_noise(graph, id, *noise_);
  factors_[row] = id;
}

std::vector<Variable<Gaussian>> Observed::add_to(Graph& graph, char prefix,
                                                 std::span<const VariableId> shared) {
  if (noise_scale_) noise_ = add_spread(graph, "noise", *noise_scale_);
  std::vector<Variable<Gaussian>> latents;
  for (const Eigen::Index row : kept_) {
    std::vector<VariableId> variables;
    const std::vector<std::string> names = score_names(prefix + std::to_string(row + 1), likelihood_);
    for (const std::string& name : std::span(names).subspan(likelihood_.is_softmax() ? 1 : 0))
      variables.push_back(latents.emplace_back(graph.add_variable<Gaussian>(name)).id);
    variables.insert(likelihood_.is_softmax() ? variables.begin() : variables.end(), shared.begin(),
                     shared.end());
    add_reading(graph, row, readings_.factor(likelihood_, row), variables);
  }
  for (Eigen::Index row = 0; likelihood_.is_ordinal() && row < values().size(); ++row) {
    if (factors_[row] || weight(row) == 0) continue;
    Ordinal at_zero = *readings_.factor(likelihood_, row).get_if<Ordinal>();
    at_zero.location = 0;
    add_reading(graph, row, at_zero, shared);
  }
  return latents;
}

void Observed::complete_evidence(Result& result) const {
  if (result.log_evidence) *result.log_evidence += log_constant_;
  if (std::isnan(log_constant_)) result.log_evidence.reset();
}

Vector Observed::leave_one_out(const Result& at, const Prediction& fitted) const {
  const Likelihood likelihood = likelihood_at(at, likelihood_, noise_);
  Vector scores = Vector::Constant(values().size(), undefined);
  for (Eigen::Index i = 0; i < scores.size(); ++i) {
    if (likelihood.is_categorical()) {
      scores[i] = factors_[i] ? at.leave_one_out(*factors_[i]).value_or(undefined)
                              : std::log(fitted.probabilities(i, static_cast<Eigen::Index>(values()[i])));
      continue;
    }
    Moments latent{fitted.mean[i], fitted.variance[i]};
    if (factors_[i]) {
      const auto cavity = at.cavity(*factors_[i]).as<Gaussian>();
      if (!cavity.is_proper()) continue;
      latent = {cavity.mean(), cavity.variance()};
    }
    if (!std::isnan(latent.mean)) scores[i] = log_mass(readings_.factor(likelihood, i), latent);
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
