#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace cavity::detail {

/// How far a positive parameter follows EM in one sweep, in logarithms. It changes no fixed point.
///
/// Statistics of unsettled messages can be wrong by orders of magnitude, and a noise variance that follows
/// them down does not come back. So a change is cut while the messages move, and is at most a factor of two.
/// Where EM crawls one way instead, as it does towards zero, its changes are magnified.
class ParameterStep {
 public:
  /// `step` is the engine's.
  double change(double wanted, double rms_residual, double step) {
    const double most = std::numbers::ln2 * std::max(step, least_step);
    gain_ *= wanted * wanted_ > 0 ? growth : setback;
    gain_ = std::max(1.0, std::min(gain_, most / std::abs(wanted)));
    wanted_ = wanted;
    return std::clamp(wanted * gain_ / std::max(1.0, rms_residual / calm), -most, most);
  }

  /// How far it last asked to go.
  double last_request() const { return gain_ * std::abs(wanted_); }

 private:
  /// Above this root mean square of the residuals, a change is cut in proportion.
  static constexpr double calm = 0.1;

  /// The gain's factors when EM keeps and reverses its direction. Their product is well below one, so that a
  /// parameter which swings loses its gain.
  static constexpr double growth = 1.3;
  static constexpr double setback = 0.3;

  /// A shorter step of the engine slows the parameter no further.
  static constexpr double least_step = 0.05;

  double gain_ = 1;
  double wanted_ = 0;
};

}  // namespace cavity::detail
