#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/detail/require.hpp"
#include "cavity/factors/priors.hpp"
#include "scalar/pieces.hpp"

namespace cavity {
namespace {

/// One component of a tilted mixture.
struct Responsibility {
  double share = 0;
  double mean = 0;
  double variance = 0;

  Statistic of_mean() const { return {share * mean, share}; }
  Statistic of_variance(double about) const {
    return {share * (variance + (mean - about) * (mean - about)), share};
  }
};

Responsibility responsibility(const Gaussian& cavity, const Tilted& whole, double weight, double mean,
                              double variance) {
  if (weight == 0) return {};
  const Tilted piece = detail::gaussian_piece(cavity, weight, mean, variance);
  return {std::min(1.0, std::exp(detail::log_odds(cavity, piece, whole))), piece.mean(), piece.variance()};
}

}  // namespace

Statistic GaussianPrior::statistic(Learn which, std::size_t /*component*/, const Messages& cavities) const {
  const auto whole = tilted(cavities.get<Gaussian>(0));
  if (!whole) return {};
  const Responsibility all{1, whole->mean(), whole->variance()};
  return which == Learn::mean ? all.of_mean() : all.of_variance(mean);
}

double& Mixture::parameter(Learn which, std::size_t component) {
  if (component >= weights.size()) {
    detail::refuse(name, "the component to learn", static_cast<double>(component),
                   fmt::format("below {}", weights.size()));
  }
  if (which == Learn::weights) return weights[component];
  return which == Learn::means ? means[component] : variances[component];
}

Statistic Mixture::statistic(Learn which, std::size_t component, const Messages& cavities) const {
  const auto cavity = cavities.get<Gaussian>(0);
  const auto whole = tilted(cavity);
  if (!whole) return {};
  double total = 0;
  for (const double weight : weights) total += weight;
  const Responsibility part =
      responsibility(cavity, *whole, weights[component] / total, means[component], variances[component]);
  if (which == Learn::weights) return {.sum = part.share * total, .weight = 1, .paced = false};
  return which == Learn::means ? part.of_mean() : part.of_variance(means[component]);
}

double& SpikeSlab::parameter(Learn which, std::size_t /*component*/) {
  if (which == Learn::density) return density;
  return which == Learn::mean ? mean : variance;
}

Statistic SpikeSlab::statistic(Learn which, std::size_t /*component*/, const Messages& cavities) const {
  const auto cavity = cavities.get<Gaussian>(0);
  const auto whole = tilted(cavity);
  if (!whole) return {};
  const Responsibility slab = responsibility(cavity, *whole, density, mean, variance);
  if (which == Learn::density) return {slab.share, 1};
  return which == Learn::mean ? slab.of_mean() : slab.of_variance(mean);
}

}  // namespace cavity
