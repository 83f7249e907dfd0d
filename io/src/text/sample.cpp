#include "text/sample.hpp"

#include <algorithm>

#include "text/number.hpp"

namespace cavity::detail {

Sample::Sample(const Records& source, char parted_at, std::optional<char> decimal_mark)
    : records(source.sample()), separator(parted_at), decimal(decimal_mark) {
  for (const Record& record : records) {
    Row& row = rows.emplace_back();
    split(record.text, separator, row);
    widths.push_back(row.size());
    while (row.size() > 1 && row.back().empty()) row.pop_back();
  }
  usual_width = std::ranges::max(
      widths, {}, [&](std::size_t width) { return std::pair(std::ranges::count(widths, width), width); });
}

bool Sample::has_number(std::size_t i) const {
  return std::ranges::any_of(rows[i], [&](auto cell) { return is_number(cell, decimal); });
}

bool Sample::is_data(std::size_t i) const {
  if (std::ranges::all_of(rows[i], is_missing)) return true;
  return rows[i].size() == 1 ? looks_numeric(rows[i].front()) : has_number(i);
}

bool Sample::has_text_label(std::size_t i) const {
  return rows[i].size() > 1 && !is_number(rows[i].front(), decimal) && !is_missing(rows[i].front());
}

bool Sample::counts_rows(std::size_t top) const {
  const std::size_t start = rows[top].front() == "0" ? 0 : 1;
  for (std::size_t i = top; i < size(); ++i) {
    if (rows[i].front() != std::to_string(i - top + start)) return false;
  }
  return true;
}

bool Sample::is_under_name(std::size_t i) const {
  if (i == 0 || records[i].follows_blank) return false;
  const std::string_view text = trimmed(records[i - 1].text);
  if (text.starts_with('"')) return text.find('"', 1) + 1 == text.size();
  return text.find_first_of(" ,;|") == npos && !records[i - 1].text.ends_with('\t');
}

}  // namespace cavity::detail
