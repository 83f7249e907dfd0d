#pragma once

#include <string>
#include <vector>

#include "cavity/io/dialect.hpp"

namespace CLI {
class App;
}

namespace cavity::cli {

/// What --separator, --decimal and --header say. A plain VALUE speaks for all of a command's files, and
/// FILE=VALUE for one, over the plain one.
class Dialects {
 public:
  /// This must outlive the parsing.
  void add_options(CLI::App& command);

  Dialect of(const std::string& path) const;

 private:
  struct Setting {
    std::string file;  ///< Empty for all.
    Dialect given;
  };

  std::vector<Setting> settings_;
};

}  // namespace cavity::cli
