#pragma once

#include <algorithm>
#include <limits>

#include "cavity/core/result.hpp"
#include "cavity/factors/priors.hpp"
#include "mixtures.hpp"

namespace cavity::detail {

/// What a preset's result holds where a belief does not normalise. Its status then says so.
inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// The tilted belief's mass away from zero.
inline double inclusion(const AnyFactor& prior, const Gaussian& cavity, const Tilted& tilted) {
  const auto* smooth = prior.get_if<Mixture>();
  if (smooth != nullptr && std::ranges::min(smooth->variances) > 0) return 1;
  double at_zero = 0;
  if (const auto* sparse = prior.get_if<SpikeSlab>()) {
    at_zero = 1 - sparse->density;
  } else if (const auto mixture = as_mixture(prior)) {
    for (std::size_t k = 0; k < mixture->weights.size(); ++k) {
      if (mixture->means[k] == 0 && mixture->variances[k] == 0) at_zero += mixture->weights[k];
    }
  }
  if (at_zero == 0) return 1;
  return std::max(0.0,
                  -std::expm1(std::log(at_zero) + cavity.log_ratio(0, tilted.mean()) - tilted.log_mass()));
}

/// Of each of a graph's first factors, which are priors, times its cavity.
class TiltedPriors {
 public:
  explicit TiltedPriors(Eigen::Index count) : inclusion(Vector::Zero(count)) {}

  void add(const Result& at, double weight) {
    Vector mean = Vector::Constant(inclusion.size(), undefined);
    Vector variance = mean;
    total_ += weight;
    for (FactorId n = 0; n < inclusion.size(); ++n) {
      const AnyFactor& prior = at.graph().factor(n);
      const auto cavity = at.cavity(n).as<Gaussian>();
      const std::optional<Tilted> tilted = prior.tilted(cavity);
      inclusion[n] +=
          weight / total_ * ((tilted ? detail::inclusion(prior, cavity, *tilted) : undefined) - inclusion[n]);
      if (!tilted) continue;
      mean[n] = tilted->mean();
      variance[n] = tilted->variance();
    }
    moments.add(mean, variance, weight);
  }

  MomentMixture moments;
  Vector inclusion;

 private:
  double total_ = 0;
};

}  // namespace cavity::detail
