#pragma once

#include <span>
#include <string>
#include <string_view>

#include "cavity/core/detail/function_ref.hpp"

namespace cavity::detail {

/// Tells the columns that only label the rows, as pandas, R, MATLAB, databases and spreadsheets write them.
/// The likelier a header is to name a variable, the more its cells must look like labels.
class RowLabels {
 public:
  /// By row and column.
  using Cells = FunctionRef<std::string_view(std::size_t, std::size_t)>;

  /// It borrows the names and the cells.
  RowLabels(std::span<const std::string> names, std::size_t rows, Cells cell)
      : names_(names), rows_(rows), cell_(cell) {}

  /// How many lie at the left. A frame that was read and saved again has several.
  std::size_t leading_columns() const;

  /// Whether a column is headed like "id" or "subject_id", and has another whole number in each row.
  bool identifies(std::size_t column) const;

 private:
  bool leads(std::size_t column) const;
  bool is_placeholder(std::size_t column) const;
  bool holds_counts(std::size_t column) const;

  std::span<const std::string> names_;
  std::size_t rows_;
  Cells cell_;
};

/// Whether three or more cells count up from 0 or from 1.
bool counts_rows(std::size_t rows, FunctionRef<std::string_view(std::size_t)> cell);

std::string skipped_labels(std::size_t columns);

}  // namespace cavity::detail
