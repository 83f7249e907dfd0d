#include "tables/data_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <unordered_set>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/io/file_error.hpp"
#include "tables/dates.hpp"
#include "text/header.hpp"
#include "text/marks.hpp"
#include "text/number.hpp"
#include "text/row_labels.hpp"

namespace cavity::detail {
namespace {

std::string signs_of(std::string_view name) {
  std::string signs;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool is_inside = i > 0 && i + 1 < name.size();
    if (std::string_view("+<>=%^*").find(name[i]) != npos || (name[i] == '-' && !is_inside)) signs += name[i];
  }
  return signs;
}

bool is_value(std::string_view cell) { return is_number(cell) || is_date(cell); }

}  // namespace

DataTable::DataTable(const std::string& path, const Dialect& dialect)
    : path_(path), decimal_(dialect.decimal) {
  InputFile file(path);
  Delimited source(file, Expect::table, dialect, notes_);
  const Layout& layout = source.layout();
  if (layout.separator.doubt != LoneCommas::none) fail(lone_commas());
  file.require_memory(2 * static_cast<double>(file.remaining().value_or(0)) +
                      32 * source.rows_ahead() * static_cast<double>(layout.width));
  names_ = layout.names;
  has_header_ = !names_.empty();
  while (names_.size() < layout.width) names_.push_back(fmt::format("x{}", names_.size() + 1));
  const std::size_t header_line = source.record().line;
  while (source.next()) {
    if (source.record().follows_blank && !lines_.empty() && !gap_) gap_ = source.record().line;
    add_row(source.record().line, source.cells());
  }
  if (!source.comments().empty()) add_marked_rows(source, header_line + 1);
  check_rows();
}

DataTable::DataTable(std::string name, const Frame& frame)
    : path_(std::move(name)), has_header_(true), is_frame_(true) {
  if (frame.empty()) fail("it has no columns");
  for (const auto& column : frame) names_.emplace_back(trimmed(column.first));
  for (std::size_t row = 0; row < frame.front().second.size(); ++row) {
    lines_.push_back(row);
    for (const auto& column : frame) add_cell(trimmed(column.second.at(row)));
  }
  check_rows();
}

void DataTable::add_row(std::size_t line, const Row& cells) {
  lines_.push_back(line);
  for (const auto cell : cells) add_cell(cell.find('"') == npos ? cell : std::string_view(unescaped(cell)));
}

/// Spreadsheets and pandas do not quote a name such as "#1 Fan", so its row looks like a comment. A line of
/// the table's width is a row if that name stands in another cell too, or is a number sign and a number where
/// the other rows have words. It is a row that was commented out if the name stands elsewhere without its
/// mark.
void DataTable::add_marked_rows(const Delimited& source, std::size_t first_line) {
  const std::size_t width = names_.size();
  std::vector<Row> lines;
  std::unordered_set<std::string> known;
  for (const Record& comment : source.comments()) {
    Row& cells = lines.emplace_back();
    split(comment.text, source.layout().separator.symbol, cells);
    while (cells.size() > width && cells.back().empty()) cells.pop_back();
    if (cells.size() != width || width == 1 || comment.line < first_line) cells.clear();
    for (std::size_t j = 1; j < cells.size(); ++j) known.emplace(cells[j]);
  }
  const bool begins_with_words = rows() == 0 || !is_value(cell(0, 0));
  for (std::size_t k = 0; begins_with_words && !known.empty() && k < rows() * width; ++k)
    known.emplace(cell(k / width, k % width));

  std::vector<std::size_t> skipped;
  for (std::size_t k = 0; k < lines.size(); ++k) {
    const std::size_t line = source.comments()[k].line;
    const std::string name(lines[k].empty() || !begins_with_words ? "" : lines[k].front());
    const std::string rest(unmarked(name));
    const bool may_be_name =
        !rest.empty() && rest == trimmed(rest) && !is_date(rest) && !known.contains(rest);
    const bool is_numbered = may_be_name && name.starts_with('#') && is_count(rest.substr(0, 1));
    if (is_numbered || (!name.empty() && known.contains(name))) {
      add_row(line, lines[k]);
      continue;
    }
    skipped.push_back(line);
    if (may_be_name && !doubtful_comment_) doubtful_comment_ = line;
  }
  if (!skipped.empty())
    note(fmt::format("skipped {} comment line(s), from line {}", skipped.size(), skipped.front()));
  if (skipped.size() == lines.size()) return;
  note(fmt::format("read {} line(s) that begin as comments do as rows, since their first cells are names",
                   lines.size() - skipped.size()));
  std::vector<std::size_t> order(rows());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t row) { return lines_[row]; });
  keep_rows(order);
}

void DataTable::keep_rows(std::span<const std::size_t> kept) {
  const DataTable whole = *this;
  text_.clear();
  ends_.resize(1);
  lines_.clear();
  for (const std::size_t row : kept) {
    lines_.push_back(whole.lines_[row]);
    for (std::size_t column = 0; column < names_.size(); ++column) add_cell(whole.cell(row, column));
  }
}

void DataTable::check_rows() const {
  if (rows() == 0) fail("it has a header, but no rows below it");
  if (names_total(cell(rows() - 1, 0))) fail(place(rows() - 1, 0) + " begins a row of totals; remove it");
}

std::optional<std::size_t> DataTable::find(std::initializer_list<std::string_view> wanted) const {
  for (const auto name : wanted) {
    std::vector<std::size_t> matches;
    for (std::size_t j = 0; j < names_.size(); ++j) {
      if (folded(names_[j]) == folded(name)) matches.push_back(j);
    }
    if (matches.size() > 1 && std::ranges::count(names_, name) == 1)
      return std::ranges::find(names_, name) - names_.begin();
    if (matches.size() > 1)
      fail(fmt::format("columns {} and {} are both named {}", matches[0] + 1, matches[1] + 1, quoted(name)));
    if (!matches.empty()) return matches.front();
  }
  return std::nullopt;
}

std::size_t DataTable::column(std::string_view name) const {
  const std::optional<std::size_t> found = find({name});
  // Gaps may be spelt in any way, but "CD4+" is not "CD4-".
  if (!found || signs_of(names_[*found]) != signs_of(name))
    fail(unknown_name("column", name, std::vector<std::string_view>(names_.begin(), names_.end())) +
         (has_header_ ? "" : "; if the first row is a header, give --header yes"));
  return *found;
}

std::string_view DataTable::cell(std::size_t row, std::size_t column) const {
  const std::size_t index = row * names_.size() + column;
  return std::string_view(text_).substr(ends_[index], ends_[index + 1] - ends_[index]);
}

std::string DataTable::text(std::size_t row, std::size_t column) const {
  std::string plain = composed(cell(row, column));
  for (std::size_t at = plain.find(no_break_space); at != npos; at = plain.find(no_break_space, at))
    plain.replace(at, no_break_space.size(), " ");
  return plain;
}

std::size_t DataTable::label_columns() const {
  const auto at = [&](std::size_t row, std::size_t column) { return cell(row, column); };
  return RowLabels(names_, rows(), at).leading_columns();
}

bool DataTable::holds_identifiers(std::size_t column) const {
  const auto at = [&](std::size_t row, std::size_t j) { return cell(row, j); };
  return RowLabels(names_, rows(), at).identifies(column);
}

bool DataTable::is_numeric(std::size_t column) const {
  std::ptrdiff_t balance = 0;
  bool any = false;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (is_missing(cell(row, column))) continue;
    balance += is_number(cell(row, column), decimal_) ? 1 : -1;
    any = true;
  }
  return balance > 0 || (balance == 0 && any);
}

Matrix DataTable::numbers(std::span<const std::size_t> columns, bool allow_missing, bool allow_infinite) {
  NumberReader reader(path_, decimal_);
  Matrix values(rows(), columns.size());
  for (Eigen::Index i = 0; i < values.rows(); ++i) {
    for (Eigen::Index j = 0; j < values.cols(); ++j) {
      values(i, j) = std::numeric_limits<double>::quiet_NaN();
      if (allow_missing && is_missing(cell(i, columns[j]))) continue;
      if (const auto number = allow_infinite ? parse_number(cell(i, columns[j])) : std::nullopt;
          number && std::isinf(number->value)) {
        values(i, j) = number->value;
        continue;
      }
      const auto where = [&] { return place(i, columns[j]); };
      if (reader.read(cell(i, columns[j]), values(i, j), where) != 0)
        fail(where() + " is complex, but must be real");
    }
  }
  reader.settle(notes_);
  return values;
}

std::string DataTable::place(std::size_t row, std::size_t column) const {
  if (is_frame_) {
    return fmt::format("row {} (from 0), column {}: {}", lines_[row], quoted(names_[column]),
                       quoted(cell(row, column)));
  }
  const std::string name = has_header_ && !names_[column].empty() ? fmt::format(" ({})", names_[column]) : "";
  return fmt::format("line {}, column {}{}: {}", lines_[row], column + 1, name, quoted(cell(row, column)));
}

void DataTable::fail(std::string_view cause) const { throw FileError(fmt::format("{}: {}", path_, cause)); }
void DataTable::note(std::string_view text) { notes_.push_back(fmt::format("{}: {}", path_, text)); }

}  // namespace cavity::detail
