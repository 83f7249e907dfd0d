#include "cavity/studies/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <numeric>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/parallel_for.hpp"
#include "cavity/core/detail/require.hpp"
#include "evolution.hpp"
#include "figures.hpp"
#include "instance.hpp"
#include "trial.hpp"

namespace cavity {
namespace {

constexpr double most_trials = 1e8;

/// Detections run side by side.
constexpr std::size_t detections_at_once = 8;

bool suits(Method::Kind kind, const Study& study) {
  using enum Method::Kind;
  if (kind == ep || kind == lmmse) return true;
  if (kind == classic || kind == exact) return study.constellation.has_value();
  return kind == refined ? !detail::is_complex(study) : !study.constellation;
}

std::vector<Method> methods_of(const Study& study) {
  std::vector<Method> methods = study.methods.empty() ? default_methods(study) : study.methods;
  for (const Method& method : methods) {
    method.options.validate();
    if (std::ranges::count(methods, method.name, &Method::name) > 1) {
      throw InvalidArgument(
          fmt::format("study: two methods are named '{}'; give each a name of its own", method.name));
    }
    if (suits(method.kind, study)) continue;
    const auto* const reason = study.constellation ? "takes no constellation" : "needs a constellation";
    throw InvalidArgument(fmt::format("study: the method '{}' {}", method.name,
                                      method.kind == Method::Kind::refined ? "needs a real prior" : reason));
  }
  return methods;
}

void validate(const Study& study, std::size_t methods) {
  detail::validate_setup(study);
  if (study.snrs.empty()) throw InvalidArgument("study: there is no SNR");
  const auto instances = static_cast<double>(study.instances);
  // With a count of errors, few points reach the cap.
  const auto points = static_cast<double>(study.max_frame_errors > 0 ? 1 : methods * study.snrs.size());
  const double most = std::floor(most_trials / points);
  if (instances < 1 || instances > most)
    detail::refuse("study", "instances", instances, fmt::format("from 1 to {}", most));
  detail::require("study", "threads", study.threads, detail::Domain::non_negative);
  const double instance =
      (detail::is_complex(study) ? 32.0 : 8.0) * study.columns * (3.0 * study.rows + 3.4 * study.columns);
  detail::require_memory("study", "its matrices and trials",
                         std::min<double>(detail::thread_count(study.threads), instances) * instance +
                             2 * instances * points * sizeof(Trial));
}

/// Fills in `count` trials from number k at each of the round's points. False if they were dropped.
bool run_group(const Study& study, const std::vector<Method>& methods, const detail::Round& round,
               std::size_t k, std::size_t count, detail::RoundTrials& trials) {
  struct Dropped : std::exception {};
  const detail::Interruptible interruptible([&] {
    if (study.keep_going && !study.keep_going() && round.first + k > 0) throw Dropped();
  });
  try {
    for (std::size_t place = 0; place < round.points.size();) {
      detail::check_interruption();
      const std::size_t snr = round.points[place] / methods.size();
      std::vector<detail::Task> tasks;
      for (; place < round.points.size() && round.points[place] / methods.size() == snr; ++place)
        tasks.push_back({&methods[round.points[place] % methods.size()], &trials[place][k]});
      detail::run_trials(study, study.first_instance + round.first + k, count, study.snrs.at(snr), tasks);
    }
  } catch (const Dropped&) {
    return false;
  }
  return true;
}

}  // namespace

const StudyPoint& StudyResult::at(std::string_view method, double snr) const {
  for (const StudyPoint& point : points) {
    if (point.method == method && point.snr == snr) return point;
  }
  throw InvalidArgument(fmt::format("the study has no method '{}' at {} dB", method, snr));
}

detail::RoundTrials detail::run_round(const Study& study, const Round& round) {
  const std::vector<Method> methods = methods_of(study);
  RoundTrials trials(round.points.size(), std::vector<Trial>(round.count));
  const std::size_t size = study.constellation ? detections_at_once : 1;
  std::vector<bool> finished((round.count + size - 1) / size);
  std::size_t done = round.first;
  std::atomic<bool> stopped = false;
  std::mutex mutex;
  parallel_for(finished.size(), study.threads, 1, [&](std::size_t group, int /*thread*/) {
    const std::size_t count = std::min(size, round.count - group * size);
    if ((stopped && group > 0) || !run_group(study, methods, round, group * size, count, trials)) return;
    const std::scoped_lock lock(mutex);
    finished[group] = true;
    done += count;
    if (study.on_progress && !study.on_progress(done, study.instances)) stopped = true;
  });
  const std::size_t whole = std::ranges::find(finished, false) - finished.begin();
  for (std::vector<Trial>& own : trials) own.resize(std::min(round.count, whole * size));
  return trials;
}

StudyResult detail::run_rounds(const Study& study, FunctionRef<RoundTrials(const Round&)> run) {
  const std::vector<Method> methods = methods_of(study);
  validate(study, methods.size());
  const std::vector<double> foretold = study.state_evolution ? foretell(study) : std::vector<double>();
  StudyResult result{study.name, study.seed};
  for (std::size_t k = 0; k < study.snrs.size(); ++k) {
    for (const Method& method : methods) {
      result.points.push_back({.method = method.name, .snr = study.snrs[k]});
      if (study.state_evolution) result.points.back().state_evolution = foretold[k];
    }
  }

  Round round{0, 0, std::vector<std::size_t>(result.points.size())};
  std::iota(round.points.begin(), round.points.end(), 0);
  std::vector<std::size_t> errors(result.points.size());
  const auto has_enough = [&](std::size_t point) {
    return study.max_frame_errors > 0 && errors[point] >= study.max_frame_errors;
  };
  for (; !result.stopped && !round.points.empty() && round.first < study.instances;
       round.first += round.count) {
    // Rounds grow by about a quarter, which bounds the instances that a point runs in vain.
    round.count = std::min(study.instances - round.first,
                           study.max_frame_errors > 0 ? 64 * (1 + round.first / 256) : study.instances);
    require_memory("study", "its trials",
                   static_cast<double>(round.points.size() * (round.first + round.count) * sizeof(Trial)));
    const RoundTrials trials = run(round);
    for (std::size_t place = 0; place < round.points.size(); ++place) {
      const std::size_t point = round.points[place];
      std::vector<Trial>& kept = result.points[point].trials;
      for (std::size_t k = 0; k < trials.at(place).size() && !has_enough(point); ++k)
        errors[point] += kept.emplace_back(trials[place][k]).symbol_errors > 0 ? 1 : 0;
      result.instances = std::max(result.instances, kept.size());
      result.stopped = result.stopped || (trials[place].size() < round.count && !has_enough(point));
    }
    std::erase_if(round.points, has_enough);
  }
  cavity::summarise(study, result);
  return result;
}

StudyResult run_study(const Study& study) {
  return detail::run_rounds(study,
                            [&](const detail::Round& round) { return detail::run_round(study, round); });
}

void summarise(const Study& study, StudyResult& result) {
  detail::parallel_for(result.points.size(), study.threads, 1, [&](std::size_t k, int /*thread*/) {
    if (result.points[k].trials.empty()) throw InvalidArgument("study: a point has no trials");
    detail::summarise(study, result.points[k]);
  });
}

}  // namespace cavity
