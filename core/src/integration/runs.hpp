#pragma once

#include <atomic>
#include <exception>
#include <mutex>
#include <optional>
#include <vector>

#include "cavity/core/engine.hpp"
#include "integration/axis.hpp"

namespace cavity::detail {

/// A place on the axes, and what a run there found.
struct Point {
  Vector place;
  double log_evidence = -HUGE_VAL;
  double log_posterior = -HUGE_VAL;  ///< Of the place, times the whole evidence.
  bool converged = false;

  bool has_weight() const { return log_posterior > -HUGE_VAL; }
};

/// Thrown when the observer stops the integration.
struct Stopped : std::exception {};

/// Runs a graph at places on its axes, with an engine for each thread. Which run starts from which does not
/// depend on the threads, so neither does the answer.
class Runs {
 public:
  using After = FunctionRef<void(Engine& engine, std::size_t index)>;

  /// The evidence is stationary at a fixed point, so the runs take the root of the tolerance. That is a bound
  /// on the last move. Where a cold run shows that the moves shrink fast, the last may be larger, as it is
  /// what remains after it that counts.
  Runs(Graph graph, std::vector<Axis> axes, Scheduler scheduler, const Options& options);

  const std::vector<Axis>& axes() const { return axes_; }
  Eigen::Index size() const { return std::ssize(axes_); }
  Vector values(const Vector& place) const;
  double log_prior(const Vector& place) const;

  /// Each `chain` of points in a row starts from `from`, or cold without it, and each point from the one
  /// before. `after` sees those that have weight, one at a time.
  void run(std::span<Point> points, std::size_t chain, const Mover::Place* from, After after);
  void run(std::span<Point> points, std::size_t chain, const Mover::Place* from) {
    run(points, chain, from, [](Engine& /*engine*/, std::size_t /*index*/) {});
  }

  /// One point. `reached` takes its messages, if it has weight.
  Point run(Vector place, const Mover::Place* from, Mover::Place& reached);

  /// A new engine that stands there, with these options. The threads' engines make room for it.
  Engine engine_at(const Vector& place, const Mover::Place* from, const Options& options);

  std::size_t count() const { return count_; }
  int sweeps() const { return sweeps_; }
  std::size_t updates() const { return updates_; }

 private:
  std::vector<double> parameters_at(const Vector& place, std::span<const double> others) const;
  void pace(double fall);
  void attempt(Engine& engine, Point& point, Start start, const Mover::Place* from);

  Graph graph_;
  std::vector<Axis> axes_;
  Scheduler scheduler_;
  Options options_;
  double tolerance_;
  std::optional<double> fall_;  ///< Of the residual in a sweep.
  std::vector<std::optional<Engine>> engines_;
  std::mutex mutex_;
  std::atomic<std::size_t> count_ = 0;
  std::atomic<std::size_t> updates_ = 0;
  int sweeps_ = 0;
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace cavity::detail
