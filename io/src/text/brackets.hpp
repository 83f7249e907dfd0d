#pragma once

#include <string>

#include "text/lines.hpp"

namespace cavity::detail {

/// The rows of an array in brackets, as JSON, Python, NumPy and MATLAB write one: [[1, 2], [3, 4]],
/// array([[1. 2.] [3. 4.]]) or [1 2; 3 4]. It may break its lines anywhere between numbers.
class Brackets {
 public:
  /// Whether the line opens an array, which it then takes.
  bool open(const std::string& line);

  /// The next row with blanks between its numbers. False once the array has closed.
  bool next(Lines& lines, std::string& row);

 private:
  void close(const Lines& lines);

  std::string line_;
  std::size_t position_ = 0;
  int depth_ = 0;
};

}  // namespace cavity::detail
