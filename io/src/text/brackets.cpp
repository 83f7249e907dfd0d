#include "text/brackets.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "limits.hpp"
#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {

bool Brackets::open(const std::string& line) {
  const std::size_t bracket = line.find('[');
  if (bracket == npos) return false;
  const std::string_view before = trimmed(std::string_view(line).substr(0, bracket));
  if (!before.empty() && !before.ends_with("array(")) return false;
  const std::size_t first = line.find_first_not_of(" [", bracket);
  if (first != npos && std::string_view("0123456789+-.(").find(line[first]) == npos) return false;
  // In R's "[1,] 2 3" the brackets hold a label, as they do in "[0,10) 2 3".
  if (line.find(')') < line.find('(')) return false;
  const std::size_t closing = line.find(']');
  const std::size_t after = closing == npos ? npos : line.find_first_not_of(" \t,;", closing + 1);
  if (after != npos && line.find_first_of("[])", after) == npos) return false;
  line_ = line;
  position_ = bracket + 1;
  depth_ = 1;
  return true;
}

void Brackets::close(const Lines& lines) {
  const std::string_view rest = trimmed(std::string_view(line_).substr(position_));
  // NumPy's repr may go on with the type.
  if (rest.find_first_not_of("),; ") == npos || rest.starts_with(", dtype=")) return;
  lines.file().fail(fmt::format("line {}: {} follows the closing bracket", lines.number(), quoted(rest)));
}

bool Brackets::next(Lines& lines, std::string& row) {
  const auto fail = [&](std::string_view cause) {
    lines.file().fail(fmt::format("line {}: {}", lines.number(), cause));
  };
  row.clear();
  char last = 0;  // In the row, but for blanks.
  while (depth_ > 0) {
    if (position_ == line_.size()) {
      if (row.size() > longest_line || !lines.next(line_)) fail("a bracket is still open");
      position_ = 0;
      row += ' ';
      continue;
    }
    const char c = line_[position_++];
    if (c == '[' && (++depth_ > 2 || last != 0)) fail("the brackets do not hold a vector or a matrix");
    if (c == ',' && last == ',') fail("a value is missing between two commas");
    if (c == ']' && --depth_ == 0) close(lines);
    if ((c == ']' || c == ';') && last != 0) {
      // NumPy gives both parts of every complex number, and may pad between them.
      join_complex_parts(row, row.find('j') != npos);
      std::ranges::replace(row, ',', ' ');
      return true;
    }
    if (c == '[' || c == ']' || c == ';' || (c == ',' && last == 0)) continue;
    row += c == '\t' ? ' ' : c;
    if (row.back() != ' ') last = c;
  }
  return false;
}

}  // namespace cavity::detail
