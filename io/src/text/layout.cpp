#include "text/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <span>

#include "tables/dates.hpp"
#include "text/header.hpp"
#include "text/number.hpp"
#include "text/row_labels.hpp"
#include "text/titles.hpp"

namespace cavity::detail {
namespace {

std::size_t empty_at_left(const Row& row) {
  return std::ranges::find_if_not(row, &std::string_view::empty) - row.begin();
}

/// Titles aside. In a lone row an empty cell is a missing one, unless the row above it is blank too.
std::size_t find_margin(const Sample& sample) {
  std::size_t margin = npos;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const Row& row = sample.rows[i];
    if (empty_at_left(row) == row.size()) return 0;
    if (row.size() > 1 || sample.is_data(i)) margin = std::min(margin, empty_at_left(row));
  }
  return margin == npos || (sample.size() == 1 && !sample.records.front().follows_blank) ? 0 : margin;
}

/// Words or a date, but not a number in a spelling that is refused, such as "$5" or "5 V".
bool is_remark(std::string_view cell) {
  if (is_number(cell)) return false;
  if (is_date(cell)) return true;
  const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
  return cell.find_first_of("0123456789") == npos ||
         (!looks_numeric(cell) && std::ranges::any_of(cell, is_letter));
}

/// The columns of a sample, given the row where its data begin.
class ColumnFinder {
 public:
  ColumnFinder(const Sample& sample, Layout blank, Top top)
      : sample_(sample), top_(top.row), is_headed_(top.is_headed), layout_(std::move(blank)) {
    layout_.leading_rows = top_;
    if (top_ < sample.size()) cells_ = sample.rows[top_].size();
  }

  Layout find(Expect expect, bool may_be_named) {
    const bool is_table = expect == Expect::table;
    if (is_table) {
      fit_table_header();
    } else if (cells_ > 0) {
      fit_matrix_header();
    }
    if (cells_ == 0) return layout_;
    if (layout_.has_header) {
      layout_.names.resize(cells_ - header().size());
      std::ranges::transform(header(), std::back_inserter(layout_.names), unescaped);
    } else if (may_be_named && layout_.margin == 0) {
      layout_.names = names_in_comment(sample_.records[top_], sample_.separator, cells_);
    }
    layout_.is_remark.resize(layout_.margin + cells_);
    layout_.width = cells_;
    if (is_table) return layout_;
    layout_.has_trailing_cells = sample_.widths[top_] > layout_.margin + cells_;
    leave_out_labels();
    leave_out_remarks();
    return layout_;
  }

 private:
  const Row& header() const { return sample_.rows[top_ - 1]; }
  std::span<const Row> body() const { return std::span(sample_.rows).subspan(top_); }

  /// R's write.table leaves out the header of the row labels.
  bool lacks_corner() const { return header().size() + 1 == cells_; }

  /// A table's header sets its width.
  void fit_table_header() {
    layout_.has_header = is_headed_;
    if (is_headed_ && !(lacks_corner() && cells_ == sample_.usual_width && cells_ == sample_.widths[top_]))
      cells_ = header().size();
  }

  /// A matrix's first row sets its width, and a row above that does not fit is a title.
  void fit_matrix_header() {
    const std::string_view text = trimmed(sample_.records[top_].text);
    const bool has_quoted_label = text.starts_with('"') && !text.ends_with('"');
    const bool counts = sample_.counts_rows(top_);
    layout_.labels_are_text = sample_.has_text_label(top_);
    if (layout_.labels_are_text || (cells_ > 1 && has_quoted_label && counts)) layout_.labels = 1;
    // MATLAB and Octave print "A =" above a matrix.
    if (!is_headed_ || header() == Row{""} || header().back().ends_with('=')) return;
    // An empty last cell is a trailing separator, unless the header names its column.
    if (header().size() > cells_ && header().size() + layout_.margin <= sample_.widths[top_])
      cells_ = header().size();
    const bool may_be_title = header().size() == 1 && !sample_.is_under_name(top_);
    if (lacks_corner() && (has_quoted_label || (!may_be_title && counts))) layout_.labels = 1;
    layout_.has_header = header().size() == cells_ || (lacks_corner() && layout_.labels == 1);
  }

  void leave_out_labels() {
    const auto cell = [&](std::size_t i, std::size_t j) {
      return j < body()[i].size() ? body()[i][j] : std::string_view();
    };
    std::vector<std::string>& names = layout_.names;
    layout_.labels = std::max(layout_.labels, RowLabels(names, body().size(), cell).leading_columns());
    layout_.width -= layout_.labels;
    if (layout_.labels > 0 && !names.empty()) layout_.label_name = names.front();
    if (!names.empty())
      names.erase(names.begin(), names.begin() + static_cast<std::ptrdiff_t>(layout_.labels));
  }

  /// Columns that the header names, and that hold only remarks. One row cannot show that.
  void leave_out_remarks() {
    if (!layout_.has_header || body().size() < 2) return;
    for (std::size_t j = cells_; j-- > layout_.labels && layout_.width > 1;) {
      const auto cell = [&](const Row& row) { return j < row.size() ? row[j] : std::string_view(); };
      if (!std::ranges::all_of(body(), is_remark, cell) || std::ranges::all_of(body(), is_missing, cell))
        continue;
      layout_.is_remark[layout_.margin + j] = true;
      layout_.names.erase(layout_.names.begin() + static_cast<std::ptrdiff_t>(j - layout_.labels));
      --layout_.width;
    }
  }

  const Sample& sample_;
  std::size_t top_;
  bool is_headed_;
  std::size_t cells_ = 0;  ///< Without the margin.
  Layout layout_;
};

}  // namespace

Layout find_layout(const Records& records, Expect expect, const Dialect& dialect) {
  Layout blank{find_separator(records, expect, dialect)};
  Sample sample(records, blank.separator.symbol, dialect.decimal);
  if (expect != Expect::table) blank.margin = find_margin(sample);
  for (Row& row : sample.rows)
    row.erase(row.begin(), row.begin() + std::min(blank.margin, empty_at_left(row)));

  const auto from = [&](Top top) {
    return ColumnFinder(sample, blank, top).find(expect, dialect.header.value_or(true));
  };
  const Top inferred = find_top(sample, expect, dialect);
  if (inferred.is_doubtful && !dialect.header) {
    const Record& first = sample.records[inferred.row];
    records.file().fail(fmt::format("line {} may be a header or data; give --header yes or --header no: {}",
                                    first.line, quoted(first.text)));
  }
  Layout layout = from(inferred);
  if (!dialect.header || *dialect.header != layout.names.empty() || layout.width == 0) return layout;
  std::size_t top = layout.leading_rows;
  if (!*dialect.header) return from({top - 1, false});
  // Several cells just above the data are likelier a header that does not fit than a title.
  if (top == 0 || sample.records[top].follows_blank || sample.rows[top - 1].size() == 1)
    layout = from({++top, true});
  if (layout.has_header || layout.width == 0) return layout;
  const Record& header = sample.records[top - 1];
  records.file().fail(
      fmt::format("line {} should be the header, but has {} cell(s) above a row of {}; if it is a title, "
                  "begin it with #: {}",
                  header.line, sample.rows[top - 1].size(), sample.rows[top].size(), quoted(header.text)));
}

}  // namespace cavity::detail
