#include "text/rows.hpp"

#include <algorithm>
#include <cctype>

#include "text/number.hpp"

namespace cavity::detail {

Row cells_of(const Record& record, char separator) {
  Row row;
  split(record.text, separator, row);
  while (row.size() > 1 && row.back().empty()) row.pop_back();
  return row;
}

bool is_number(std::string_view cell) { return parse_complex(cell).has_value(); }

bool looks_numeric(std::string_view cell) {
  if (is_number(cell)) return true;
  const std::size_t first = cell.find_first_not_of("+-.(");
  if (first == npos || std::isdigit(static_cast<unsigned char>(cell[first])) == 0) return false;
  return std::ranges::count_if(cell, [](unsigned char c) { return std::isalpha(c) != 0; }) <= 2;
}

bool is_data(const Row& row) {
  if (std::ranges::all_of(row, is_missing)) return true;
  return std::ranges::any_of(row, row.size() == 1 ? looks_numeric : is_number);
}

bool is_name_above(const Record& above, const Record& row) {
  const std::string_view text = trimmed(above.text);
  if (row.follows_blank) return false;
  if (text.starts_with('"')) return text.find('"', 1) + 1 == text.size();
  return text.find_first_of(" ,;|") == npos && !above.text.ends_with('\t');
}

}  // namespace cavity::detail
