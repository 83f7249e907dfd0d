#include "cavity/factors/log_density.hpp"

#include "cavity/core/detail/require.hpp"
#include "cavity/core/error.hpp"
#include "scalar/quadrature.hpp"

namespace cavity {

void LogDensity::validate() const {
  if (!log_density) throw InvalidArgument("log-density: the function is empty");
  detail::require_bounds(name, lower, upper);
  if (landmarks.size() > detail::most_landmarks) {
    detail::refuse(name, "the number of landmarks", static_cast<double>(landmarks.size()), "at most 200");
  }
  detail::require(name, "landmarks", landmarks, detail::Domain::finite);
}

std::optional<Tilted> LogDensity::tilted(const Gaussian& cavity) const {
  return detail::integrate(
      {.log_factor = log_density, .lower = lower, .upper = upper, .landmarks = landmarks}, cavity);
}

}  // namespace cavity
