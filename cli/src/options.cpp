#include "options.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cavity::cli {
namespace {

void add_setting(CLI::App& command, const detail::Setting& setting, EngineArguments& arguments) {
  std::string flag = fmt::format("--{}", setting.name);
  std::ranges::replace(flag, '_', '-');
  const std::string help = fmt::format("{} (default: {})", setting.help, setting.fallback);
  if (setting.name == "policy" || setting.name == "schedule") {
    command
        .add_option(flag, setting.name == "policy" ? arguments.policies : arguments.schedules,
                    fmt::format("{}:\n{}.\nSeveral, parted by commas, are compared", help,
                                fmt::join(setting.choices, ", ")))
        ->delimiter(',')
        ->allow_extra_args(false)
        ->type_name("NAMES");
    return;
  }
  const auto add = [&]<class T>(const detail::Setting::Setter<T>& set) {
    // An empty argument leaves the default.
    using Given = std::optional<std::remove_cvref_t<T>>;
    const auto store = [&set, &arguments](const Given& given) {
      if (given) set(arguments.settings, *given);
    };
    return command.add_option_function<Given>(flag, store, help);
  };
  CLI::Option* option = std::visit(add, setting.set);
  if (!setting.choices.empty()) {
    option->check(CLI::IsMember(std::vector<std::string>(setting.choices.begin(), setting.choices.end())));
  } else if (setting.domain.lower > -detail::Domain::largest) {
    option->description(fmt::format("{}.\nIt must be {}", help, setting.domain.wording));
  }
}

}  // namespace

void add_output_options(CLI::App& command, OutputArguments& arguments) {
  command.add_flag("--json", arguments.json, "Print JSON instead of a table");
  command.add_option("--output", arguments.file, "Write to this .json, .csv or .txt file instead")
      ->type_name("FILE");
  command.add_flag("--quiet", arguments.quiet, "Show no progress");
}

void add_engine_options(CLI::App& command, EngineArguments& arguments) {
  for (const detail::Setting& setting : detail::all_settings()) add_setting(command, setting, arguments);
  command.add_option("--trace", arguments.trace, "Write one CSV row for each update")->type_name("FILE");
}

void add_stopping_options(CLI::App& command, EngineArguments& arguments) {
  for (const detail::Setting& setting : detail::all_settings()) {
    if (setting.name == "max_sweeps" || setting.name == "tolerance" || setting.name == "structure")
      add_setting(command, setting, arguments);
  }
}

void add_linear_options(CLI::App& command, LinearArguments& arguments, bool is_channel) {
  command
      .add_option(is_channel ? "--channel,--matrix" : "--matrix", arguments.matrix,
                  "The matrix, as delimited text, .npy, .mat or Matrix Market")
      ->required()
      ->type_name("FILE");
  command
      .add_option(is_channel ? "--received,--observations" : "--observations", arguments.observations,
                  "y; each column is one problem")
      ->required()
      ->type_name("FILE");
  CLI::Option* variance =
      command.add_option("--noise-variance", arguments.noise_variance, "The noise's variance");
  command
      .add_option("--noise-covariance", arguments.noise_covariance,
                  "Its covariance, or one variance for each row")
      ->excludes(variance)
      ->type_name("FILE");
}

}  // namespace cavity::cli
