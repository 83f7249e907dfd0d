#include "result/reason.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "result/blockage.hpp"

namespace cavity {

std::string_view to_string(Status status) {
  constexpr std::array names{"converged", "completed", "stalled", "max-sweeps", "blocked", "stopped"};
  return names.at(static_cast<std::size_t>(status));
}

std::string_view to_string(Exactness exactness) {
  constexpr std::array names{"exact", "projected", "loopy"};
  return names.at(static_cast<std::size_t>(exactness));
}

std::string_view to_string(BlockKind kind) { return kind == BlockKind::gaussian ? "gaussian" : "discrete"; }

namespace detail {
namespace {

std::string why_stalled(const Network& network, const Summary& summary) {
  const std::size_t others = summary.stalled.size() - 1;
  return fmt::format("nothing moves, but the policy holds back the update of {}{}",
                     network.graph().describe(network.topology().factor(summary.stalled.front())),
                     others > 0 ? fmt::format(" and {} more", others) : "");
}

/// Learning crawls where the data favour a value of zero or infinity.
std::string drifting_parameter(const Network& network, const Progress& progress) {
  const auto parameters = network.graph().parameters();
  if (parameters.empty()) return {};
  const auto& steps = progress.parameter_steps;
  const auto k = static_cast<std::size_t>(std::ranges::max_element(steps, {}, &ParameterStep::last_request) -
                                          steps.begin());
  const double ratio = progress.parameters[k] / parameters[k].value;
  if (steps[k].last_request() == 0 || (ratio > 0.05 && ratio < 20)) return {};
  return fmt::format(
      "; the learned {} has gone from {:.3g} to {:.3g}, so the data may not settle it, and you could give it",
      parameters[k].name, parameters[k].value, progress.parameters[k]);
}

}  // namespace

std::string reason(const Network& network, const Run& run) {
  const Summary& summary = run.progress().summary;
  const std::string sweeps = fmt::format("{} sweep{}", summary.sweeps, summary.sweeps == 1 ? "" : "s");
  switch (summary.status) {
    case Status::converged:
    case Status::completed:
      break;
    case Status::stalled:
      return why_stalled(network, summary);
    case Status::max_sweeps:
      if (succeeded(summary.stages.back().status) || !summary.stages.back().kept) {
        return fmt::format(
            "a tentative stage had not ended after {}, so the answer is that of the stage before it", sweeps);
      }
      return fmt::format("still moving after {}: the residual is {:.3g}, and the tolerance {:.3g}{}", sweeps,
                         summary.residual, run.options().tolerance,
                         drifting_parameter(network, run.progress()));
    case Status::blocked:
      return why_blocked(network, run.progress());
    case Status::stopped:
      return fmt::format("stopped after {}", sweeps);
  }
  std::string text = fmt::format("{} after {}", to_string(summary.status), sweeps);
  const auto parameters = network.graph().parameters();
  std::string bounds;
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    const double value = run.progress().parameters[k];
    if (network.graph().prior({static_cast<std::uint32_t>(k)}) != nullptr) continue;
    if (value == parameters[k].lower || value == parameters[k].upper)
      bounds += fmt::format("; {} is at its bound", parameters[k].name);
  }
  if (summary.stages.size() > 1) {
    std::string_view separator = ": ";
    for (const StageReport& report : summary.stages) {
      text += fmt::format("{}{} for {}", separator, run.options().stages[report.stage].policy.name(),
                          report.sweeps);
      if (!report.kept)
        text += succeeded(report.status) ? ", which strayed too far and was undone"
                                         : ", which did not converge and was undone";
      separator = ", then ";
    }
  }
  return text + bounds;
}

std::vector<std::string> warnings(const Network& network, const Run& run) {
  std::vector<std::string> found;
  for (const StageReport& report : run.progress().summary.stages) {
    // How far a stage that did not converge has wandered says nothing of the answer.
    if (report.kept || !succeeded(report.status)) continue;
    found.push_back(
        fmt::format("{} converged to another answer, in which {} lies {:.3g} standard deviations from this "
                    "one; the posterior may "
                    "have several modes, and variances that are far larger than these",
                    run.options().stages[report.stage].policy.name(), network.graph().name(report.departed),
                    report.departure));
  }
  return found;
}

}  // namespace detail
}  // namespace cavity
