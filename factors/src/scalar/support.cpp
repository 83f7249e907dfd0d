#include "scalar/support.hpp"

#include <algorithm>
#include <numeric>

#include "cavity/core/detail/special.hpp"
#include "cavity/factors/likelihoods.hpp"
#include "cavity/factors/log_density.hpp"
#include "cavity/factors/powered.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/factors/weighted.hpp"

namespace cavity::detail {

Support support_of(const AnyFactor& factor) {
  if (const auto* f = factor.get_if<Powered>()) return support_of(f->factor);
  if (const auto* f = factor.get_if<Weighted>()) return support_of(f->factor);
  if (const auto* f = factor.get_if<GaussianPrior>())
    return {.landmarks = {f->mean}, .scale = std::sqrt(f->variance)};
  if (const auto* f = factor.get_if<Laplace>()) return {.landmarks = {f->location}, .scale = f->scale};
  if (const auto* f = factor.get_if<StudentT>()) return {.landmarks = {f->location}, .scale = f->scale};
  if (const auto* f = factor.get_if<Exponential>()) return {.lower = 0, .scale = 1 / f->rate};
  if (const auto* f = factor.get_if<Uniform>())
    return {.lower = f->lower, .upper = f->upper, .scale = f->upper - f->lower};
  if (const auto* f = factor.get_if<Mixture>()) return {.landmarks = {f->means.begin(), f->means.end()}};
  if (const auto* f = factor.get_if<LogDensity>())
    return {f->lower, f->upper, {f->landmarks.begin(), f->landmarks.end()}};
  if (const auto* f = factor.get_if<Interval>()) {
    if (f->noise_variance == 0) return {.lower = f->lower, .upper = f->upper};
    return {.landmarks = {std::isfinite(f->lower) ? f->lower : 0, std::isfinite(f->upper) ? f->upper : 0},
            .scale = std::sqrt(f->noise_variance)};
  }
  return {};
}

double log_density_without_atoms(const Mixture& mixture, double x) {
  double total = -infinity;
  for (std::size_t k = 0; k < mixture.weights.size(); ++k) {
    if (mixture.variances[k] == 0) continue;
    const double term =
        std::log(mixture.weights[k]) + GaussianPrior{mixture.means[k], mixture.variances[k]}.log_density(x);
    total = log_sum_exp(std::array{total, term});
  }
  return total - std::log(std::accumulate(mixture.weights.begin(), mixture.weights.end(), 0.0));
}

std::optional<double> log_density_of(const AnyFactor& factor, double x) {
  const auto* mixture = factor.get_if<Mixture>();
  if (mixture == nullptr) return factor.model().log_density(x);
  if (std::ranges::find(mixture->variances, 0.0) != mixture->variances.end()) return std::nullopt;
  return log_density_without_atoms(*mixture, x);
}

}  // namespace cavity::detail
