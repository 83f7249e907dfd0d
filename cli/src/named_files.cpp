#include "named_files.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "cavity/core/error.hpp"
#include "cavity/io/detail/output_file.hpp"

namespace cavity::cli {
namespace {

namespace fs = std::filesystem;

struct NamedFile {
  std::string path;
  std::string argument;
  bool is_output = false;
};

void list_files(const CLI::App& command, std::vector<NamedFile>& files) {
  for (const CLI::Option* option : command.get_options()) {
    const std::string type = option->get_type_name();
    if (!option->get_positional() && !type.starts_with("FILE") && type != "PRIOR") continue;
    const std::string name = option->get_name();
    const bool is_output = name == "--output" || name == "--trace" || name == "--save";
    for (const std::string& value : option->results()) {
      // An input may be a variable of a workspace, as data.mat:A.
      std::error_code ignored;
      const bool is_whole = is_output || fs::exists(value, ignored);
      const std::string path = is_whole ? value : value.substr(0, value.rfind(':'));
      if (is_output ? !path.empty() : fs::exists(path, ignored)) files.push_back({path, name, is_output});
    }
  }
  for (const CLI::App* group : command.get_subcommands({})) list_files(*group, files);
}

/// Devices and pipes hold nothing to lose.
bool collide(const std::string& output, const std::string& other) {
  std::error_code ignored;
  if (!fs::exists(output, ignored)) return detail::destination_of(output) == detail::destination_of(other);
  return fs::is_regular_file(output, ignored) && fs::equivalent(output, other, ignored);
}

}  // namespace

void require_separate_outputs(const CLI::App& command) {
  std::vector<NamedFile> files;
  list_files(command, files);
  if (command.get_name() == "study" || command.count("--output") == 0)
    files.push_back({"/dev/stdout", "standard output", true});
  for (const NamedFile& file : files) {
    for (const NamedFile& other : files) {
      if (!file.is_output || &other == &file || !collide(file.path, other.path)) continue;
      throw InvalidArgument(fmt::format("{} would overwrite {}, which {} names too", file.argument,
                                        detail::destination_of(file.path), other.argument));
    }
  }
}

}  // namespace cavity::cli
