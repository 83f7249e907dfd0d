#include "integration/runs.hpp"

#include "cavity/core/detail/parallel_for.hpp"

namespace cavity::detail {

Runs::Runs(Graph graph, std::vector<Axis> axes, Scheduler scheduler, const Options& options)
    : graph_(std::move(graph)),
      axes_(std::move(axes)),
      scheduler_(std::move(scheduler)),
      options_(options),
      tolerance_(std::max(options.tolerance, std::sqrt(options.tolerance))),
      engines_(thread_count(options.threads)) {
  options_.tolerance = tolerance_;
  options_.threads = 1;
  options_.on_update = nullptr;
  options_.on_sweep = [this, observer = options.on_sweep](const SweepEvent& event) {
    const std::scoped_lock lock(mutex_);
    const int sweep = sweeps_++;
    is_stopped_ = is_stopped_ ||
                  (observer && !observer({event.engine, sweep, event.stage, event.step, event.residual}));
    return !is_stopped_;
  };
}

Vector Runs::values(const Vector& place) const {
  return Vector::NullaryExpr(size(), [&](Eigen::Index j) { return axes_[j].value(place[j]); });
}

double Runs::log_prior(const Vector& place) const {
  double total = 0;
  for (Eigen::Index j = 0; j < size(); ++j) total += axes_[j].log_prior(place[j]);
  return total;
}

/// The parameters that are learned keep their values in `others`, or without those go back to their starts.
std::vector<double> Runs::parameters_at(const Vector& place, std::span<const double> others) const {
  std::vector<double> all(others.begin(), others.end());
  for (const ParameterInfo& parameter : graph_.parameters().subspan(others.size()))
    all.push_back(parameter.value);
  for (Eigen::Index j = 0; j < size(); ++j) all[axes_[j].parameter().id] = axes_[j].value(place[j]);
  return all;
}

void Runs::attempt(Engine& engine, Point& point, Start start, const Mover::Place* from) {
  const std::span<const double> others = from != nullptr ? from->parameters : Mover::parameters(engine);
  try {
    Mover::move(engine, parameters_at(point.place, others.first(start == Start::warm ? others.size() : 0)),
                start, from != nullptr ? &from->sites : nullptr,
                start == Start::warm ? fall_.value_or(1) : 1);
  } catch (const InvalidArgument&) {
    return;  // Each parameter's range was checked, but together or at an extreme they may not suit a factor.
  }
  const Status status = run_once(engine);
  // A run that ends in the sweep at which it is told to stop has converged.
  if (is_stopped_) throw Stopped();
  updates_ += engine.summary().updates;
  point.converged = succeeded(status);
  point.log_evidence = Mover::log_evidence(engine).value_or(-HUGE_VAL);
}

void Runs::run(std::span<Point> points, std::size_t chain, const Mover::Place* from, After after) {
  const auto run_chain = [&](std::size_t number, int thread) {
    std::optional<Engine>& held = engines_[thread];
    Engine& engine = held ? *held : held.emplace(graph_, scheduler_, options_);
    bool follows = false;
    for (std::size_t index = number * chain; index < std::min(points.size(), (number + 1) * chain); ++index) {
      Point& point = points[index];
      point = {std::move(point.place)};
      const double prior = log_prior(point.place);
      if (prior == -HUGE_VAL) continue;
      ++count_;
      if (follows || from != nullptr) attempt(engine, point, Start::warm, follows ? nullptr : from);
      if (point.log_evidence == -HUGE_VAL) attempt(engine, point, Start::cold, nullptr);
      point.log_posterior = point.log_evidence + prior;
      follows = point.converged && point.has_weight();
      const std::scoped_lock lock(mutex_);
      if (point.has_weight()) after(engine, index);
    }
  };
  parallel_for((points.size() + chain - 1) / chain, static_cast<int>(engines_.size()), 1, run_chain);
}

Point Runs::run(Vector place, const Mover::Place* from, Mover::Place& reached) {
  Point point{std::move(place)};
  std::optional<double> fall;
  run({&point, 1}, 1, from, [&](Engine& engine, std::size_t /*index*/) {
    reached = Mover::place(engine);
    const Summary& summary = engine.summary();
    if (from != nullptr) return;
    const bool shows_fall = point.converged && summary.sweeps > 3 && summary.stages.size() == 1;
    fall = shows_fall ? std::cbrt(summary.residual / summary.residuals[summary.sweeps - 3]) : 1;
  });
  if (fall) pace(*fall);
  return point;
}

/// The slowest fall counts. After a move m there remains about m·fall / (1 − fall), which this holds below
/// five times the tolerance.
void Runs::pace(double fall) {
  constexpr double fastest = 0.05;
  fall_ = std::max(fall_.value_or(fastest), fall < 1 ? fall : 1);
  const double tolerance = tolerance_ * std::max(1.0, 5 * (1 - *fall_) / *fall_ - 5);
  if (std::exchange(options_.tolerance, tolerance) == tolerance) return;
  for (std::optional<Engine>& engine : engines_) engine.reset();
}

Engine Runs::engine_at(const Vector& place, const Mover::Place* from, const Options& options) {
  for (std::optional<Engine>& held : engines_) held.reset();
  Engine engine(graph_, scheduler_, options);
  if (from == nullptr) {
    Mover::move(engine, parameters_at(place, {}), Start::cold);
  } else {
    Mover::move(engine, parameters_at(place, from->parameters), Start::warm, &from->sites);
  }
  return engine;
}

}  // namespace cavity::detail
