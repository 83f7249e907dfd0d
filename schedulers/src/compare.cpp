#include "cavity/schedulers/compare.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

namespace cavity {

Reference::Reference(const Result& result) {
  for (VariableId variable = 0; variable < result.graph().variable_count(); ++variable) {
    const Message belief = result.belief(variable);
    entries_.push_back(
        {variable, &belief.family(), {belief.parameters().begin(), belief.parameters().end()}});
  }
}

double Reference::distance(const Result& result) const {
  if (entries_.empty() && result.graph().variable_count() > 0)
    throw InvalidArgument("the reference holds no beliefs");
  double largest = 0;
  for (const Entry& entry : entries_) {
    const Message belief = result.belief(entry.variable);
    if (belief.family() != *entry.family || belief.parameters().size() != entry.parameters.size()) {
      throw InvalidArgument(fmt::format("the reference for variable {} has another family or shape",
                                        result.graph().name(entry.variable)));
    }
    largest = std::max(largest, entry.family->distance(entry.parameters, belief.parameters()));
  }
  return largest;
}

const ComparedRun& Comparison::at(std::string_view scheduler, std::string_view policy) const {
  for (const ComparedRun& run : runs) {
    if (run.schedule == scheduler && (policy.empty() || run.policy == policy)) return run;
  }
  throw InvalidArgument(fmt::format("the comparison has no run of scheduler '{}'{}", scheduler,
                                    policy.empty() ? "" : fmt::format(" with policy '{}'", policy)));
}

std::string Comparison::table() const {
  std::size_t scheduler_width = 8;
  std::size_t policy_width = 6;
  for (const ComparedRun& run : runs) {
    scheduler_width = std::max(scheduler_width, run.schedule.size());
    policy_width = std::max(policy_width, run.policy.size());
  }
  const auto row = [&](std::string_view scheduler, std::string_view policy, const auto&... rest) {
    return fmt::format("{:<{}}  {:<{}}  ", scheduler, scheduler_width, policy, policy_width) +
           fmt::format("{:<10}  {:>6}  {:>9}  {:>9}  {:>7}  {:>8}  {:>11}  {:>8}  {:>8}\n", rest...);
  };
  const auto brief = [](double value) { return fmt::format("{:.2g}", value); };
  std::string text = row("schedule", "policy", "status", "sweeps", "updates", "seconds", "skipped",
                         "rejected", "constrained", "residual", "distance");
  for (const ComparedRun& run : runs) {
    text += row(run.schedule, run.policy, to_string(run.status), run.sweeps, run.updates, brief(run.seconds),
                run.interventions.skipped, run.interventions.rejected, run.interventions.constrained,
                brief(run.residual), run.distance ? brief(*run.distance) : "-");
  }
  return text;
}

Comparison compare(const Graph& graph, const std::vector<Scheduler>& schedulers, const CompareOptions& how) {
  if (schedulers.empty()) throw InvalidArgument("compare: schedulers is empty");
  if (!how.policies.empty() && !how.options.stages.empty()) {
    throw InvalidArgument("compare: give either policies or stages, because stages have their own policies");
  }
  const std::vector<Policy> policies = how.policies.empty() ? std::vector{how.options.policy} : how.policies;
  Comparison comparison;
  for (std::size_t k = 0; k < schedulers.size() * policies.size(); ++k) {
    Options options = how.options;
    options.policy = policies[k % policies.size()];
    Engine engine(graph, schedulers[k / policies.size()], options);
    const auto start = std::chrono::steady_clock::now();
    const Status status = detail::run_once(engine);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    comparison.runs.push_back(
        {engine.result(), std::string(options.policy.name()), elapsed.count(), std::nullopt});
    if (how.on_result) how.on_result(comparison.runs.back());
    if (status == Status::stopped) break;
  }

  std::optional<Reference> reference = how.reference;
  const auto converged = std::ranges::find(comparison.runs, Status::converged, &ComparedRun::status);
  if (!reference && converged != comparison.runs.end()) reference = Reference(*converged);
  for (ComparedRun& run : comparison.runs) {
    if (reference) run.distance = reference->distance(run);
  }
  return comparison;
}

}  // namespace cavity
