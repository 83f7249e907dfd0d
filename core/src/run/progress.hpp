#pragma once

#include <optional>
#include <vector>

#include "run/accelerator.hpp"
#include "run/parameter_step.hpp"
#include "run/step_control.hpp"
#include "update/tally.hpp"

namespace cavity::detail {

/// The place in a run. Whatever one sweep leaves for the next belongs here, so that a copy goes on alike.
struct Progress : Tally {
  enum class Phase : std::uint8_t {
    ready,  ///< For a sweep.
    swept,  ///< The last sweep has not been judged.
    ended,
  };
  Phase phase = Phase::ready;
  int sweep_limit = 0;
  std::size_t stage = 0;
  int stage_sweeps = 0;
  StepControl control;
  std::optional<Accelerator> accelerator;

  std::vector<double> parameters;
  std::vector<ParameterStep> parameter_steps;
  double parameter_residual = 0;  ///< Of their last change.

  /// By how much the last test's joint residual exceeded its largest single one. A sweep must be that much
  /// quieter before the next test. It is below one where the residual is known to fall fast.
  double amplification = 1;

  /// If the run is blocked, the update or the belief at fault.
  std::optional<Obstacle> obstacle;
  std::optional<VariableId> improper_variable;

  /// The answer that a tentative stage falls back on.
  std::vector<double> fallback_sites;
  std::vector<double> fallback_parameters;
  double fallback_residual = 0;

  /// The run was cut short, and has kept the moment from which to resume.
  bool paused = false;
};

/// A run at one moment. Its summary leaves out the residuals' history, which a run only adds to.
struct Moment {
  std::vector<double> sites;
  Progress progress;
};

}  // namespace cavity::detail
