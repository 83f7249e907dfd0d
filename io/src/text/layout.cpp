#include "text/layout.hpp"

#include <algorithm>
#include <cctype>
#include <span>

#include "tables/dates.hpp"
#include "text/header.hpp"
#include "text/number.hpp"
#include "text/rows.hpp"

namespace cavity::detail {
namespace {

std::size_t empty_at_left(const Row& row) {
  return std::ranges::find_if_not(row, &std::string_view::empty) - row.begin();
}

/// Titles aside. In a lone row an empty cell is a missing one, unless the row above it is blank too.
std::size_t find_margin(const Sample& sample, char separator) {
  std::size_t margin = npos;
  for (const Record& record : sample) {
    const Row row = cells_of(record, separator);
    if (empty_at_left(row) == row.size()) return 0;
    if (row.size() > 1 || is_data(row)) margin = std::min(margin, empty_at_left(row));
  }
  return margin == npos || (sample.size() == 1 && !sample.front().follows_blank) ? 0 : margin;
}

/// Words or a date, but not a number in a spelling that is refused, such as "$5" or "5 V".
bool is_remark(std::string_view cell) {
  if (is_number(cell)) return false;
  if (parse_date(cell, DateOrder::dmy) || parse_date(cell, DateOrder::mdy)) return true;
  const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
  return cell.find_first_of("0123456789") == npos ||
         (!looks_numeric(cell) && std::ranges::any_of(cell, is_letter));
}

class LayoutFinder {
 public:
  LayoutFinder(const Records& records, Expect expect) : sample_(records.sample()) {
    layout_.separator = find_separator(records, expect);
    layout_.margin = find_margin(sample_, separator());
    for (const Record& record : sample_) {
      Row& row = rows_.emplace_back(cells_of(record, separator()));
      row.erase(row.begin(), row.begin() + std::min(layout_.margin, empty_at_left(row)));
    }
  }

  Layout find() {
    std::size_t& top = layout_.leading_rows;
    while (top < rows_.size() && is_leading(top)) ++top;
    if (top == rows_.size()) return layout_;

    cells_ = rows_[top].size();
    layout_.labels_are_text = has_text_label(top);
    if (layout_.labels_are_text || (cells_ > 1 && has_quoted_label(top) && counts_rows(top)))
      layout_.labels = 1;
    if (top > 0) read_header(top);
    if (!layout_.has_header && layout_.margin == 0)
      take_names(names_in_comment(sample_[top], separator(), cells_));
    layout_.width = cells_ - layout_.labels;
    find_remarks();
    return layout_;
  }

 private:
  char separator() const { return layout_.separator.symbol; }

  bool has_text_label(std::size_t i) const {
    return rows_[i].size() > 1 && !is_number(rows_[i].front()) && !is_missing(rows_[i].front());
  }

  bool has_quoted_label(std::size_t i) const {
    const std::string_view text = trimmed(sample_[i].text);
    return text.starts_with('"') && !text.ends_with('"');
  }

  /// Whether the first cells count up from 1, as R's row names do, or from 0, as pandas' index does.
  bool counts_rows(std::size_t top) const {
    const std::size_t start = rows_[top].front() == "0" ? 0 : 1;
    for (std::size_t i = top; i < rows_.size(); ++i) {
      if (rows_[i].front() != std::to_string(i - top + start)) return false;
    }
    return true;
  }

  /// pandas heads labelled rows with ",0,1,2", and prints that without the corner. Other numbers, such as
  /// wavelengths, are a header only above what are plainly labels.
  bool is_header_of_numbers(std::size_t i) const {
    const Row& row = rows_[i];
    const std::size_t corner = row.front().empty() ? 1 : 0;
    if (row.size() == corner || rows_[i + 1].size() + corner != row.size() + 1) return false;
    if (corner == 1 && (has_text_label(i + 1) || (i + 2 < rows_.size() && counts_rows(i + 1)))) return true;
    if (corner == 0 && (separator() != ' ' || (row.size() == 1 && !counts_rows(i + 1)))) return false;
    for (std::size_t j = corner; j < row.size(); ++j) {
      if (row[j] != std::to_string(j - corner)) return false;
    }
    return true;
  }

  /// Whether a row is a title or a header, given that those above it are.
  bool is_leading(std::size_t i) const {
    const Row& row = rows_[i];
    if (!is_data(row)) return true;
    // Under a title, a row of one empty cell is the blank row that follows it.
    if (i > 0 && row == Row{""} && sample_[i - 1].text.find(' ') != npos) return true;
    if (i + 1 == rows_.size()) return false;
    // A title may hold a number, but is mostly words.
    const auto words =
        std::ranges::count_if(row, [](auto cell) { return !looks_numeric(cell) && !is_missing(cell); });
    const bool title = words >= 2 && 2 * words >= std::ssize(row) && !looks_numeric(row.front()) &&
                       (row.size() != rows_.back().size() || separator() == ' ');
    const bool is_under_header =
        i > 0 && separator() != ' ' && rows_[i - 1].size() >= row.size() && is_data(rows_[i + 1]);
    return (title && !is_under_header) || is_header_of_numbers(i);
  }

  void read_header(std::size_t top) {
    const Row& header = rows_[top - 1];
    // MATLAB and Octave print "A =" above a matrix.
    if (header == Row{""} || header.back().ends_with('=')) return;
    Row whole;
    split(sample_[top].text, separator(), whole);
    // An empty last cell is a trailing separator, unless the header names its column.
    if (header.size() > cells_ && header.size() + layout_.margin <= whole.size()) cells_ = header.size();

    // R's write.table leaves out the header of the labels.
    const bool lacks_corner = header.size() + 1 == cells_;
    const bool may_be_title = header.size() == 1 && !is_name_above(sample_[top - 1], sample_[top]);
    if (lacks_corner && (has_quoted_label(top) || (!may_be_title && counts_rows(top)))) layout_.labels = 1;
    layout_.has_header = header.size() == cells_ || (lacks_corner && layout_.labels == 1);
    if (!layout_.has_header) return;
    std::vector<std::string> names(cells_ - header.size());
    std::ranges::transform(header, std::back_inserter(names), unescaped);
    take_names(std::move(names));
  }

  void take_names(std::vector<std::string> names) {
    if (names.empty()) return;
    const auto holds_counts = [&](std::size_t j) {
      return std::ranges::all_of(std::span(rows_).subspan(layout_.leading_rows),
                                 [&](const Row& row) { return j < row.size() && is_count(row[j]); });
    };
    layout_.labels = std::max(layout_.labels, count_label_columns(names, holds_counts));
    layout_.names.assign(names.begin() + static_cast<std::ptrdiff_t>(layout_.labels), names.end());
  }

  /// Columns that the header names, and that hold only remarks. One row cannot show that.
  void find_remarks() {
    layout_.is_remark.resize(layout_.margin + cells_);
    const auto body = std::span(rows_).subspan(layout_.leading_rows);
    if (!layout_.has_header || body.size() < 2) return;
    for (std::size_t j = cells_; j-- > layout_.labels && layout_.width > 1;) {
      const auto cell = [&](const Row& row) { return j < row.size() ? row[j] : std::string_view(); };
      if (!std::ranges::all_of(body, is_remark, cell) || std::ranges::all_of(body, is_missing, cell))
        continue;
      layout_.is_remark[layout_.margin + j] = true;
      layout_.names.erase(layout_.names.begin() + static_cast<std::ptrdiff_t>(j - layout_.labels));
      --layout_.width;
    }
  }

  const Sample& sample_;
  std::vector<Row> rows_;  ///< Without the margin.
  std::size_t cells_ = 0;
  Layout layout_;
};

}  // namespace

Layout find_layout(const Records& records, Expect expect) { return LayoutFinder(records, expect).find(); }

}  // namespace cavity::detail
