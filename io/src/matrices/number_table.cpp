#include "matrices/number_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "text/delimited.hpp"
#include "text/header.hpp"
#include "text/marks.hpp"
#include "text/number.hpp"
#include "text/row_labels.hpp"

namespace cavity::detail {
namespace {

class MatrixReader {
 public:
  MatrixReader(InputFile& file, Expect expect, const Dialect& dialect)
      : file_(file),
        dialect_(dialect),
        rows_(file, expect, dialect, table_.notes),
        numbers_(file.path(), dialect.decimal) {}

  NumberTable read() {
    // The numbers are held twice at the end.
    file_.require_memory(16 * rows_.rows_ahead() * static_cast<double>(layout_.width));
    table_.column_names = layout_.names;
    table_.label_name = layout_.label_name;
    table_.doubt = layout_.separator.doubt;
    table_.first_row_counts =
        !dialect_.header && layout_.names.empty() && layout_.margin + layout_.labels == 0;
    table_.rest_are_reals = true;
    if (layout_.has_trailing_cells) note("ignored the empty cell(s) at the end of each row");
    while (rows_.next()) read_row();
    numbers_.settle(table_.notes);
    if (layout_.margin > 0) note(fmt::format("skipped {} empty column(s) at the left", layout_.margin));
    if (layout_.labels > 0) note(skipped_labels(layout_.labels));
    table_.values = as_matrix(std::move(values_));
    if (!imaginary_.empty()) table_.imaginary = as_matrix(std::move(imaginary_));
    return std::move(table_);
  }

 private:
  void note(std::string_view text) { table_.notes.push_back(fmt::format("{}: {}", file_.path(), text)); }

  std::string place(std::size_t column) const {
    return fmt::format("line {}, column {}: {}", rows_.record().line, column + 1, quoted(cells_[column]));
  }

  void read_row() {
    const bool is_first = values_.empty();
    check_labels(is_first);
    if (layout_.labels > 0) table_.labels.emplace_back(cells_[layout_.margin]);
    for (std::size_t column = layout_.margin + layout_.labels; column < cells_.size(); ++column) {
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
    if (is_number(cells_[label], dialect_.decimal)) {
      file_.fail(fmt::format("{} is not a number, though the cell below it on line {} is", first_label_,
                             rows_.record().line));
    }
  }

  void skip_remark(std::size_t column, bool is_first_row) {
    if (is_first_row) note(fmt::format("skipped column {}, which does not hold numbers", column + 1));
    if (!is_missing(cells_[column]) && is_number(cells_[column], dialect_.decimal))
      file_.fail(place(column) + " is a number, though the cells above it are not");
  }

  void read_cell(std::size_t column) {
    const double imaginary =
        numbers_.read(cells_[column], values_.emplace_back(), [&] { return place(column); });
    if (imaginary != 0 || !imaginary_.empty()) {
      imaginary_.resize(values_.size());
      imaginary_.back() = imaginary;
    }
    if (values_.size() % (1 << 22) == 0)
      file_.require_memory(16 * static_cast<double>(values_.size() + imaginary_.size()));
  }

  Matrix as_matrix(std::deque<double> values) const {
    Matrix matrix(values.size() / layout_.width, layout_.width);
    std::ranges::copy(values, matrix.reshaped<Eigen::RowMajor>().begin());
    return matrix;
  }

  InputFile& file_;
  Dialect dialect_;
  NumberTable table_;
  Delimited rows_;
  const Layout& layout_ = rows_.layout();
  const Row& cells_ = rows_.cells();
  NumberReader numbers_;
  std::deque<double> values_;  ///< Not a vector, whose growth would hold three times the matrix for a moment.
  std::deque<double> imaginary_;
  std::string first_label_;
};

}  // namespace

NumberTable read_number_table(InputFile& file, Expect expect, const Dialect& dialect) {
  return MatrixReader(file, expect, dialect).read();
}

}  // namespace cavity::detail
