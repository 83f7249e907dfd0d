#pragma once

#include <cstdint>
#include <string_view>

#include "text/records.hpp"

namespace cavity::detail {

/// What the caller expects, which matters only where every row is like "1,5".
enum class Expect : std::uint8_t { matrix, column };

/// Rows like "1,5" that were read as two integers, but may be one number.
enum class LoneCommas : std::uint8_t {
  none,
  bare,
  named,  ///< Under one word, which may be a title or the name of a column.
};

inline constexpr std::string_view lone_commas =
    "each row may be one number with a decimal comma, or two integers; write a point in one of the numbers, "
    "or name each column in a header";

struct Separator {
  char symbol = ',';
  LoneCommas doubt = LoneCommas::none;
};

/// Of a table that is mostly numbers.
Separator find_separator(const Records& records, Expect expect);

}  // namespace cavity::detail
