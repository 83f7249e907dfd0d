#include <atomic>
#include <future>

#include "binding.hpp"
#include "cavity/io/study_file.hpp"

namespace cavity::python {
namespace {

/// The source, and what replaces its SNRs, seed, policies and schedules.
using StudyParts = std::tuple<Path, std::vector<double>, std::optional<std::uint64_t>,
                              std::vector<std::string>, std::vector<std::string>>;

Study study_from(const StudyParts& parts) {
  const auto& [source, snrs, seed, policies, schedules] = parts;
  StudyPlan plan = read_study(source);
  if (!snrs.empty()) plan.study.snrs = snrs;
  plan.study.seed = seed.value_or(plan.study.seed);
  if (!policies.empty()) plan.policies = policies;
  if (!schedules.empty()) plan.schedules = schedules;
  return plan.resolved();
}

/// Only Python's main thread can answer Ctrl-C, so it takes no instances, and is never left waiting for one.
StudyResult run_aside(Study study) {
  std::atomic<bool> interrupted = false;
  study.keep_going = [&] {
    if (interrupted) throw Error("the study was interrupted");
    return true;
  };
  auto running = std::async(std::launch::async, [&] {
    const detail::ThreadLimit limit(study.threads);
    return run_study(study);
  });
  const detail::Interruptible interruptible = answer_signals();
  try {
    while (running.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
      detail::check_interruption();
  } catch (...) {
    interrupted = true;
    throw;
  }
  return running.get();
}

constexpr int trial_fields = 10;

/// A row for each instance, with the trials of all the points side by side.
Matrix run_trials(const StudyParts& parts, std::size_t first, std::size_t count, int threads) {
  Study study = study_from(parts);
  study.first_instance = first;
  study.instances = count;
  study.threads = threads;
  const StudyResult result = run_aside(std::move(study));
  Matrix trials(count, result.points.size() * trial_fields);
  for (Eigen::Index k = 0; k < trials.rows(); ++k) {
    for (Eigen::Index point = 0; point < std::ssize(result.points); ++point) {
      const Trial& t = result.points[point].trials[k];
      trials.row(k).segment(point * trial_fields, trial_fields) << t.error, t.posterior_power, t.signal_error,
          t.signal_power, t.converged ? 1 : 0, t.sweeps, static_cast<double>(t.interventions), t.seconds,
          t.coverage, t.width;
    }
  }
  return trials;
}

std::string figures_of(const StudyParts& parts, const Matrix& trials) {
  const Study study = study_from(parts);
  if (trials.cols() != std::ssize(study.snrs) * std::ssize(study.methods) * trial_fields)
    throw InvalidArgument("the trials are of another study");
  StudyResult result{study.name, study.seed, static_cast<std::size_t>(trials.rows())};
  for (const double snr : study.snrs) {
    for (const Method& method : study.methods) {
      StudyPoint point{method.name, snr};
      for (Eigen::Index k = 0; k < trials.rows(); ++k) {
        const auto t = trials.row(k).segment(std::ssize(result.points) * trial_fields, trial_fields);
        point.trials.push_back({t[0], t[1], t[2], t[3], t[4] != 0, static_cast<int>(t[5]),
                                static_cast<std::size_t>(t[6]), t[7], t[8], t[9]});
      }
      result.points.push_back(std::move(point));
    }
  }
  without_gil([&] { summarise(study, result); });
  return report(result, Format::json);
}

}  // namespace

void bind_studies(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> released;
  module.def("study_instances", [](const StudyParts& parts) { return study_from(parts).instances; });
  module.def("study_trials", run_trials, released);
  module.def("study_figures", figures_of);
  module.def("parse_snrs", parse_snrs);
}

}  // namespace cavity::python
