#pragma once

#include <cstdint>
#include <string>

#include "cavity/io/dialect.hpp"
#include "text/records.hpp"

namespace cavity::detail {

/// What the caller knows the file to hold.
enum class Expect : std::uint8_t {
  matrix,  ///< Numbers, with at most labels and remarks beside them.
  column,  ///< The same, and likely one in each row.
  table,   ///< Columns of anything, which may all be words.
};

/// Rows like "1,5" that were read as two integers, but may be one number.
enum class LoneCommas : std::uint8_t {
  none,
  bare,
  named,  ///< Under one word, which may be a title or the name of a column.
};

/// That doubt and the flags that settle it, which speak for `file` alone unless that is empty.
std::string lone_commas(const std::string& file = {});

struct Separator {
  char symbol = '\0';  ///< None, for a single column.
  LoneCommas doubt = LoneCommas::none;
};

Separator find_separator(const Records& records, Expect expect, const Dialect& dialect);

}  // namespace cavity::detail
