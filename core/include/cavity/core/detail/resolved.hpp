#pragma once

#include <cmath>
#include <limits>

#include "cavity/core/gaussian.hpp"

/// For the evidence of messages that are narrower than the spacing of doubles at their mean. No double then
/// lies near the peak, and the fall from the peak to the nearest one would swamp every other term.
namespace cavity::detail {

/// message.slope(x), or zero where x is the mean to within rounding.
inline double resolved_slope(const Gaussian& message, double x) {
  constexpr double rounding = 16 * std::numeric_limits<double>::epsilon();
  const double slope = message.slope(x);
  return std::abs(slope) <= rounding * std::abs(message.precision_mean) ? 0 : slope;
}

/// message.log_ratio(x, from), by that slope.
inline double resolved_log_ratio(const Gaussian& message, double x, double from) {
  return (x - from) * resolved_slope(message, 0.5 * x + 0.5 * from);
}

/// A belief cannot hold a variance of zero. This one is below the rounding of the mean.
inline double least_variance(double mean) { return std::max(1e-40 * mean * mean, 1e-200); }

/// The squared residual of `rows` observations, or zero if that is within their rounding and far beyond their
/// noise. `power` is their own sum of squares.
inline double resolved_misfit(double misfit, double power, double rows, double noise) {
  return misfit < 1e-26 * power && misfit > 10 * rows * noise ? 0 : misfit;
}

}  // namespace cavity::detail
