#pragma once

#include <optional>
#include <vector>

#include "cavity/core/options.hpp"
#include "run/convergence.hpp"
#include "run/learner.hpp"
#include "run/progress.hpp"
#include "update/updater.hpp"

namespace cavity::detail {

/// Takes a network through the stages, and decides when and how the run ends.
///
/// A run that is cut short, by max_sweeps or by its observer, still has to give an answer. That disturbs it:
/// the exact factors send, and a tentative stage is undone. So it first keeps the moment after its last
/// sweep, and resumes from there as if it had never been cut.
class Run {
 public:
  /// All of a run but its scheduler and its history. Saving into one again does not allocate.
  struct Checkpoint {
    Moment now;
    Moment pause;
  };

  /// The options must have been resolved. A restart must follow.
  Run(Network& network, Learner& learner, Options options);

  /// Begins a new run from the present messages and parameters, or from their starts.
  void restart();
  void expect_fall(double fall) { progress_.amplification = fall; }
  void restart_cold(std::span<const double> parameters = {});

  /// Binds these values to the first parameters. The rest keep theirs.
  void set_parameters(std::span<const double> values);

  /// Gives a run that ended at max-sweeps or stopped as many sweeps again.
  void resume();

  /// One sweep, unless the run has ended. `engine` is for the observer. Unless the run is `in_slices`, a
  /// tentative stage that runs out of sweeps has failed.
  void step(Scheduler& scheduler, const Engine& engine, bool in_slices);

  /// Has the exact factors send once more.
  void close();

  /// Loading keeps as much of the present history as the checkpoint had.
  void save(Checkpoint& checkpoint);
  void load(const Checkpoint& checkpoint);
  void set_history(const std::vector<double>& residuals) { progress_.summary.residuals = residuals; }

  bool has_ended() const { return progress_.phase == Progress::Phase::ended; }
  const Progress& progress() const { return progress_; }
  const Topology& scheduled_topology() const { return updater_.topology(); }
  const Options& options() const { return options_; }

 private:
  const Stage& stage() const { return options_.stages[progress_.stage]; }
  double tolerance() const { return stage().tolerance.value_or(options_.tolerance); }
  bool has_sweeps() const { return progress_.summary.sweeps < progress_.sweep_limit; }
  bool stage_has_run(std::optional<int> sweeps) const { return sweeps && progress_.stage_sweeps >= *sweeps; }
  bool stage_gives_up() const;
  void save(Moment& moment);
  void load(const Moment& moment);
  void set_rules(bool damps_exact);
  void enter_stage(std::size_t index);
  bool sweep(Scheduler& scheduler, const Engine& engine);
  void conclude(bool proceed, bool in_slices);
  std::optional<Status> judge(bool proceed);
  std::optional<Status> examine();
  void measure_departure(StageReport& report);
  void end_stage(Status status, bool in_slices);

  Network& network_;
  Learner& learner_;
  Options options_;
  Progress progress_;
  Moment pause_;
  Rules rules_;
  std::optional<Previewer> previewer_;
  Proposer proposer_;
  Updater updater_;
  ConvergenceTest test_;
  std::size_t live_edges_ = 0;
  std::vector<double> scratch_;
};

}  // namespace cavity::detail
