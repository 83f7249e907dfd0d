#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/detail/function_ref.hpp"

namespace cavity::detail {

/// Reads the numbers of one file, whose decimal marks must agree with each other and with the one given.
class NumberReader {
 public:
  NumberReader(std::string path, std::optional<char> decimal) : path_(std::move(path)), decimal_(decimal) {}

  /// Sets `real`, which must stay where it is until settle(), and returns the imaginary part. Throws
  /// FileError unless the cell is a finite number. `place` says where it is and what it holds.
  double read(std::string_view cell, double& real, FunctionRef<std::string()> place);

  /// After the last cell. Scales those like 1,234 if they prove to be thousands. Throws FileError if nothing
  /// tells.
  void settle(std::vector<std::string>& notes);

 private:
  std::string path_;
  std::optional<char> decimal_;
  std::array<std::string, 4> first_with_mark_;
  std::vector<double*> unsure_;
};

}  // namespace cavity::detail
