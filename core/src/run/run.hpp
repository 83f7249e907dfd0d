#pragma once

#include <optional>
#include <vector>

#include "run/accelerator.hpp"
#include "cavity/core/scheduler.hpp"
#include "parameters/em.hpp"
#include "run/step_control.hpp"
#include "update/updater.hpp"

namespace cavity::detail {

/// The place in a run. With the sites, it is all that a snapshot holds.
struct Progress {
  Summary summary;
  std::vector<double> parameters;
  std::vector<Pace> paces;
  bool ended = false;
  int sweep_limit = 0;
  std::size_t stage = 0;
  int stage_sweeps = 0;
  StepControl control;
  std::optional<Accelerator> accelerator;

  /// By how much the last test's joint residual exceeded its largest single one. A sweep must be that much
  /// quieter before the next test.
  double amplification = 1;

  /// If the run is blocked, the update or the belief at fault.
  std::optional<Obstacle> obstacle;
  std::optional<VariableId> improper_variable;

  /// The answer that a tentative stage falls back on.
  std::vector<double> fallback_sites;
  std::vector<double> fallback_parameters;
  double fallback_residual = 0;
};

/// Takes a network through the stages, and decides when and how the run ends.
class Run {
 public:
  /// The options must have been resolved.
  Run(Network& network, Scheduler scheduler, Options options);

  void restart();

  /// Puts the parameters at their starting values, which a cold start must follow; or into the factors as
  /// they stand.
  void reset_parameters();
  void apply_parameters() { learner_.apply(progress_.parameters, true); }

  /// Gives a run that ended at max-sweeps or stopped as many sweeps again.
  void resume();

  /// One sweep. `engine` is for the observer.
  void step(const Engine& engine);

  /// Has the exact factors send once more.
  void close();

  Progress& progress() { return progress_; }
  const Progress& progress() const { return progress_; }
  const Options& options() const { return options_; }
  const Scheduler& scheduler() const { return scheduler_; }

 private:
  const Stage& stage() const { return options_.stages[progress_.stage]; }
  double tolerance() const { return stage().tolerance.value_or(options_.tolerance); }
  Rules rules(int stage_sweep);
  void enter_stage(std::size_t index);
  std::optional<Status> judge(bool proceed);
  std::optional<Status> examine();
  std::optional<VariableId> find_improper_belief();
  double departure();
  void end_stage(Status status);

  Network& network_;
  Scheduler scheduler_;
  Options options_;
  Progress progress_;
  Updater updater_;
  Learner learner_;
  bool constrained_ = false;  ///< Whether the last sweep, or the test after it, constrained a site.
  double learned_move_ = 0;   ///< The residual of the parameters' last change.
  std::optional<bool> has_cycles_;
  std::vector<double> scratch_;
};

}  // namespace cavity::detail
