#include "run/run.hpp"

#include <algorithm>
#include <limits>

#include "cavity/core/detail/require.hpp"

namespace cavity::detail {
namespace {

/// The residual history is reserved up to this length, so that an ordinary run never grows it.
constexpr int reserved_sweeps = 1000;

}  // namespace

Run::Run(Network& network, Scheduler scheduler, Options options)
    : network_(network),
      scheduler_(std::move(scheduler)),
      options_(std::move(options)),
      updater_(network, options_, progress_.summary),
      learner_(network),
      scratch_(2 * network.store().largest_size()) {
  progress_.summary.residuals.reserve(std::min(options_.max_sweeps, reserved_sweeps));
  progress_.summary.stages.reserve(options_.stages.size());
  if (options_.acceleration > 0) progress_.accelerator.emplace(network, options_.acceleration);
  scheduler_.prepare(network.topology());
  reset_parameters();
  restart();
}

void Run::reset_parameters() {
  learner_.set_to_start(progress_.parameters);
  learner_.apply(progress_.parameters, false);
}

void Run::restart() {
  Summary& summary = progress_.summary;
  summary.status = Status::stopped;
  summary.sweeps = 0;
  summary.updates = 0;
  summary.residual = std::numeric_limits<double>::infinity();
  summary.interventions = {};
  summary.negatives = {};
  summary.residuals.clear();
  summary.stages.clear();
  summary.stalled.clear();
  progress_.ended = false;
  progress_.amplification = 1;
  progress_.paces.assign(progress_.parameters.size(), Pace{});
  progress_.sweep_limit = options_.max_sweeps;
  progress_.obstacle.reset();
  progress_.improper_variable.reset();
  enter_stage(0);
}

void Run::resume() {
  Summary& summary = progress_.summary;
  if (!progress_.ended || (summary.status != Status::max_sweeps && summary.status != Status::stopped)) return;
  const int room = std::numeric_limits<int>::max() - summary.sweeps;
  progress_.sweep_limit = summary.sweeps + std::min(options_.max_sweeps, room);
  progress_.ended = false;
  summary.status = Status::stopped;
  summary.stages.pop_back();
}

void Run::enter_stage(std::size_t index) {
  progress_.stage = index;
  progress_.stage_sweeps = 0;
  progress_.control = StepControl(stage());
  updater_.forget_directions();
  if (progress_.accelerator) progress_.accelerator->forget();
  if (stage().tentative) {
    progress_.fallback_sites = network_.store().sites();
    progress_.fallback_parameters = progress_.parameters;
    progress_.fallback_residual = progress_.summary.residual;
  }
}

Rules Run::rules(int stage_sweep) {
  Rules rules{.policy = &stage().policy,
              .sweep = progress_.summary.sweeps,
              .step = progress_.control.step(),
              .damping = stage().damping,
              .adapts = stage().min_step.has_value()};
  if (rules.step < 1) {
    // Without cycles exact messages cannot oscillate by themselves, and damping would only delay them.
    if (!has_cycles_) has_cycles_ = network_.topology().has_cycles();
    if (*has_cycles_) rules.exact_step = rules.step;
  }
  if (stage().variance_floor) {
    rules.variance_floor = stage().variance_floor(stage_sweep);
    require("stage", "variance_floor", rules.variance_floor, Range::non_negative);
  }
  return rules;
}

void Run::close() {
  updater_.begin(rules(progress_.stage_sweeps), tolerance());
  updater_.close();
}

std::optional<VariableId> Run::find_improper_belief() {
  const MessageStore& store = network_.store();
  for (VariableId variable = 0; variable < network_.topology().variable_count(); ++variable) {
    const MutableParameters belief(scratch_.data(), store.size(variable));
    store.belief(variable, belief);
    if (!store.family(variable).is_proper(belief)) return variable;
  }
  return std::nullopt;
}

/// Tests every edge against the messages as they now stand. A quiet sweep is not enough: it may have left
/// edges out, or changed a cavity behind a site so sharp that the belief did not show it. Nothing if updates
/// remain.
std::optional<Status> Run::examine() {
  close();
  updater_.inspect();
  const Findings& findings = updater_.findings();
  progress_.summary.residual = std::max(findings.residual, findings.joint_residual);
  if (findings.residual > 0 && std::isfinite(progress_.summary.residual)) {
    progress_.amplification = progress_.summary.residual / findings.residual;
  }
  if (findings.block) {
    progress_.obstacle = findings.block;
    return Status::blocked;
  }
  progress_.summary.residual = std::max(progress_.summary.residual, learned_move_);
  if (progress_.summary.residual > tolerance()) return std::nullopt;
  progress_.improper_variable = find_improper_belief();
  progress_.obstacle = findings.obstacle;
  if (progress_.improper_variable || progress_.obstacle) return Status::blocked;
  return progress_.summary.stalled.empty() ? Status::converged : Status::stalled;
}

/// How the stage ends after the sweep just made, if it does.
std::optional<Status> Run::judge(bool proceed) {
  const Findings swept = updater_.findings();
  const auto reached = [&](std::optional<int> limit) { return limit && progress_.stage_sweeps >= *limit; };
  if (swept.block) {
    progress_.obstacle = swept.block;
    close();
    return Status::blocked;
  }
  const bool spent = progress_.summary.sweeps >= progress_.sweep_limit || reached(stage().max_sweeps) ||
                     (stage().tentative && progress_.control.exhausted());
  const Status unfinished = proceed ? Status::max_sweeps : Status::stopped;

  if (stage().fixed_sweeps) {
    if (!reached(stage().fixed_sweeps) && !spent && proceed) return std::nullopt;
    close();
    if (!reached(stage().fixed_sweeps)) return unfinished;
    progress_.improper_variable = find_improper_belief();
    return progress_.improper_variable ? Status::blocked : Status::completed;
  }

  const bool quiet = tolerance() > 0 &&
                     (swept.residual * progress_.amplification <= tolerance() || swept.expects_convergence);
  if (!quiet && !spent && proceed) return std::nullopt;
  const std::optional<Status> status = examine();
  // An update that would block has not been tried yet, so it does not describe a run that was cut short.
  const bool cut_short = (spent || !proceed) && (!status || (!quiet && updater_.findings().block));
  if (!cut_short) return status;
  progress_.obstacle.reset();
  return unfinished;
}

/// The furthest that a belief has moved in this tentative stage.
double Run::departure() {
  const MessageStore& store = network_.store();
  double furthest = 0;
  for (VariableId variable = 0; variable < network_.topology().variable_count(); ++variable) {
    const MutableParameters now(scratch_.data(), store.size(variable));
    const MutableParameters before(scratch_.data() + now.size(), now.size());
    store.belief(variable, now);
    store.belief_under(progress_.fallback_sites, variable, before);
    furthest = std::max(furthest, store.family(variable).distance(before, now));
  }
  return furthest;
}

void Run::end_stage(Status status) {
  Summary& summary = progress_.summary;
  const bool reverts = stage().tentative && (!succeeded(status) || departure() > stage().max_departure);
  const Status before = summary.stages.empty() ? status : summary.stages.back().status;
  summary.stages.push_back(
      {progress_.stage, status, progress_.stage_sweeps, progress_.control.step(), !reverts});
  if (status != Status::stalled || reverts) summary.stalled.clear();
  if (reverts) {
    network_.set_sites(progress_.fallback_sites);
    progress_.parameters = progress_.fallback_parameters;
    apply_parameters();
    summary.residual = progress_.fallback_residual;
    progress_.obstacle.reset();
    progress_.improper_variable.reset();
    // Resuming after a stop starts the tentative stage afresh.
    progress_.stage_sweeps = 0;
    if (status != Status::stopped) status = before;
  } else if (succeeded(status)) {
    for (std::size_t next = progress_.stage + 1; next < options_.stages.size(); ++next) {
      const Stage& following = options_.stages[next];
      if (following.only_if_constrained && !constrained_) continue;
      if (following.tentative && summary.sweeps >= progress_.sweep_limit) break;
      enter_stage(next);
      return;
    }
  }
  summary.status = status;
  progress_.ended = true;
}

void Run::step(const Engine& engine) {
  Summary& summary = progress_.summary;
  updater_.begin(rules(progress_.stage_sweeps), tolerance() / progress_.amplification);
  bool proceed = true;
  if (summary.sweeps < progress_.sweep_limit) {
    if (progress_.accelerator) progress_.accelerator->before_sweep(network_);
    scheduler_.sweep(updater_);
    const double step = progress_.control.step();
    const double unrest =
        std::sqrt(updater_.findings().movement / static_cast<double>(network_.topology().edge_count()));
    learned_move_ =
        updater_.findings().block ? 0 : learner_.update(progress_.parameters, progress_.paces, unrest, step);
    summary.residual = std::max(updater_.findings().residual, learned_move_);
    summary.residuals.push_back(summary.residual);
    progress_.control.record(summary.residual, updater_.findings().reversal / updater_.findings().movement);
    ++progress_.stage_sweeps;
    ++summary.sweeps;
    if (options_.on_sweep) {
      proceed = options_.on_sweep({engine, summary.sweeps - 1, progress_.stage, step, summary.residual});
    }
  }
  constrained_ = updater_.findings().constrained;
  const std::optional<Status> status = judge(proceed);
  if (!status && progress_.accelerator) progress_.accelerator->after_sweep(network_);
  if (!status) return;
  constrained_ = constrained_ || updater_.findings().constrained;
  end_stage(*status);
  if (!proceed && !progress_.ended) end_stage(Status::stopped);
}

}  // namespace cavity::detail
