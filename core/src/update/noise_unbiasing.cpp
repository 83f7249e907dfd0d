#include <cmath>

#include "cavity/core/policies.hpp"

namespace cavity {
namespace {

/// The tilted variance averaged over cavity means r ~ prior + N(0, noise). The tilted normaliser is the
/// density of r, so the factor itself supplies the weights. The trapezoid rule is halved until it has found
/// all the mass.
std::optional<double> average_variance(const PendingUpdate& update, double noise) {
  constexpr int most_intervals = 1 << 13;
  const auto prior = update.tilted_at(Gaussian::flat());
  if (!prior) return std::nullopt;
  const double deviation = std::sqrt(prior->variance() + noise);
  double mass = 0;
  double sum = 0;
  double previous = 0;
  for (int intervals = 32, stride = 1; intervals <= most_intervals; intervals *= 2, stride = 2) {
    const double step = 8.0 / intervals;
    for (int k = 1; k < intervals; k += stride) {
      const double t = k * step - 4;
      const Gaussian cavity = Gaussian::from_moments(prior->mean() + deviation * std::sinh(t), noise);
      const auto tilted = update.tilted_at(cavity);
      if (!tilted) return std::nullopt;
      const double weight =
          deviation * std::cosh(t) * std::exp(tilted->log_normaliser(cavity) - prior->log_mass());
      mass += weight;
      sum += weight * tilted->variance();
    }
    const double average = sum / mass;
    if (std::abs(mass * step - 1) < 1e-2 && std::abs(average - previous) < 1e-3 * average) return average;
    previous = average;
  }
  return std::nullopt;
}

}  // namespace

Decision NoiseUnbiasing::decide(const PendingUpdate& update) {
  if (!update.tilted || !update.cavity.is_proper()) return Decision::skipped;
  const auto cavity = update.cavity.as<Gaussian>();
  const auto tilted = update.tilted->as<Gaussian>();
  const auto average = average_variance(update, cavity.variance());
  if (!average || *average >= cavity.variance()) return Decision::skipped;
  const double bias = *average / (cavity.variance() - *average) * (tilted.mean() - cavity.mean());
  return update.replace(Gaussian::from_moments(tilted.mean() + bias, tilted.variance() + bias * bias));
}

}  // namespace cavity
