#include "text/first_row.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "tables/dates.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

enum class CellKind : std::uint8_t { missing, number, date, word };

CellKind kind_of(std::string_view cell, std::optional<char> decimal) {
  if (is_missing(cell)) return CellKind::missing;
  if (is_number(cell, decimal)) return CellKind::number;
  return is_date(cell) ? CellKind::date : CellKind::word;
}

/// As pandas writes a real, with a mark even in 2.0.
bool is_real(std::string_view number) { return number.find_first_of(".,eE") != npos; }

/// A cell of the first row, and the filled cells below it.
struct HeadedColumn {
  HeadedColumn(const Sample& sample, std::size_t row, std::size_t place, std::size_t column)
      : top(sample.rows[row][place]), top_kind(kind_of(top, sample.decimal)) {
    std::array<std::size_t, 4> counts{};
    for (const Row& cells : std::span(sample.rows).subspan(row + 1)) {
      if (column >= cells.size() || is_missing(cells[column])) continue;
      below.push_back(cells[column]);
      ++counts[static_cast<std::size_t>(kind_of(cells[column], sample.decimal))];
    }
    kind = static_cast<CellKind>(std::ranges::max_element(counts) - counts.begin());
  }

  bool holds_values() const { return kind == CellKind::number || kind == CellKind::date; }

  /// A word above numbers or dates, or a date above numbers. A misspelt number is no name.
  bool is_named() const {
    return holds_values() && top_kind > kind && (top_kind == CellKind::date || !looks_numeric(top));
  }

  /// A number, or a date above dates.
  bool begins_with_value() const {
    return top_kind == CellKind::number ||
           (top_kind == CellKind::date && (kind == CellKind::date || kind == CellKind::missing));
  }

  bool begins_with_gap() const { return holds_values() && top_kind == CellKind::missing && !top.empty(); }
  bool repeats_its_word() const { return top_kind == CellKind::word && std::ranges::count(below, top) > 0; }

  bool has_reals() const { return kind == CellKind::number && std::ranges::any_of(below, is_real); }
  bool holds_reals() const { return has_reals() && std::ranges::all_of(below, is_real); }

  /// A whole number such as a year or a wavelength, above numbers of another order of magnitude.
  bool stands_apart() const {
    const auto size = [](std::string_view cell) {
      return std::abs(parse_number(cell).value_or(Number{}).value);
    };
    if (!is_count(top) || size(top) < 100 || kind != CellKind::number) return false;
    return std::ranges::all_of(
        below, [&](auto cell) { return 10 * size(cell) < size(top) || size(cell) > 10 * size(top); });
  }

  std::string_view top;
  CellKind top_kind;
  Row below;
  CellKind kind = CellKind::missing;  ///< The commonest.
};

}  // namespace

bool counts_from_zero(std::span<const std::string_view> cells) {
  for (std::size_t j = 0; j < cells.size(); ++j) {
    if (cells[j] != std::to_string(j)) return false;
  }
  return true;
}

FirstRow judge_first_row(const Sample& sample, std::size_t row) {
  // R's write.table leaves out the header of the row labels.
  const std::size_t shift = sample.widths[row] + 1 == sample.usual_width ? 1 : 0;
  std::vector<HeadedColumn> columns;
  for (std::size_t j = 0; j < sample.rows[row].size(); ++j) columns.emplace_back(sample, row, j, j + shift);
  const auto any = [&](auto test) { return std::ranges::any_of(columns, test); };
  const auto words = static_cast<std::size_t>(std::ranges::count_if(
      columns, [](const HeadedColumn& column) { return column.top_kind >= CellKind::date; }));
  const bool is_named = any(&HeadedColumn::is_named);
  const bool is_wordy = 2 * words > sample.widths[row];

  std::vector<HeadedColumn> valued;
  std::ranges::copy_if(columns, std::back_inserter(valued), &HeadedColumn::begins_with_value);
  const auto all_values = [&](auto test) { return std::ranges::all_of(valued, test); };
  if (valued.empty()) {
    if (words == 0) return FirstRow::data;
    return !is_named && any(&HeadedColumn::begins_with_gap) ? FirstRow::either : FirstRow::header;
  }
  Row values;
  std::ranges::transform(valued, std::back_inserter(values), &HeadedColumn::top);
  if (counts_from_zero(values)) {
    const bool has_corner = is_named || (columns.front().top.empty() && !columns.front().below.empty());
    const bool above_reals = std::ranges::any_of(valued, &HeadedColumn::has_reals);
    if (has_corner || (words == 0 && values.size() > (above_reals ? 2 : 3))) return FirstRow::header;
    if (words == 0 && (values.size() == 3 || all_values(&HeadedColumn::holds_reals))) return FirstRow::either;
  }
  const bool is_like_data = any(&HeadedColumn::repeats_its_word) || !std::ranges::all_of(values, is_count);
  if (is_named) return is_wordy && !is_like_data ? FirstRow::header : FirstRow::either;
  if (is_like_data) return FirstRow::data;
  const bool stands_apart = all_values(&HeadedColumn::stands_apart);
  if (is_wordy) return stands_apart ? FirstRow::header : FirstRow::either;
  return stands_apart && sample.widths[row] > 1 ? FirstRow::either : FirstRow::data;
}

}  // namespace cavity::detail
