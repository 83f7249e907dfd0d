#pragma once

#include <functional>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

#include "cavity/core/factor.hpp"

namespace cavity {

/// Any factor on one Gaussian variable, given by its logarithm:
///
///     graph.add_factor(LogDensity{[](double x) { return -std::pow(x, 4); }}, x);
///
/// It is integrated by adaptive quadrature around each mode of the tilted belief, to about ten digits, in a
/// few hundred evaluations. Kinks, jumps, several modes and any units are fine. A peak can be missed only if
/// it is narrow and rides on a broader part that hides its flanks: list such places as landmarks.
struct LogDensity {
  static constexpr std::string_view name = "log-density";

  /// It need not be normalised, and may be −infinity. NaN or +infinity throws InvalidArgument. The parallel
  /// scheduler calls it from several threads.
  std::function<double(double)> log_density;

  /// The factor is zero outside these bounds, and the function is called only strictly between them.
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();

  /// Places to search around, beside the cavity and the bounds. By default, zero.
  std::vector<double> landmarks{};

  void validate() const;
  bool covers(double x) const { return x > lower && x < upper; }
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

}  // namespace cavity
