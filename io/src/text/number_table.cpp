#include "text/number_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>

#include "limits.hpp"
#include "text/cells.hpp"
#include "text/header.hpp"
#include "text/layout.hpp"
#include "text/marks.hpp"

namespace cavity::detail {
namespace {

class MatrixReader {
 public:
  explicit MatrixReader(InputFile& file) : file_(file), records_(file), numbers_(file.path()) {}

  NumberTable read(Expect expect) {
    if (records_.sample().empty()) file_.fail("it holds no numbers");
    layout_ = find_layout(records_, expect);
    if (layout_.width == 0) {
      const Record& last = records_.sample().back();
      file_.fail(fmt::format("it holds no row of numbers; line {} is {}", last.line, quoted(last.text)));
    }
    // The numbers are held twice at the end.
    const double rows = static_cast<double>(file_.remaining().value_or(0)) / records_.mean_length();
    file_.require_memory(16 * rows * static_cast<double>(layout_.width));
    table_.column_names = layout_.names;
    table_.doubt = layout_.separator.doubt;
    table_.rest_are_reals = true;
    for (std::size_t row = 0; records_.next(record_); ++row) {
      if (row >= layout_.leading_rows) {
        read_row();
      } else if (layout_.has_header && row + 1 == layout_.leading_rows) {
        note(fmt::format("took line {} as the header: {}", record_.line, quoted(record_.text)));
      } else {
        note(fmt::format("skipped line {} as a title: {}", record_.line, quoted(record_.text)));
      }
    }
    if (numbers_.settle(table_.notes)) {
      for (const std::size_t index : unsure_) values_[index] = std::round(1000 * values_[index]);
    }
    if (!layout_.has_header && !layout_.names.empty()) note(named_by_comment);
    if (layout_.margin > 0) note(fmt::format("skipped {} empty column(s) at the left", layout_.margin));
    if (layout_.labels > 0) note(skipped_labels(layout_.labels));
    records_.note_skipped(table_.notes);
    table_.values = as_matrix(std::move(values_));
    if (!imaginary_.empty()) table_.imaginary = as_matrix(std::move(imaginary_));
    return std::move(table_);
  }

 private:
  void note(std::string_view text) { table_.notes.push_back(fmt::format("{}: {}", file_.path(), text)); }

  std::string place(std::size_t column) const {
    return fmt::format("line {}, column {}: {}", record_.line, column + 1, quoted(cells_[column]));
  }

  void read_row() {
    split(record_.text, layout_.separator.symbol, cells_);
    const std::size_t first = layout_.margin + layout_.labels;
    const std::size_t expected = layout_.is_remark.size();
    if (values_.empty() && cells_.size() > expected) note("ignored the empty cell(s) at the end of each row");
    while (cells_.size() > expected && cells_.back().empty()) cells_.pop_back();
    if (cells_.size() != expected) {
      file_.fail(fmt::format(
          "line {} has {} cell(s), but the first row of numbers has {}{}: {}", record_.line, cells_.size(),
          expected,
          table_.doubt != LoneCommas::none ? " (if its commas are decimal, write points instead)" : "",
          quoted(record_.text)));
    }
    if (values_.size() + layout_.width > most_entries)
      file_.fail(fmt::format("it has over {} entries", most_entries));
    const bool is_first = values_.empty();
    check_labels(is_first);
    if (is_first) table_.first_row_counts = layout_.names.empty() && first == 0;
    for (std::size_t column = first; column < expected; ++column) {
      if (layout_.is_remark[column]) {
        skip_remark(column, is_first);
        continue;
      }
      read_cell(column);
      if (is_first) {
        table_.first_row_counts = table_.first_row_counts && cells_[column] == std::to_string(column);
      } else if (table_.first_row_counts &&
                 cells_[column].find_first_of(".,eEij") == std::string_view::npos) {
        table_.rest_are_reals = false;
      }
    }
  }

  void check_labels(bool is_first_row) {
    const std::size_t label = layout_.margin;
    for (std::size_t column = 0; column < label; ++column) {
      if (!cells_[column].empty())
        file_.fail(place(column) + " is in a column whose other cells are missing");
    }
    if (layout_.labels > 0 && names_total(cells_[label]))
      file_.fail(place(label) + " begins a row of totals; remove it");
    if (!layout_.labels_are_text) return;
    if (is_first_row) first_label_ = place(label);
    if (parse_complex(cells_[label])) {
      file_.fail(fmt::format("{} is not a number, though the cell below it on line {} is", first_label_,
                             record_.line));
    }
  }

  void skip_remark(std::size_t column, bool is_first_row) {
    if (is_first_row) note(fmt::format("skipped column {}, which does not hold numbers", column + 1));
    if (!is_missing(cells_[column]) && parse_complex(cells_[column]))
      file_.fail(place(column) + " is a number, though the cells above it are not");
  }

  void read_cell(std::size_t column) {
    const Number number = numbers_.read(cells_[column], [&] { return place(column); });
    if (number.mark == Mark::unsure) unsure_.push_back(values_.size());
    if (number.imaginary != 0 || !imaginary_.empty()) {
      imaginary_.resize(values_.size());
      imaginary_.push_back(number.imaginary);
    }
    values_.push_back(number.value);
    if (values_.size() % (1 << 22) == 0)
      file_.require_memory(16 * static_cast<double>(values_.size() + imaginary_.size()));
  }

  Matrix as_matrix(std::deque<double> values) const {
    Matrix matrix(values.size() / layout_.width, layout_.width);
    std::ranges::copy(values, matrix.reshaped<Eigen::RowMajor>().begin());
    return matrix;
  }

  InputFile& file_;
  Records records_;
  NumberReader numbers_;
  Layout layout_;
  Record record_;
  std::vector<std::string_view> cells_;
  std::deque<double> values_;  ///< Not a vector, whose growth would hold three times the matrix for a moment.
  std::deque<double> imaginary_;
  std::vector<std::size_t> unsure_;
  std::string first_label_;
  NumberTable table_;
};

}  // namespace

NumberTable read_number_table(InputFile& file, Expect expect) { return MatrixReader(file).read(expect); }

}  // namespace cavity::detail
