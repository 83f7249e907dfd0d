#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "cavity/core/options.hpp"

namespace cavity::detail {

/// Shortens a stage's step when its updates swing to and fro and the residual stops falling.
/// Shortening too soon costs sweeps, as the step never grows again; too late leaves a run in its oscillation.
class StepControl {
 public:
  StepControl() = default;
  explicit StepControl(const Stage& stage)
      : step_(stage.step),
        min_step_(std::min(stage.step, stage.min_step.value_or(stage.step))),
        adapts_(stage.min_step.has_value()) {}

  double step() const { return step_; }

  /// The step is as short as it may be, and the residual still does not fall.
  bool exhausted() const { return exhausted_; }

  /// `reversal` is the share of the sweep's movement that turned back on the sweep before.
  void record(double residual, double reversal) {
    if (!adapts_) return;
    // A run that converges gains at least a fixed share of its step in each sweep.
    if (residual < (1 - least_gain * step_) * best_) {
      best_ = residual;
      idle_ = 0;
      return;
    }
    // Steady travel is no fault of the step: a variance on its way to a floor keeps the residual at one for
    // long.
    idle_ += reversal > least_reversal ? 1 : travel_weight;
    // A short step needs more sweeps to show its effect.
    if (idle_ < patience / std::sqrt(step_)) return;
    exhausted_ = step_ == min_step_;
    step_ = std::max(min_step_, step_ * shrink);
    best_ = std::numeric_limits<double>::infinity();
    idle_ = 0;
  }

 private:
  static constexpr double least_gain = 0.05;
  static constexpr double least_reversal = 0.25;
  static constexpr double travel_weight = 0.1;
  static constexpr double patience = 3;
  static constexpr double shrink = 0.6;

  double step_ = 1;
  double min_step_ = 1;
  bool adapts_ = false;
  bool exhausted_ = false;
  double best_ = std::numeric_limits<double>::infinity();
  double idle_ = 0;
};

}  // namespace cavity::detail
