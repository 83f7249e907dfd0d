#include <numeric>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/resolved.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/complex.hpp"
#include "scalar/pieces.hpp"

namespace cavity {
namespace {

/// A part of a tilted belief. As in Tilted, its mass is anchored at its mean.
struct Disc {
  Complex mean;
  double variance;
  double log_mass;
};

/// weight·CN(x; mean, variance)·cavity(x), for 1 + precision·variance > 0. The variance may be zero.
Disc disc(const ComplexGaussian& cavity, double weight, Complex mean, double variance) {
  const Tilted real = detail::gaussian_piece(cavity.real(), weight, mean.real(), variance / 2);
  const Tilted imag = detail::gaussian_piece(cavity.imag(), 1, mean.imag(), variance / 2);
  return {{real.mean(), imag.mean()}, 2 * real.variance(), real.log_mass() + imag.log_mass()};
}

double log_odds(const ComplexGaussian& cavity, const Disc& b, const Disc& a) {
  return b.log_mass - a.log_mass + cavity.log_ratio(b.mean, a.mean);
}

Disc merge(const ComplexGaussian& cavity, Disc heavy, Disc light) {
  if (light.log_mass == -detail::infinity) return heavy;
  const double excess = log_odds(cavity, light, heavy);
  if (excess > 0) std::swap(heavy, light);
  const double odds = std::exp(-std::abs(excess));
  const double share = odds / (1 + odds);
  const Complex gap = light.mean - heavy.mean;
  const Complex mean = heavy.mean + share * gap;
  return {mean, (1 - share) * (heavy.variance + share * std::norm(gap)) + share * light.variance,
          heavy.log_mass + std::log1p(odds) + cavity.log_ratio(heavy.mean, mean)};
}

std::optional<Disc> tilt(const ComplexGaussianPrior& prior, const ComplexGaussian& cavity) {
  if (1 + cavity.precision * prior.variance <= 0) return std::nullopt;
  return disc(cavity, 1, prior.mean, prior.variance);
}

std::optional<Disc> tilt(const ComplexSpikeSlab& prior, const ComplexGaussian& cavity) {
  if (prior.density == 0) return Disc{0, 0, 0};
  if (1 + cavity.precision * prior.variance <= 0) return std::nullopt;
  return merge(cavity, disc(cavity, prior.density, prior.mean, prior.variance),
               {0, 0, std::log1p(-prior.density)});
}

std::optional<Disc> tilt(const ComplexDiscrete& prior, const ComplexGaussian& cavity) {
  const auto point = [&](std::size_t k) {
    return Disc{prior.values[k], 0, prior.weights.empty() ? 0 : std::log(prior.weights[k])};
  };
  Disc all = point(0);
  for (std::size_t k = 1; k < prior.values.size(); ++k) all = merge(cavity, all, point(k));
  all.log_mass -=
      std::log(prior.weights.empty() ? static_cast<double>(prior.values.size())
                                     : std::accumulate(prior.weights.begin(), prior.weights.end(), 0.0));
  return all;
}

/// `least_scale` stands in for the prior's spread where that is zero.
template <class Prior>
Outcome send_floored(const Prior& prior, double least_scale, const Messages& cavities,
                     MutableParameters out) {
  const auto cavity = cavities.get<ComplexGaussian>(0);
  std::optional<Disc> tilted = tilt(prior, cavity);
  if (!tilted) return Outcome::improper;
  if (tilted->variance * cavity.precision < detail::relative_floor) {
    const Disc own = tilt(prior, {}).value();
    const auto floor = detail::variance_floor(
        own.variance > 0 ? own.variance : std::norm(own.mean) + least_scale, cavity.precision);
    if (!floor) return Outcome::waiting;
    tilted->variance = std::max(tilted->variance, *floor);
  }
  store(ComplexGaussian::from_moments(tilted->mean, tilted->variance), out);
  return Outcome::sent;
}

template <class Prior>
std::optional<double> centred_mass(const Prior& prior, const Messages& cavities, const Messages& beliefs) {
  const auto cavity = cavities.get<ComplexGaussian>(0);
  const std::optional<Disc> tilted = tilt(prior, cavity);
  if (!tilted) return std::nullopt;
  const Complex centre = beliefs.get<ComplexGaussian>(0).mean();
  return tilted->log_mass + detail::resolved_log_ratio(cavity.real(), tilted->mean.real(), centre.real()) +
         detail::resolved_log_ratio(cavity.imag(), tilted->mean.imag(), centre.imag());
}

}  // namespace

void ComplexGaussianPrior::validate() const { detail::require_keys(*this); }

Outcome ComplexGaussianPrior::send(std::size_t /*slot*/, const Messages& /*cavities*/,
                                   MutableParameters out) const {
  store(ComplexGaussian::from_moments(mean, variance), out);
  return Outcome::sent;
}

std::optional<double> ComplexGaussianPrior::log_normaliser(const Messages& cavities,
                                                           const Messages& beliefs) const {
  return centred_mass(*this, cavities, beliefs);
}

Statistic ComplexGaussianPrior::statistic(Learn /*which*/, std::size_t component,
                                          const Messages& cavities) const {
  return ComplexSpikeSlab{1, mean, variance}.statistic(ComplexSpikeSlab::Learn::variance, component,
                                                       cavities);
}

void ComplexSpikeSlab::validate() const { detail::require_keys(*this); }

Outcome ComplexSpikeSlab::send(std::size_t /*slot*/, const Messages& cavities, MutableParameters out) const {
  return send_floored(*this, variance, cavities, out);
}

std::optional<double> ComplexSpikeSlab::log_normaliser(const Messages& cavities,
                                                       const Messages& beliefs) const {
  return centred_mass(*this, cavities, beliefs);
}

Statistic ComplexSpikeSlab::statistic(Learn which, std::size_t /*component*/,
                                      const Messages& cavities) const {
  const auto cavity = cavities.get<ComplexGaussian>(0);
  const std::optional<Disc> whole = tilt(*this, cavity);
  if (!whole || density == 0) return {};
  const Disc slab = disc(cavity, density, mean, variance);
  const double share = std::min(1.0, std::exp(log_odds(cavity, slab, *whole)));
  if (which == Learn::density) return {share, 1};
  return {share * (slab.variance + std::norm(slab.mean - mean)), share};
}

void ComplexDiscrete::validate() const {
  detail::require_keys(*this);
  if (values.empty()) throw InvalidArgument("complex-discrete: values is empty, but must hold at least one");
  if (weights.empty()) return;
  detail::require_size(name, "weights", weights.size(), values.size(), "as values has");
  detail::require_weights(name, "weights", weights);
}

Outcome ComplexDiscrete::send(std::size_t /*slot*/, const Messages& cavities, MutableParameters out) const {
  return send_floored(*this, 0, cavities, out);
}

std::optional<double> ComplexDiscrete::log_normaliser(const Messages& cavities,
                                                      const Messages& beliefs) const {
  return centred_mass(*this, cavities, beliefs);
}

}  // namespace cavity
