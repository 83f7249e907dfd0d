#pragma once

#include <optional>

namespace cavity {

/// How a file of delimited text is written. What is left out is inferred from the file, and what is given is
/// obeyed. Other formats ignore it. Messages name these as the command line does: --separator, --decimal and
/// --header.
struct Dialect {
  /// ',', ';', '\t', '|', or ' ' for any run of blanks.
  std::optional<char> separator{};

  /// '.' or ','. The other one may then group thousands.
  std::optional<char> decimal{};

  /// Whether the first row below the titles names the columns.
  std::optional<bool> header{};
};

}  // namespace cavity
