#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cavity::detail {

inline constexpr auto npos = std::string_view::npos;
inline constexpr std::string_view no_break_space = "\xC2\xA0";

using Row = std::vector<std::string_view>;

/// Without the spaces, tabs and no-break spaces at its ends.
std::string_view trimmed(std::string_view text);

/// With its ASCII letters in lower case.
std::string lowered(std::string_view text);

/// In Unicode's composed form, so that a name is the same however its accents were typed.
std::string composed(std::string_view text);

/// In lower case, with its letters and digits alone, so that "Home Team" matches "home_team".
std::string folded(std::string_view text);

/// The same, and blind to the case and width of letters beyond ASCII too. Names that share it are easily
/// confused.
std::string likeness(std::string_view text);

/// Whether it is a whole number without a sign, such as 7 or 7.0.
bool is_count(std::string_view cell);

/// In single quotes and cut short, for a message.
std::string quoted(std::string_view text);

/// Whether a double quote that opens a cell is still open at the end of the line.
bool has_open_quote(std::string_view line);

/// Splits a line at a separator, of which ' ' stands for any run of blanks. The cells borrow from the line.
/// They are trimmed and have lost their outer quotes, but a doubled quote is still doubled.
void split(std::string_view line, char separator, Row& cells);

/// A cell as the text that it stands for.
std::string unescaped(std::string_view cell);

/// Text as a CSV cell that a spreadsheet will not take for a formula.
std::string csv_text(std::string_view text);

}  // namespace cavity::detail
