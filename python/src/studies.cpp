#include <atomic>
#include <future>

#include "binding.hpp"
#include "cavity/io/study_file.hpp"
#include "cavity/studies/state_evolution.hpp"

namespace cavity::python {
namespace {

/// From the source, and what replaces parts of it.
Study study_from(const nb::dict& parts) {
  StudyPlan plan = read_study(nb::cast<Path>(parts["source"]));
  Study& study = plan.study;
  const auto replace = [&]<class T>(const char* key, T& value) {
    const nb::object given = parts[key];
    if (!given.is_none() && !nb::try_cast(given, value))
      throw nb::type_error(nb::str("{} cannot be {!r}").format(key, given).c_str());
  };
  replace("snr", study.snrs);
  replace("seed", study.seed);
  replace("instances", study.instances);
  replace("max_frame_errors", study.max_frame_errors);
  replace("state_evolution", study.state_evolution);
  if (nb::bool_(parts["policies"])) plan.policies.clear();
  if (nb::bool_(parts["schedules"])) plan.schedules.clear();
  const auto add = [](nb::handle given, std::vector<std::string>& names, auto& own, const auto& make) {
    if (nb::isinstance<nb::str>(given)) return names.push_back(nb::cast<std::string>(given));
    names.emplace_back(own.emplace_back(make(given)).name());
  };
  for (const nb::handle policy : parts["policies"])
    add(policy, plan.policies, plan.own_policies, policy_from);
  for (const nb::handle schedule : parts["schedules"])
    add(schedule, plan.schedules, plan.own_schedulers,
        [](nb::handle given) { return scheduler_from(given, 0); });
  if (const nb::object own = parts["matrices"]; !own.is_none()) {
    const auto draw = [function = Callback(own)](std::uint64_t seed, std::size_t index) {
      return function.with(
          [&](nb::handle matrices) { return nb::cast<ComplexMatrix>(matrices(seed, index)); });
    };
    study.ensemble = {.kind = Ensemble::Kind::own, .draw = draw, .gain = nb::cast<double>(own.attr("gain"))};
  }
  return plan.resolved();
}

/// Only Python's main thread can answer Ctrl-C, so it takes no instances, and is never left waiting for one.
detail::RoundTrials run_aside(Study& study, const detail::Round& round) {
  std::atomic<bool> interrupted = false;
  study.keep_going = [&] {
    if (interrupted) throw Error("the study was interrupted");
    return true;
  };
  auto running = std::async(std::launch::async, [&] {
    const detail::ThreadLimit limit(study.threads);
    return detail::run_round(study, round);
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

constexpr int trial_fields = 13;

/// A row for each instance, with the trials of the points side by side.
Matrix trials_of(const nb::dict& parts, std::size_t first, std::size_t count,
                 const std::vector<std::size_t>& points, int threads) {
  Study study = study_from(parts);
  study.threads = threads;
  const nb::gil_scoped_release released;
  const detail::RoundTrials found = run_aside(study, {first, count, points});
  Matrix trials(count, points.size() * trial_fields);
  for (Eigen::Index k = 0; k < trials.rows(); ++k) {
    for (Eigen::Index point = 0; point < std::ssize(points); ++point) {
      const Trial& t = found[point][k];
      trials.row(k).segment(point * trial_fields, trial_fields) << t.error, t.posterior_power, t.signal_error,
          t.signal_power, t.converged ? 1 : 0, t.sweeps, static_cast<double>(t.interventions), t.seconds,
          t.coverage, t.width, t.symbol_errors, t.bit_errors, t.bits_lost;
    }
  }
  return trials;
}

/// run(first, count, points, total) gives a round's trials as above.
std::string report_of(const nb::dict& parts, const nb::callable& run, int threads) {
  Study study = study_from(parts);
  study.threads = threads;
  const auto run_round = [&](const detail::Round& round) {
    const nb::gil_scoped_acquire gil;
    const auto trials = nb::cast<Matrix>(run(round.first, round.count, round.points, study.instances));
    detail::RoundTrials found(round.points.size());
    for (Eigen::Index point = 0; point < std::ssize(found); ++point) {
      for (Eigen::Index k = 0; k < trials.rows(); ++k) {
        const auto t = trials.row(k).segment(point * trial_fields, trial_fields);
        found[point].push_back({t[0], t[1], t[2], t[3], t[4] != 0, static_cast<int>(t[5]),
                                static_cast<std::size_t>(t[6]), t[7], t[8], t[9], static_cast<int>(t[10]),
                                static_cast<int>(t[11]), t[12]});
      }
    }
    return found;
  };
  return report(without_gil([&] { return detail::run_rounds(study, run_round); }), Format::json);
}

}  // namespace

void bind_studies(nb::module_& module) {
  module.def("study_trials", trials_of);
  module.def("study", report_of);
  module.def("parse_snrs", parse_snrs);
  module.def("state_evolution", [](const Vector& singular_values, Eigen::Index columns, double noise_variance,
                                   const std::vector<AnyFactor>& priors) {
    return without_gil([&] { return state_evolution(singular_values, columns, noise_variance, priors); });
  });
}

}  // namespace cavity::python
