#include "cavity/factors/powered.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/weighted.hpp"
#include "scalar/quadrature.hpp"
#include "scalar/support.hpp"

namespace cavity {
namespace {

bool has_density(const AnyFactor& factor) {
  const detail::Support support = detail::support_of(factor);
  double inside = std::isfinite(support.lower) ? support.lower + support.scale
                                               : std::min(0.0, support.upper - support.scale);
  if (std::isfinite(support.upper - support.lower)) inside = 0.5 * (support.lower + support.upper);
  return factor.is_scalar() && factor.get_if<Powered>() == nullptr && detail::log_density_of(factor, inside);
}

std::optional<Tilted> tilted_power(const AnyFactor& factor, double power, const Gaussian& cavity) {
  if (power == 1) return factor.tilted(cavity);
  const detail::Support support = detail::support_of(factor);
  const auto kernel = [&](double x) { return power * detail::log_density_of(factor, x).value(); };
  const std::span landmarks(support.landmarks.data(),
                            std::min(support.landmarks.size(), detail::most_landmarks));
  return detail::integrate({kernel, support.lower, support.upper, landmarks, support.scale}, cavity);
}

Gaussian own_site(const AnyFactor& factor) {
  if (const auto moments = factor.tilted(Gaussian::flat())) return moments->belief();
  std::array<double, 2> site{};
  factor.model().start(site);
  return load<Gaussian>(site);
}

}  // namespace

void Powered::validate() const {
  detail::require(name, "power", power, detail::Domain::fraction);
  if (factor.is_exact() || !has_density(factor)) {
    throw InvalidArgument(
        fmt::format("powered: the factor is {}, but must be a projecting scalar factor that has a density "
                    "and no point mass",
                    factor.name()));
  }
}

double Powered::log_density(double x) const { return power * detail::log_density_of(factor, x).value(); }
std::optional<Tilted> Powered::tilted(const Gaussian& cavity) const {
  return tilted_power(factor, power, cavity);
}
Gaussian Powered::start() const { return own_site(factor); }

void Weighted::validate() const {
  detail::require(name, "weight", weight, detail::Domain::positive);
  if (!has_density(factor)) {
    throw InvalidArgument(fmt::format(
        "weighted: the factor is {}, but must be a scalar factor that has a density and no point mass",
        factor.name()));
  }
}

double Weighted::log_density(double x) const { return weight * detail::log_density_of(factor, x).value(); }
std::optional<Tilted> Weighted::tilted(const Gaussian& cavity) const {
  return tilted_power(factor, weight, cavity);
}
Gaussian Weighted::start() const { return own_site(factor).power(weight); }

}  // namespace cavity
