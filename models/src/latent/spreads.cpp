#include "latent/spreads.hpp"

#include <fmt/format.h>

#include <array>

#include "cavity/factors/priors.hpp"
#include "cavity/factors/weighted.hpp"
#include "latent/observed.hpp"

namespace cavity::detail {

AnyFactor spread_prior(double scale) { return StudentT{0, scale, 3}; }

Parameter add_spread(Graph& graph, std::string name, double scale, const AnyFactor* prior) {
  return graph.add_parameter({.name = std::move(name), .value = scale / 3, .lower = 0},
                             prior != nullptr ? *prior : spread_prior(scale));
}

double deviation_of(std::string_view where, const Matrix& observations) {
  const auto is_given = observations.array().isFinite();
  const auto count = static_cast<double>(is_given.count());
  const double mean = is_given.select(observations.array(), 0.0).sum() / count;
  const double deviation =
      std::sqrt(is_given.select(observations.array() - mean, 0.0).square().sum() / count);
  if (deviation > 1e-15 * std::abs(mean) && Domain::positive.holds(deviation * deviation)) return deviation;
  throw InvalidArgument(fmt::format(
      "{}: the observations do not vary, so they give no scale to a spread that is unknown", where));
}

/// A label has no moments of its own. Its scale is that of its link, which is about one.
double latent_scale(std::string_view where, const Matrix& observations, const Likelihood& likelihood,
                    std::optional<double> centre) {
  std::vector<double> means;
  double least_variance = HUGE_VAL;
  for (Eigen::Index i = 0; i < observations.size(); ++i) {
    if (std::isnan(observations(i))) continue;
    const AnyFactor factor =
        factor_for(where, likelihood, observations(i), [i] { return fmt::format("observations[{}]", i); });
    std::array<double, 2> declared{};
    factor.model().start(declared);
    const std::optional<Tilted> own = factor.tilted(Gaussian::flat());
    const Gaussian site = own ? own->belief() : load<Gaussian>(declared);
    if (!site.is_proper()) continue;
    means.push_back(site.mean());
    least_variance = std::min(least_variance, site.variance());
  }
  if (means.empty()) return 1;
  const auto values = Vector::Map(means.data(), std::ssize(means)).array();
  return std::sqrt((values - centre.value_or(values.mean())).square().mean() + least_variance);
}

Likelihood settled(std::string_view where, Likelihood likelihood, const Matrix& observations) {
  if (!likelihood.with_noise) return likelihood;
  Likelihood typical = likelihood.with_noise(deviation_of(where, observations) / 3);
  typical.with_noise = std::move(likelihood.with_noise);
  return typical;
}

void bind_noise(Graph& graph, FactorId id, Parameter noise) {
  const auto* weighted = graph.factor(id).get_if<Weighted>();
  const std::string_view name = (weighted != nullptr ? weighted->factor : graph.factor(id)).name();
  if (name == Interval::name) return graph.bind(id, "noise_variance", noise, {.exponent = 2});
  const bool is_gaussian = name == GaussianPrior::name;
  graph.bind(id, is_gaussian ? "variance" : "scale", noise, {.exponent = is_gaussian ? 2.0 : 1.0});
}

Likelihood likelihood_at(const Result& at, const Likelihood& likelihood, std::optional<Parameter> noise) {
  return noise ? likelihood.with_noise(at.learned(*noise)) : likelihood;
}

}  // namespace cavity::detail
