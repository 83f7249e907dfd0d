#include "dialects.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>

#include "cavity/core/error.hpp"
#include "cavity/io/detail/dialect_names.hpp"

namespace cavity::cli {
namespace {

bool header_named(const std::string& word) {
  if (word == "yes" || word == "true") return true;
  if (word == "no" || word == "false") return false;
  throw InvalidArgument(fmt::format("header is '{}', but must be yes or no", word));
}

bool names_file(const CLI::App& command, const std::string& file) {
  const auto options = command.get_options();
  const bool found = std::ranges::any_of(options, [&](const CLI::Option* option) {
    return option->get_type_name().starts_with("FILE") && std::ranges::count(option->results(), file) > 0;
  });
  return found || std::ranges::any_of(command.get_subcommands({}),
                                      [&](const CLI::App* group) { return names_file(*group, file); });
}

}  // namespace

void Dialects::add_options(CLI::App& command) {
  const auto add = [&](const char* name, const char* values, const char* help,
                       Dialect (*read)(const std::string&)) {
    const auto keep = [this, &command, name, read](const std::vector<std::string>& words) {
      for (const std::string& word : words) {
        const std::size_t equals = word.rfind('=');
        const std::string file = equals == std::string::npos ? "" : word.substr(0, equals);
        if (!file.empty() && !names_file(command, file))
          throw InvalidArgument(fmt::format("{} names {}, but no other argument does", name, file));
        settings_.push_back({file, read(word.substr(equals + 1))});
      }
    };
    command.add_option_function<std::vector<std::string>>(name, keep, help)
        ->allow_extra_args(false)
        ->type_name(fmt::format("[FILE=]{}", values))
        ->group("Delimited text (inferred by default; with FILE= for that file alone)");
  };
  add("--separator", "MARK", "comma, semicolon, tab, bar or space",
      [](const std::string& word) { return Dialect{.separator = detail::separator_named(word)}; });
  add("--decimal", "MARK", "point or comma; the other may then group thousands",
      [](const std::string& word) { return Dialect{.decimal = detail::decimal_named(word)}; });
  add("--header", "yes|no", "Whether the first row below the titles names the columns",
      [](const std::string& word) { return Dialect{.header = header_named(word)}; });
}

Dialect Dialects::of(const std::string& path) const {
  Dialect dialect;
  for (const std::string& wanted : {std::string(), path}) {
    for (const auto& [file, given] : settings_) {
      if (file != wanted) continue;
      if (given.separator) dialect.separator = given.separator;
      if (given.decimal) dialect.decimal = given.decimal;
      if (given.header) dialect.header = given.header;
    }
  }
  return dialect;
}

}  // namespace cavity::cli
