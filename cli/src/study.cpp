#include <fmt/format.h>

#include <atomic>
#include <list>

#include "cavity/io/detail/thread_limit.hpp"
#include "cavity/io/study_file.hpp"
#include "commands.hpp"
#include "console.hpp"
#include "process.hpp"

namespace cavity::cli {
namespace {

/// Opened before the work, so that a bad path fails at once.
class Target {
 public:
  explicit Target(const std::string& path)
      : format_(path.ends_with(".svg") || path.ends_with(".SVG") ? std::nullopt
                                                                 : std::optional(format_of(path))),
        file_(path) {}

  void write(const StudyResult& result) {
    file_.write(format_ ? report(result, *format_) : to_svg(result));
    file_.commit();
  }

 private:
  std::optional<Format> format_;
  detail::OutputFile file_;
};

}  // namespace

ExitCode execute(const StudyArguments& arguments) {
  StudyPlan plan = read_study(arguments.source);
  if (!arguments.snr.empty()) plan.study.snrs = parse_snrs(arguments.snr);
  if (!arguments.policies.empty()) plan.policies = arguments.policies;
  if (!arguments.schedules.empty()) plan.schedules = arguments.schedules;
  plan.study.seed = arguments.seed.value_or(plan.study.seed);
  Study study = plan.resolved();
  study.instances = arguments.instances.value_or(study.instances);
  study.max_frame_errors = arguments.max_frame_errors.value_or(study.max_frame_errors);
  study.state_evolution = study.state_evolution || arguments.state_evolution;
  study.first_instance = arguments.first_instance;
  study.threads = arguments.threads;

  Console console({.json = arguments.json, .quiet = arguments.quiet});
  std::list<Target> targets(arguments.outputs.begin(), arguments.outputs.end());
  const detail::ThreadLimit limit(arguments.threads);
  std::atomic<bool> has_instance = false;
  study.keep_going = [&] { return !has_instance || !interrupted(); };
  study.on_progress = [&](std::size_t done, std::size_t total) {
    has_instance = true;
    if (console.progress_is_due()) warn(fmt::format("{} of {} instances", done, total));
    return !interrupted();
  };
  const StudyResult result = run_study(study);
  for (Target& target : targets) target.write(result);
  console.deliver(report(result, console.format()));
  if (result.stopped)
    warn(fmt::format("stopped after {} of {} instances", result.instances, study.instances));
  return result.stopped ? not_converged : success;
}

}  // namespace cavity::cli
