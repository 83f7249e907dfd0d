#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cavity::detail {

/// How far a positive parameter follows EM in one sweep, in logarithms. It changes no fixed point.
///
/// Statistics of unsettled messages can be wrong by orders of magnitude, and a noise variance that follows
/// them down does not come back. So a change is cut while the messages move, and is at most a factor of two.
/// Where EM crawls one way instead, as it does towards zero, its changes are magnified. The constants were
/// chosen on random linear models of 10 to 160 unknowns.
class Pace {
 public:
  /// `unrest` is the root mean square of the sweep's residuals, and `step` the engine's.
  double change(double wanted, double unrest, double step) {
    const double most = std::numbers::ln2 * std::max(step, least_step);
    gain_ *= wanted * wanted_ > 0 ? growth : setback;
    gain_ = std::max(1.0, std::min(gain_, most / std::abs(wanted)));
    wanted_ = wanted;
    return std::clamp(wanted * gain_ / std::max(1.0, unrest / calm), -most, most);
  }

  /// How far it last asked to go.
  double urge() const { return gain_ * std::abs(wanted_); }

 private:
  static constexpr double calm = 0.1;
  static constexpr double growth = 1.3;
  static constexpr double setback = 0.3;
  static constexpr double least_step = 0.05;

  double gain_ = 1;
  double wanted_ = 0;
};

}  // namespace cavity::detail
