#include "job.hpp"

#include <fmt/format.h>

#include "cavity/core/policies.hpp"
#include "cavity/io/trace.hpp"
#include "cavity/schedulers/infer.hpp"
#include "cavity/schedulers/schedulers.hpp"
#include "process.hpp"

namespace cavity::cli {

Job::Job(EngineArguments arguments, const OutputArguments& output)
    : arguments_(std::move(arguments)),
      limit_(arguments_.settings.options.threads),
      options_(arguments_.settings.options),
      console_(output) {
  for (const std::string& name : arguments_.policies) policies_.push_back(policy_named(name));
  for (const std::string& name : arguments_.schedules)
    schedulers_.push_back(scheduler_named(name, arguments_.settings.options.seed));
  if (!policies_.empty()) options_.policy = policies_.front();
  options_.validate();
  if (!arguments_.trace.empty()) trace_.emplace(arguments_.trace).write(trace_header());
}

std::string Job::label() const { return runs_ > 1 ? fmt::format("run {} of {}: ", run_, runs_) : ""; }

Options Job::options(const Graph& graph) {
  Options options = options_;
  options.on_sweep = [this](const SweepEvent& event) {
    if (console_.progress_is_due())
      warn(fmt::format("{}sweep {}, residual {:.2g}", label(), event.sweep + 1, event.residual));
    return !interrupted();
  };
  if (trace_) {
    options.on_update = [this, &graph, &trace = *trace_](const UpdateEvent& event) {
      trace.write(trace_row(graph, event, run_));
    };
  }
  return options;
}

Scheduler Job::scheduler(const Graph& graph) const {
  return schedulers_.empty() ? detail::unnamed_scheduler(graph) : schedulers_.front();
}

void Job::record(const Result& result) {
  if (!succeeded(result.status)) {
    warn(fmt::format("{}not converged ({}): {}", label(), to_string(result.status), result.reason));
    all_succeeded_ = false;
  }
  for (const std::string& warning : result.warnings) warn(fmt::format("{}warning: {}", label(), warning));
  ++run_;
}

ExitCode Job::run_comparison(const Graph& graph) {
  if (schedulers_.empty()) schedulers_.push_back(detail::unnamed_scheduler(graph));
  expect_runs(schedulers_.size() * std::max<std::size_t>(policies_.size(), 1));
  const Comparison comparison =
      compare(graph, schedulers_,
              {.policies = policies_, .options = options(graph), .on_result = [this](const Result& result) {
                 record(result);
               }});
  return finish(report(comparison, format()));
}

ExitCode Job::finish(const Sheet& sheet, const Result& result) {
  record(result);
  return finish(report(sheet, &result, format()));
}

ExitCode Job::finish(std::string_view text) {
  console_.deliver(text);
  if (trace_) trace_->commit();
  return all_succeeded_ && run_ > runs_ ? success : not_converged;
}

}  // namespace cavity::cli
