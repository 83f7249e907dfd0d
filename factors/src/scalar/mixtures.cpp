#include <algorithm>
#include <numeric>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/priors.hpp"
#include "scalar/pieces.hpp"

namespace cavity {
namespace {

using detail::relative_floor;

/// `moments` gives the unfloored tilted belief for a cavity, so a flat one gives the prior's own moments.
template <class Moments>
std::optional<Tilted> with_floor(const Gaussian& cavity, const Moments& moments) {
  const Tilted tilted = moments(cavity);
  if (tilted.variance() * cavity.precision >= relative_floor) return tilted;
  const Tilted prior = moments(Gaussian::flat());
  const auto floor = detail::variance_floor(
      prior.variance() > 0 ? prior.variance() : prior.mean() * prior.mean(), cavity.precision);
  if (!floor) return std::nullopt;
  return Tilted::anchored(tilted.mean(), std::max(tilted.variance(), *floor), tilted.log_mass());
}

/// A part of a mixture's tilted belief, whose anchored mass is scale·exp(level). Keeping those two apart
/// leaves one logarithm for the whole mixture.
struct Component {
  double mean;
  double variance;
  double scale;
  double level;

  /// weight·N(x; centre, spread)·cavity(x). The spread may be zero.
  Component(const Gaussian& cavity, double weight, double centre, double spread)
      : mean(centre), variance(spread), scale(weight), level(0) {
    if (spread == 0) return;
    const double shrink = 1 / (1 + cavity.precision * spread);
    mean = (centre + spread * cavity.precision_mean) * shrink;
    variance = spread * shrink;
    scale = std::max(weight * std::sqrt(shrink), std::numeric_limits<double>::denorm_min());
    level = -0.5 * (mean - centre) * ((mean - centre) / spread);
  }

  void add(const Gaussian& cavity, const Component& other) {
    const double excess = other.level - level + cavity.log_ratio(other.mean, mean);
    const double odds = std::exp(-std::abs(excess));
    const double own = excess > 0 ? odds * scale : scale;
    const double others = excess > 0 ? other.scale : odds * other.scale;
    const double top = excess > 0 ? other.mean : mean;
    const double gap = other.mean - mean;
    scale = own + others;
    const double own_share = own / scale;
    const double other_share = others / scale;
    mean = own > others ? mean + other_share * gap : other.mean - own_share * gap;
    variance = own_share * variance + other_share * other.variance + (own_share * gap) * (other_share * gap);
    level = (excess > 0 ? other.level : level) + cavity.log_ratio(top, mean);
  }

  Tilted tilted() const { return Tilted::anchored(mean, variance, level + std::log(scale)); }
};

double sum(const std::vector<double>& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

Mixture normalised(const Mixture& mixture) {
  const double total = sum(mixture.weights);
  Mixture kept;
  for (std::size_t k = 0; k < mixture.weights.size(); ++k) {
    if (mixture.weights[k] == 0) continue;
    kept.weights.push_back(mixture.weights[k] / total);
    kept.means.push_back(mixture.means[k]);
    kept.variances.push_back(mixture.variances[k]);
  }
  return kept;
}

}  // namespace

void GaussianPrior::validate() const {
  detail::require_keys(*this);
  if (!std::isfinite(1 / variance) || !std::isfinite(mean / variance)) {
    detail::refuse(name, "variance", variance,
                   "large enough for mean / variance and 1 / variance to be finite");
  }
}

double GaussianPrior::log_density(double x) const {
  return -0.5 * (std::log(detail::two_pi * variance) + (x - mean) * ((x - mean) / variance));
}

std::optional<Tilted> GaussianPrior::tilted(const Gaussian& cavity) const {
  if (1 + cavity.precision * variance <= 0) return std::nullopt;
  return detail::gaussian_piece(cavity, 1, mean, variance);
}

Outcome GaussianPrior::send(std::size_t /*slot*/, const Messages& /*cavities*/, MutableParameters out) const {
  store(Gaussian::from_moments(mean, variance), out);
  return Outcome::sent;
}

std::optional<double> GaussianPrior::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  const auto cavity = cavities.get<Gaussian>(0);
  const auto moments = tilted(cavity);
  if (!moments) return std::nullopt;
  return moments->log_mass() + cavity.log_ratio(moments->mean(), beliefs.get<Gaussian>(0).mean());
}

void Mixture::validate() const {
  detail::require_keys(*this);
  detail::require_weights(name, "weights", weights);
  detail::require_size(name, "means", means.size(), weights.size(), "as weights has");
  detail::require_size(name, "variances", variances.size(), weights.size(), "as weights has");
}

std::optional<Tilted> Mixture::tilted(const Gaussian& cavity) const {
  if (!normalises(cavity)) return std::nullopt;
  const double total = sum(weights);
  const auto moments = [&](const Gaussian& given) {
    std::size_t k = 0;
    while (weights[k] == 0) ++k;
    Component all(given, weights[k] / total, means[k], variances[k]);
    while (++k < weights.size()) {
      if (weights[k] > 0) all.add(given, {given, weights[k] / total, means[k], variances[k]});
    }
    return all.tilted();
  };
  bool has_points = false;
  for (const double variance : variances) has_points = has_points || variance == 0;
  return has_points ? with_floor(cavity, moments) : moments(cavity);
}

void SpikeSlab::validate() const { detail::require_keys(*this); }

std::optional<Tilted> SpikeSlab::tilted(const Gaussian& cavity) const {
  if (!normalises(cavity)) return std::nullopt;
  if (density == 1) return detail::gaussian_piece(cavity, 1, mean, variance);
  if (density == 0)
    return Tilted::anchored(0, relative_floor * variance / std::max(1.0, cavity.precision * variance), 0);
  return with_floor(cavity, [&](const Gaussian& given) {
    Component all(given, 1 - density, 0, 0);
    all.add(given, {given, density, mean, variance});
    return all.tilted();
  });
}

void Discrete::validate() const {
  detail::require_keys(*this);
  if (values.empty()) throw InvalidArgument("discrete: values is empty, but must hold at least one");
  if (weights.empty()) return;
  detail::require_size(name, "weights", weights.size(), values.size(), "as values has");
  detail::require_weights(name, "weights", weights);
}

std::optional<Tilted> Discrete::tilted(const Gaussian& cavity) const {
  const auto weight = [&](std::size_t k) { return weights.empty() ? 1.0 : weights[k]; };
  const double total = weights.empty() ? static_cast<double>(values.size()) : sum(weights);
  return with_floor(cavity, [&](const Gaussian& given) {
    std::size_t top = 0;
    for (std::size_t k = 1; k < values.size(); ++k) {
      if (weight(top) == 0 || (weight(k) > 0 && given.log_ratio(values[k], values[top]) > 0)) top = k;
    }
    // A running mean and sum of squares, so that the variance is never a difference.
    double mass = weight(top);
    double offset = 0;
    double squares = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (k == top || weight(k) == 0) continue;
      const double part = weight(k) * std::exp(given.log_ratio(values[k], values[top]));
      const double gap = values[k] - values[top] - offset;
      const double share = part / (mass + part);
      squares += mass * share * gap * gap;
      offset += share * gap;
      mass += part;
    }
    return detail::piece_at(given, values[top], offset, squares / mass, std::log(mass / total));
  });
}

std::optional<Mixture> as_mixture(const AnyFactor& factor) {
  if (const auto* mixture = factor.get_if<Mixture>()) return normalised(*mixture);
  if (const auto* prior = factor.get_if<GaussianPrior>())
    return Mixture{{1}, {prior->mean}, {prior->variance}};
  if (const auto* prior = factor.get_if<SpikeSlab>()) {
    return normalised({{1 - prior->density, prior->density}, {0, prior->mean}, {0, prior->variance}});
  }
  if (const auto* prior = factor.get_if<Discrete>()) {
    const std::size_t count = prior->values.size();
    return normalised({prior->weights.empty() ? std::vector(count, 1.0) : prior->weights, prior->values,
                       std::vector(count, 0.0)});
  }
  return std::nullopt;
}

}  // namespace cavity
