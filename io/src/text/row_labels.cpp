#include "text/row_labels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <unordered_set>

#include "text/cells.hpp"

namespace cavity::detail {
namespace {

/// Fewer rows count up, or differ, by chance.
constexpr std::size_t least_telling_rows = 3;

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

/// What a program writes above the labels, and nobody above a variable.
bool is_written_for_labels(std::string_view name) {
  return is_among(name, {"#", "...1"}) || name.starts_with("Unnamed: 0") ||
         is_among(folded(name), {"rownames", "rowname", "rowlabels", "rowlabel", "level0", "indexlevel0"});
}

/// Such as id, subject_id or PassengerId, but not "acid" or "COVID".
bool names_identifier(std::string_view name) {
  if (is_among(folded(name), {"id", "rowid"})) return true;
  if (name.size() < 3 || !lowered(name).ends_with("id")) return false;
  const auto before = static_cast<unsigned char>(name[name.size() - 3]);
  return std::string_view(" _.-").find(static_cast<char>(before)) != npos ||
         (std::islower(before) != 0 && name[name.size() - 2] == 'I');
}

bool names_counter(std::string_view name) {
  return is_among(folded(name),
                  {"index",    "idx",      "row", "rows",        "rowno",  "rownr",  "rownum", "rownumber",
                   "rowindex", "no",       "nr",  "num",         "number", "sno",    "slno",   "srno",
                   "serial",   "serialno", "obs", "observation", "case",   "record", "sample", "subject"});
}

std::string_view without_digits(std::string_view name) {
  return name.substr(0, name.find_last_not_of("0123456789") + 1);
}

std::string_view whole_part(std::string_view count) { return count.substr(0, count.find_first_of(".,")); }

}  // namespace

std::size_t RowLabels::leading_columns() const {
  std::size_t count = 0;
  while (count + 1 < names_.size() && leads(count)) ++count;
  return count;
}

bool RowLabels::leads(std::size_t column) const {
  const std::string& name = names_[column];
  if (is_written_for_labels(name) || is_among(name, {"", "index", "Index", "Row"})) {
    // After the first column, such a name may be that of a variable.
    return column == 0 || name.starts_with("Unnamed") || (!name.empty() && holds_counts(column));
  }
  if (folded(name) == "id") return holds_counts(column);
  if (identifies(column)) return true;
  // Alone beside the response, it is the feature.
  return names_.size() > column + 2 && (names_counter(name) || is_placeholder(column)) &&
         counts_rows(rows_, [&](std::size_t row) { return cell_(row, column); });
}

/// The name that a reader makes up for a column that has none, where the next column has a name of its own.
bool RowLabels::is_placeholder(std::size_t column) const {
  const std::string& next = names_[column + 1];
  return is_among(names_[column], {"X", "X.1", "V1", "Var1", "Column1", "column0", "_c0", "field1"}) &&
         without_digits(next) != without_digits(names_[column]) && next != "Y";
}

bool RowLabels::identifies(std::size_t column) const {
  if (rows_ < least_telling_rows ||
      !(names_identifier(names_[column]) || is_written_for_labels(names_[column])))
    return false;
  std::unordered_set<std::string_view> distinct;
  for (std::size_t row = 0; row < rows_; ++row) distinct.insert(cell_(row, column));
  return distinct.size() == rows_ && holds_counts(column);
}

bool RowLabels::holds_counts(std::size_t column) const {
  for (std::size_t row = 0; row < rows_; ++row) {
    if (!is_count(cell_(row, column))) return false;
  }
  return true;
}

bool counts_rows(std::size_t rows, FunctionRef<std::string_view(std::size_t)> cell) {
  if (rows < least_telling_rows) return false;
  const std::size_t start = whole_part(cell(0)) == "0" ? 0 : 1;
  for (std::size_t row = 0; row < rows; ++row) {
    if (!is_count(cell(row)) || whole_part(cell(row)) != std::to_string(start + row)) return false;
  }
  return true;
}

std::string skipped_labels(std::size_t columns) {
  return columns == 1 ? "skipped the first column as row labels"
                      : fmt::format("skipped the first {} columns as row labels", columns);
}

}  // namespace cavity::detail
