#include "latent/regression_scales.hpp"

#include <array>

#include "cavity/core/detail/require_matrix.hpp"
#include "latent/observed.hpp"
#include "latent/spreads.hpp"
#include "learning/hyperprior.hpp"

namespace cavity {
namespace {

/// Where observations alone say that the latent values are. Labels do not, and their scale is one.
class LatentValues {
 public:
  void add(const Gaussian& site) {
    means_.push_back(site.mean());
    least_variance_ = std::min(least_variance_, site.variance());
  }

  std::size_t size() const { return means_.size(); }
  double centre() const { return means_.empty() ? 0 : means().mean(); }
  double spread() const {
    return means_.empty() ? 1 : (means().array() - centre()).square().mean() + least_variance_;
  }

 private:
  Eigen::Map<const Vector> means() const { return {means_.data(), std::ssize(means_)}; }

  std::vector<double> means_;
  double least_variance_ = std::numeric_limits<double>::infinity();
};

/// With `starts`, a factor that has no moments of its own counts by the site that it declares.
LatentValues latent_values(const VectorView& observations, const Likelihood& likelihood, bool starts) {
  LatentValues values;
  if (likelihood.is_categorical()) return values;
  for (Eigen::Index i = 0; i < observations.size(); ++i) {
    const AnyFactor factor = detail::factor_for("regression", likelihood, observations[i],
                                                [i] { return "observations[" + std::to_string(i) + "]"; });
    std::array<double, 2> declared{};
    if (starts) factor.model().start(declared);
    const std::optional<Tilted> own = factor.tilted(Gaussian::flat());
    const Gaussian site = own ? own->belief() : load<Gaussian>(declared);
    if (site.is_proper()) values.add(site);
  }
  return values;
}

}  // namespace

RegressionGuess guess(const Matrix& features, const VectorView& observations, const Likelihood& likelihood) {
  return detail::guess_regression(detail::Features(features), observations, likelihood);
}

RegressionGuess detail::guess_regression(const Features& features, const VectorView& observations,
                                         const Likelihood& likelihood) {
  const LatentValues latent =
      latent_values(observations, detail::settled("regression", likelihood, observations), true);
  const double spread = latent.spread();
  const auto rows = static_cast<double>(features.rows());
  const auto columns = static_cast<double>(features.columns());
  const Vector variances = features.variances();
  const double power = variances.sum() > 0 ? variances.sum() : features.squared_norm() / rows;
  const double mean_square = power > 0 ? spread / power : spread;
  // Features that are far from zero move the intercept: by coefficients of one size, or each in its own
  // units.
  const Vector offsets = features.means().cwiseAbs2();
  const double reach = spread + std::pow(latent.centre(), 2) + mean_square * offsets.sum();
  const double own_reach =
      spread * (variances.array() > 0).select(offsets.cwiseQuotient(variances), 0.0).sum() / columns;
  return {{.density = std::min(0.5, rows / (2 * columns)), .mean_square = mean_square},
          {0, 100 * std::max(reach, own_reach / 4)}};
}

detail::Plausible detail::plausible_sizes(const Features& features, const VectorView& observations,
                                          const Likelihood& likelihood) {
  const LatentValues latent = latent_values(observations, likelihood, false);
  const auto rows = static_cast<double>(features.rows());
  Plausible plausible = plausible_sizes(rows, static_cast<double>(features.columns()),
                                        features.squared_norm(), rows * latent.spread());
  if (std::cmp_equal(latent.size(), observations.size())) return plausible;
  // A standard deviation of the least feature moves the latent value by two of its own.
  const Vector variances = features.variances();
  const double least = (variances.array() > 0).select(variances, HUGE_VAL).minCoeff();
  const double power = std::isfinite(least) ? least : features.squared_norm() / rows;
  plausible.most = 4 * latent.spread() / power;
  return plausible;
}

}  // namespace cavity
