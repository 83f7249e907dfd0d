#include "tables/data_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/io/file_error.hpp"
#include "limits.hpp"
#include "text/cells.hpp"
#include "text/header.hpp"
#include "text/rows.hpp"
#include "text/separator.hpp"

namespace cavity::detail {
namespace {

struct Shape {
  char separator = '\0';  ///< None, for a single column.
  std::size_t width = 1;
  std::size_t agreeing = 0;
};

/// The commonest number of cells in a row.
Shape shape_under(const Records& records, char separator) {
  std::map<std::size_t, std::size_t> counts;
  Row cells;
  for (const Record& record : records.sample()) {
    split(record.text, separator, cells);
    ++counts[cells.size()];
  }
  Shape shape{separator};
  for (const auto& [width, count] : counts) {
    if (count >= shape.agreeing) shape = {separator, width, count};
  }
  return shape;
}

/// The first separator that parts most rows alike. Commas come late because they may be decimal marks, and
/// blanks last because names hold them.
Shape find_shape(const Records& records, const InputFile& file) {
  if (records.declared_separator() != 0) return shape_under(records, records.declared_separator());
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    const Shape shape = shape_under(records, separator);
    if (shape.width < 2 || 2 * shape.agreeing < records.sample().size()) continue;
    if (separator != ',' || shape.width > 2) return shape;
    const Separator numeric = find_separator(records, Expect::column);
    if (numeric.symbol == ';') return {};
    if (numeric.doubt != LoneCommas::none) file.fail(lone_commas);
    return shape;
  }
  return {};
}

bool has_number(const Row& cells) { return std::ranges::any_of(cells, is_number); }

std::size_t filled(const Row& cells) { return cells.size() - std::ranges::count(cells, std::string_view()); }

/// As pandas heads columns that have no names.
bool counts_from_zero(Row cells) {
  std::erase(cells, std::string_view());
  for (std::size_t j = 0; j < cells.size(); ++j) {
    if (cells[j] != std::to_string(j)) return false;
  }
  return cells.size() > 2;
}

std::string signs_of(std::string_view name) {
  std::string signs;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const bool is_inside = i > 0 && i + 1 < name.size();
    if (std::string_view("+<>=%^*").find(name[i]) != npos || (name[i] == '-' && !is_inside)) signs += name[i];
  }
  return signs;
}

/// The index of the header, or else of the first row of data.
std::size_t count_titles(const Records& records, const Shape& shape) {
  Row cells;
  Row next;
  const auto& sample = records.sample();
  std::size_t widest = 0;
  for (const Record& record : sample) {
    split(record.text, shape.separator, cells);
    if (cells.size() == shape.width) widest = std::max(widest, filled(cells));
  }
  for (std::size_t row = 0; row + 1 < sample.size(); ++row) {
    split(sample[row].text, shape.separator, cells);
    split(sample[row + 1].text, shape.separator, next);
    const bool fits =
        filled(cells) + 1 >= widest && filled(cells) <= shape.width && (filled(cells) > 1 || widest == 1);
    // In a narrow table a title is as wide as the header. It is then a row of words above another, above a
    // number.
    bool is_above_header = false;
    const bool may_be_title = filled(cells) < filled(next) || shape.separator == ' ' ||
                              (widest == 1 && sample[row + 1].text.find_first_of("0123456789") == npos);
    if (row + 2 < sample.size() && may_be_title && !has_number(cells) && !has_number(next) &&
        !std::ranges::any_of(next, is_missing)) {
      split(sample[row + 2].text, shape.separator, next);
      is_above_header = has_number(next);
    }
    const bool is_data = has_number(cells) && cells.size() == shape.width && shape.separator != ' ';
    if (is_data || (fits && !is_above_header)) return row;
    if (widest == 2 && filled(cells) == 1 && cells.size() <= 2 && has_number(next) && !is_above_header)
      return row;
  }
  return sample.size() - 1;
}

}  // namespace

DataTable::DataTable(const std::string& path) : path_(path) {
  InputFile file(path);
  Records records(file);
  if (records.sample().empty()) fail("it holds no rows");
  const Shape shape = find_shape(records, file);
  file.require_memory(static_cast<double>(file.remaining().value_or(0)) *
                      (2 + 32 * static_cast<double>(shape.width) / records.mean_length()));
  Record record;
  for (std::size_t titles = count_titles(records, shape); records.next(record) && titles > 0; --titles) {
    note(fmt::format("skipped line {} as a title: {}", record.line, quoted(record.text)));
  }
  Row cells;
  split(record.text, shape.separator, cells);
  has_header_ = counts_from_zero(cells) || (!has_number(cells) && !std::ranges::all_of(cells, is_missing)) ||
                2 * std::ranges::count_if(cells, [](auto name) {
                  return !parse_complex(name) && !is_missing(name);
                }) > std::ssize(cells);
  while (cells.size() > 1 && cells.back().empty()) cells.pop_back();
  if (has_header_ && cells.size() + 1 == shape.width && !records.sample().empty()) {
    // R's write.table leaves out the header of the row labels.
    Row first;
    split(records.sample().front().text, shape.separator, first);
    if (first.size() == shape.width && !first.back().empty()) cells.insert(cells.begin(), "");
  }
  for (const auto name : cells)
    names_.push_back(has_header_ ? unescaped(name) : fmt::format("x{}", names_.size() + 1));
  if (!has_header_) {
    std::vector<std::string> commented = names_in_comment(record, shape.separator, cells.size());
    has_header_ = !commented.empty();
    if (has_header_) {
      names_ = std::move(commented);
      note(named_by_comment);
    }
    add_row(record.line, cells);
  }
  while (records.next(record)) {
    if (record.follows_blank && rows() > 0 && !gap_) gap_ = record.line;
    split(record.text, shape.separator, cells);
    add_row(record.line, cells);
  }
  if (rows() == 0) fail("it has a header, but no rows below it");
  if (names_total(cell(rows() - 1, 0))) fail(place(rows() - 1, 0) + " begins a row of totals; remove it");
  records.note_skipped(notes_);
}

void DataTable::add_row(std::size_t line, Row& cells) {
  while (cells.size() > names_.size() && cells.back().empty()) cells.pop_back();
  if (cells.size() != names_.size()) {
    fail(fmt::format("line {} has {} cell(s), but the {} has {}: {}", line, cells.size(),
                     has_header_ ? "header" : "first row", names_.size(),
                     quoted(fmt::format("{}", fmt::join(cells, ",")))));
  }
  if (ends_.size() + cells.size() > most_entries) fail(fmt::format("it has over {} cells", most_entries));
  for (const auto cell : cells) ends_.push_back(text_.append(cell).size());
  lines_.push_back(line);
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
    fail(unknown_name("column", name, std::vector<std::string_view>(names_.begin(), names_.end())));
  return *found;
}

std::string_view DataTable::cell(std::size_t row, std::size_t column) const {
  const std::size_t index = row * names_.size() + column;
  return std::string_view(text_).substr(ends_[index], ends_[index + 1] - ends_[index]);
}

std::string DataTable::text(std::size_t row, std::size_t column) const {
  std::string plain = unescaped(cell(row, column));
  for (std::size_t at = plain.find(no_break_space); at != npos; at = plain.find(no_break_space, at))
    plain.replace(at, no_break_space.size(), " ");
  return plain;
}

std::size_t DataTable::label_columns() const {
  return count_label_columns(names_, [&](std::size_t column) {
    for (std::size_t row = 0; row < rows(); ++row) {
      if (!is_count(cell(row, column))) return false;
    }
    return true;
  });
}

bool DataTable::is_numeric(std::size_t column) const {
  std::ptrdiff_t balance = 0;
  bool any = false;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (is_missing(cell(row, column))) continue;
    balance += parse_complex(cell(row, column)) ? 1 : -1;
    any = true;
  }
  return balance > 0 || (balance == 0 && any);
}

Matrix DataTable::numbers(std::span<const std::size_t> columns, bool allow_missing) {
  NumberReader reader(path_);
  Matrix values(rows(), columns.size());
  std::vector<double*> unsure;
  for (Eigen::Index i = 0; i < values.rows(); ++i) {
    for (Eigen::Index j = 0; j < values.cols(); ++j) {
      values(i, j) = std::numeric_limits<double>::quiet_NaN();
      if (allow_missing && is_missing(cell(i, columns[j]))) continue;
      const Number number = reader.read(cell(i, columns[j]), [&] { return place(i, columns[j]); });
      if (number.imaginary != 0) fail(place(i, columns[j]) + " is complex, but must be real");
      values(i, j) = number.value;
      if (number.mark == Mark::unsure) unsure.push_back(&values(i, j));
    }
  }
  if (reader.settle(notes_)) {
    for (double* value : unsure) *value = std::round(1000 * *value);
  }
  return values;
}

std::string DataTable::place(std::size_t row, std::size_t column) const {
  const std::string name = has_header_ && !names_[column].empty() ? fmt::format(" ({})", names_[column]) : "";
  return fmt::format("line {}, column {}{}: {}", lines_[row], column + 1, name, quoted(cell(row, column)));
}

void DataTable::fail(std::string_view cause) const { throw FileError(fmt::format("{}: {}", path_, cause)); }
void DataTable::note(std::string_view text) { notes_.push_back(fmt::format("{}: {}", path_, text)); }

}  // namespace cavity::detail
