#pragma once

#include "text/sample.hpp"
#include "text/separator.hpp"

namespace cavity::detail {

/// The first row of data, and whether the row above it may be a header. The others above it are titles.
struct Top {
  std::size_t row = 0;
  bool is_headed = false;

  /// This row is as likely a header as data.
  bool is_doubtful = false;
};

/// A matrix begins with its first row of numbers. A table may have none, so it begins with its first row of
/// the usual width, or below that if it is a header.
Top find_top(const Sample& sample, Expect expect, const Dialect& dialect);

}  // namespace cavity::detail
