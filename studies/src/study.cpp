#include "cavity/studies/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <mutex>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/parallel_for.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/models/references.hpp"
#include "figures.hpp"
#include "instance.hpp"
#include "trial.hpp"

namespace cavity {
namespace {

constexpr double most_trials = 1e8;

std::vector<Method> methods_of(const Study& study) {
  std::vector<Method> methods = study.methods.empty() ? default_methods() : study.methods;
  for (const Method& method : methods) {
    method.options.validate();
    if (std::ranges::count(methods, method.name, &Method::name) > 1) {
      throw InvalidArgument(fmt::format("study: two methods are named '{}'", method.name));
    }
  }
  return methods;
}

bool can_enumerate(const Study& study) {
  double choices = 1;
  for (int n = 0; n < study.columns; ++n) {
    const auto mixture = as_mixture(detail::prior_of(study, n));
    if (!mixture) return false;
    choices *= static_cast<double>(mixture->weights.size());
  }
  return choices <= 0x1p16 && study.columns <= 256;
}

void validate(const Study& study, std::size_t methods) {
  detail::validate_setup(study);
  if (study.snrs.empty()) throw InvalidArgument("study: there is no SNR");
  const auto instances = static_cast<double>(study.instances);
  const double most = std::floor(most_trials / static_cast<double>(methods * study.snrs.size()));
  if (instances < 1 || instances > most)
    detail::refuse("study", "instances", instances, fmt::format("from 1 to {}", most));
  detail::require("study", "threads", study.threads, detail::Domain::non_negative);
  const double instance = 8.0 * study.columns * (3.0 * study.rows + 3.4 * study.columns);
  detail::require_memory("study", "its matrices and trials",
                         std::min<double>(detail::thread_count(study.threads), instances) * instance +
                             instances * static_cast<double>(methods * study.snrs.size() * sizeof(Trial)));
}

/// Fills in instance k of every point. False if it was dropped.
bool run_instance(const Study& study, const std::vector<Method>& methods, bool has_posterior, std::size_t k,
                  StudyResult& result) {
  struct Dropped : std::exception {};
  const detail::Interruptible interruptible([&] {
    if (study.keep_going && !study.keep_going() && k > 0) throw Dropped();
  });
  try {
    auto point = result.points.begin();
    for (const double snr : study.snrs) {
      detail::check_interruption();
      const Instance instance = draw_instance(study, study.first_instance + k, snr);
      const LinearModel model(instance.matrix, instance.observations, instance.noise_variance, study.priors);
      const Vector posterior_mean = has_posterior ? exact_posterior(model).mean : Vector();
      for (const Method& method : methods)
        (point++)->trials[k] = detail::run_trial(study, method, instance, model, posterior_mean);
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

StudyResult run_study(const Study& study) {
  const std::vector<Method> methods = methods_of(study);
  validate(study, methods.size());
  const bool has_posterior = can_enumerate(study);
  StudyResult result{study.name, study.seed};
  for (const double snr : study.snrs) {
    for (const Method& method : methods)
      result.points.push_back(
          {.method = method.name, .snr = snr, .trials = std::vector<Trial>(study.instances)});
  }

  std::vector<bool> finished(study.instances);
  std::size_t done = 0;
  std::atomic<bool> stopped = false;
  std::mutex mutex;
  detail::parallel_for(study.instances, study.threads, 1, [&](std::size_t k, int /*thread*/) {
    if ((stopped && k > 0) || !run_instance(study, methods, has_posterior, k, result)) return;
    const std::scoped_lock lock(mutex);
    finished[k] = true;
    if (study.on_progress && !study.on_progress(++done, study.instances)) stopped = true;
  });

  result.instances = std::ranges::find(finished, false) - finished.begin();
  result.stopped = result.instances < study.instances;
  for (StudyPoint& point : result.points) point.trials.resize(result.instances);
  summarise(study, result);
  return result;
}

void summarise(const Study& study, StudyResult& result) {
  const bool has_posterior = can_enumerate(study);
  detail::parallel_for(result.points.size(), study.threads, 1, [&](std::size_t k, int /*thread*/) {
    if (result.points[k].trials.empty()) throw InvalidArgument("study: a point has no trials");
    detail::summarise(result.points[k], study.seed, has_posterior);
  });
}

}  // namespace cavity
