#include "text/titles.hpp"

#include <algorithm>
#include <span>

#include "text/first_row.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

std::size_t filled(const Row& row) { return row.size() - std::ranges::count(row, std::string_view()); }

/// pandas heads labelled rows with ",0,1,2", and prints that without the corner. Other numbers, such as
/// wavelengths, are a header only above what are plainly labels.
bool is_header_of_numbers(const Sample& sample, std::size_t i) {
  const Row& row = sample.rows[i];
  const std::size_t corner = row.front().empty() ? 1 : 0;
  if (row.size() == corner || sample.rows[i + 1].size() + corner != row.size() + 1) return false;
  const bool counts = sample.counts_rows(i + 1);
  if (corner == 1 && (sample.has_text_label(i + 1) || (i + 2 < sample.size() && counts))) return true;
  if (corner == 0 && (sample.separator != ' ' || (row.size() == 1 && !counts))) return false;
  return counts_from_zero(std::span(row).subspan(corner));
}

/// Whether a row is a title or a header, given that those above it are.
bool is_above_numbers(const Sample& sample, std::size_t i) {
  const Row& row = sample.rows[i];
  if (!sample.is_data(i)) return true;
  // Under a title, a row of one empty cell is the blank row that follows it.
  if (i > 0 && row == Row{""} && sample.records[i - 1].text.find(' ') != npos) return true;
  if (i + 1 == sample.size()) return false;
  // A title may hold a number, but is mostly words.
  const auto words =
      std::ranges::count_if(row, [](auto cell) { return !looks_numeric(cell) && !is_missing(cell); });
  const bool title = words >= 2 && 2 * words >= std::ssize(row) && !looks_numeric(row.front()) &&
                     (row.size() != sample.rows.back().size() || sample.separator == ' ');
  const bool is_under_header =
      i > 0 && sample.separator != ' ' && sample.rows[i - 1].size() >= row.size() && sample.is_data(i + 1);
  return (title && !is_under_header) || is_header_of_numbers(sample, i);
}

/// In a narrow table a title is as wide as the header. It is then a row of words above another, above a
/// number.
bool is_above_header(const Sample& sample, std::size_t i, std::size_t fullest) {
  const Row& next = sample.rows[i + 1];
  const bool may_be_title = filled(sample.rows[i]) < filled(next) || sample.separator == ' ' ||
                            (fullest == 1 && sample.records[i + 1].text.find_first_of("0123456789") == npos);
  return may_be_title && i + 2 < sample.size() && !sample.has_number(i) && !sample.has_number(i + 1) &&
         next.size() == sample.widths[i + 1] && std::ranges::none_of(next, is_missing) &&
         sample.has_number(i + 2);
}

/// The header of a table, or else its first row of data.
std::size_t first_full_row(const Sample& sample, bool may_have_header) {
  const std::size_t width = sample.usual_width;
  std::size_t fullest = 0;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if (sample.widths[i] == width) fullest = std::max(fullest, filled(sample.rows[i]));
  }
  for (std::size_t i = 0; i + 1 < sample.size(); ++i) {
    if (sample.has_number(i) && sample.widths[i] == width && sample.separator != ' ') return i;
    if (may_have_header && is_above_header(sample, i, fullest)) continue;
    const std::size_t count = filled(sample.rows[i]);
    if (count + 1 >= fullest && count <= width && (count > 1 || fullest == 1)) return i;
    if (fullest == 2 && count == 1 && sample.widths[i] <= 2 && sample.has_number(i + 1)) return i;
  }
  return sample.size() - 1;
}

}  // namespace

Top find_top(const Sample& sample, Expect expect, const Dialect& dialect) {
  if (expect == Expect::table) {
    const std::size_t row = first_full_row(sample, dialect.header.value_or(true));
    const FirstRow first = judge_first_row(sample, row);
    return first == FirstRow::header ? Top{row + 1, true} : Top{row, false, first == FirstRow::either};
  }
  std::size_t row = 0;
  while (row < sample.size() && is_above_numbers(sample, row)) ++row;
  return {row, row > 0};
}

}  // namespace cavity::detail
