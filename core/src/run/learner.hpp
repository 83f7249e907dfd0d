#pragma once

#include <span>

#include "run/parameter_step.hpp"

namespace cavity::detail {

/// What a run asks of whatever sets the graph's parameters. The run keeps their values.
class Learner {
 public:
  /// Writes the values into the factors. Unless `warm`, a cold start must follow.
  virtual void bind(std::span<const double> values, bool warm) = 0;

  /// Moves the values after a sweep, and binds them. It returns the residual that no update will show.
  /// `rms_residual` and `step` are the sweep's.
  virtual double learn(std::span<double> values, std::span<ParameterStep> steps, double rms_residual,
                       double step) = 0;

 protected:
  ~Learner() = default;
};

}  // namespace cavity::detail
