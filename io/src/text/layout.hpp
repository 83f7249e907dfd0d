#pragma once

#include <string>
#include <vector>

#include "text/records.hpp"
#include "text/separator.hpp"

namespace cavity::detail {

/// How delimited text is laid out.
struct Layout {
  Separator separator;

  /// Rows above the data: titles, and last the header if there is one.
  std::size_t leading_rows = 0;
  bool has_header = false;

  /// Of the columns of data: from the header, or else from a comment.
  std::vector<std::string> names;

  /// The cells of a row: first the empty ones, as where a sheet's table does not begin in column A, then the
  /// labels, and then the data. In a table every column is one of data, for its reader to pick from.
  std::size_t margin = 0;
  std::size_t labels = 0;
  std::size_t width = 0;

  /// For each cell, whether it is in a column of remarks. Those lie among the numbers, and are not part of
  /// the width.
  std::vector<bool> is_remark;

  /// The header of the first column of labels.
  std::string label_name;

  /// The first label is text, so a number in its place is a fault.
  bool labels_are_text = false;

  /// The first row of data has empty cells beyond all these.
  bool has_trailing_cells = false;
};

/// Infers what the dialect leaves open. The sample must not be empty. The width is zero if no row of it can
/// be data.
Layout find_layout(const Records& records, Expect expect, const Dialect& dialect);

}  // namespace cavity::detail
