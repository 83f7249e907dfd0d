#include "cavity/factors/nonlinear.hpp"
#include "nonlinear/lattice.hpp"
#include "small/conjugacy.hpp"

namespace cavity {
namespace {

/// Given x the rest is Gaussian, so only x is integrated numerically. Of the two factors that is the one
/// further from zero. The moments are those of x, of y and z given x, and of their variances given x.
struct ProductIntegral {
  explicit ProductIntegral(const Messages& cavities) {
    const auto first = cavities.get<Gaussian>(0);
    const auto second = cavities.get<Gaussian>(1);
    const auto z = cavities.get<Gaussian>(2);
    if (!first.is_proper() || !second.is_proper() || z.is_negative()) return;
    is_swapped = first.precision_mean * first.mean() < second.precision_mean * second.mean();
    const Gaussian x = is_swapped ? second : first;
    const Gaussian y = is_swapped ? first : second;
    origin = x.mean() * y.mean();
    const JointBelief guess{Vector::Constant(1, x.mean()), Matrix::Constant(1, 1, x.variance())};
    tilted = detail::integrate_jointly(guess, [&](const Matrix& points) {
      Matrix given(points.rows(), 5);
      for (Eigen::Index i = 0; i < points.rows(); ++i) {
        const double at = points(i, 0);
        const double variance = 1 / (y.precision + z.precision * at * at);
        const double pull = at * z.slope(at * y.mean());
        const double mean = y.mean() + variance * pull;
        given(i, 0) = x.log_ratio(at, x.mean()) + z.log_ratio(at * y.mean(), origin) +
                      0.5 * (variance * pull * pull + std::log(variance * y.precision));
        given(i, 1) = mean;
        given(i, 2) = at * mean;
        given(i, 3) = variance;
        given(i, 4) = at * at * variance;
      }
      return given;
    });
    if (tilted) tilted->log_normaliser -= x.log_partition_about(x);
  }

  /// With the first two cavities normalised, and the last scaled to one at `origin`.
  std::optional<JointTilted> tilted;
  double origin = 0;
  bool is_swapped = false;
};

}  // namespace

Outcome Product::send(std::size_t slot, const Messages& cavities, MutableParameters out) {
  const auto x = cavities.get<Gaussian>(0);
  const auto y = cavities.get<Gaussian>(1);
  if (is_flat(cavities[2]) && x.is_proper() && y.is_proper()) {
    if (slot < 2) return detail::sent(cavities.get<Gaussian>(slot), out);
    const double variance =
        (x.mean() * x.mean() + x.variance()) * y.variance() + y.mean() * y.mean() * x.variance();
    return detail::sent(Gaussian::from_moments(x.mean() * y.mean(), variance), out);
  }
  const ProductIntegral integral(cavities);
  if (!integral.tilted) return detail::outcome_of_failure(cavities);
  const auto j = static_cast<Eigen::Index>(integral.is_swapped && slot < 2 ? 1 - slot : slot);
  const JointTilted& tilted = *integral.tilted;
  return detail::sent(
      Gaussian::from_moments(tilted.mean[j], tilted.covariance(j, j) + (j > 0 ? tilted.mean[j + 2] : 0)),
      out);
}

std::optional<double> Product::log_normaliser(const Messages& cavities, const Messages& beliefs) {
  const ProductIntegral integral(cavities);
  if (!integral.tilted) return std::nullopt;
  double total = integral.tilted->log_normaliser +
                 cavities.get<Gaussian>(2).log_ratio(integral.origin, beliefs.get<Gaussian>(2).mean());
  for (std::size_t slot = 0; slot < 2; ++slot)
    total += cavities.get<Gaussian>(slot).log_partition_about(beliefs.get<Gaussian>(slot));
  return total;
}

}  // namespace cavity
