#include "text/separator.hpp"

#include <algorithm>
#include <cctype>
#include <utility>

#include "text/rows.hpp"

namespace cavity::detail {
namespace {

/// The separator under which the most text reads as numbers. Of equals, the comma comes last but for blanks,
/// because it may be a decimal mark.
char best_separator(const Sample& sample) {
  char best = ',';
  std::size_t best_score = 0;
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    std::size_t score = 0;
    std::size_t parted = 0;
    Row row;
    for (const Record& record : sample) {
      split(record.text, separator, row);
      parted += row.size() > 1 ? 1 : 0;
      for (const auto cell : row) {
        if (!is_number(cell)) continue;
        score += std::ranges::count_if(cell, [](unsigned char c) { return std::isalnum(c) != 0; });
      }
    }
    // The blank in a title such as "Run 7" does not make a table.
    const bool splits = row.size() > 1 || 2 * parted > sample.size();
    if (score > best_score && (splits || separator == ',')) {
      best = separator;
      best_score = score;
    }
  }
  return best;
}

/// One column with decimal commas looks like two of integers. A header, a row with no comma, a leading zero,
/// an exponent or a "-0" tells them apart.
Separator settle_lone_commas(const Sample& sample, Expect expect) {
  constexpr Separator integers{','};
  constexpr Separator decimals{';'};
  bool decimal = false;
  bool any = false;
  bool named = false;
  std::size_t header_cells = 0;
  const Record* above = nullptr;
  for (const Record& record : sample) {
    const Row row = cells_of(record, ',');
    if (!is_data(row)) {
      if (any) return integers;
      header_cells = row.size();
      above = &record;
      continue;
    }
    if (row.size() > 2 || !is_number(trimmed(record.text))) return integers;
    // ",5" is no number here, but the header that pandas writes, or a missing cell.
    if (record.text.find('.') != npos || row[0].empty()) return integers;
    if (above != nullptr) named = is_name_above(*std::exchange(above, nullptr), record);
    any = any || row.size() == 2;
    decimal = decimal || row.size() == 1 || row[0] == "-0" || (row[1].size() > 1 && row[1].front() == '0') ||
              row[1].find_first_of("eE") != npos;
  }
  if (!any || header_cells == 2) return integers;
  const bool ragged_integers = std::ranges::all_of(sample, [](const Record& record) {
    const Row row = cells_of(record, ',');
    return row.size() == 1 || row[1].size() == 1;
  });
  if ((decimal && !ragged_integers) || (named && expect == Expect::column)) return decimals;
  return {',', named ? LoneCommas::named : LoneCommas::bare};
}

}  // namespace

Separator find_separator(const Records& records, Expect expect) {
  if (records.declared_separator() != 0) return {records.declared_separator()};
  const char best = best_separator(records.sample());
  return best == ',' ? settle_lone_commas(records.sample(), expect) : Separator{best};
}

}  // namespace cavity::detail
