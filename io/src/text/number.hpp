#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace cavity::detail {

/// What a number's spelling says about the decimal mark of its file.
enum class Mark : std::uint8_t {
  none,
  point,
  comma,
  unsure,  ///< As in 1,234: a decimal comma, or a thousand times as much.
};

struct Number {
  double value;  ///< Read with a decimal comma if that is unsure.
  Mark mark;
  double imaginary = 0;
};

/// Reads a whole cell. Beside C's spellings it takes a plus sign, a Unicode minus, Fortran's D exponent, a
/// decimal comma, grouped thousands, and true and false. NaN and infinity are numbers here; the caller
/// refuses them.
std::optional<Number> parse_number(std::string_view cell);

/// The same, or a complex number: 1+2i, 1 - 2j, 2i, (1+2j) or (1,2).
std::optional<Number> parse_complex(std::string_view cell);

/// With a point for each comma, and a comma for each point.
std::string with_marks_exchanged(std::string_view cell);

/// Real or complex, with either decimal mark. Where that is known to be a comma, 1.234.567 is one too.
bool is_number(std::string_view cell, std::optional<char> decimal = {});

/// Numbers, and misspelt numbers, so that a row with a typing error is refused and not skipped as a header.
bool looks_numeric(std::string_view cell);

/// Closes up the "1 + 2i" that MATLAB and Octave print, so that blanks can part the cells.
/// "1 -2i" is two numbers, unless each is known to have both parts.
void join_complex_parts(std::string& line, bool all_are_complex);

/// An empty cell, or a word that programs write for one.
bool is_missing(std::string_view cell);

}  // namespace cavity::detail
