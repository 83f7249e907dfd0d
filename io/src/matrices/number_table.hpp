#pragma once

#include "cavity/io/matrix_file.hpp"
#include "input_file.hpp"
#include "text/separator.hpp"

namespace cavity::detail {

/// A matrix as read, with what its file alone cannot settle.
struct NumberTable : MatrixFile {
  /// The first row is 0, 1, 2, …, which pandas writes as a header; and whether the rows below it are all
  /// written as reals, as pandas writes them. Not where the dialect says whether there is a header.
  bool first_row_counts = false;
  bool rest_are_reals = false;

  LoneCommas doubt = LoneCommas::none;

  /// The first column of row labels, if there is one, and its header.
  std::vector<std::string> labels{};
  std::string label_name{};
};

NumberTable read_number_table(InputFile& file, Expect expect, const Dialect& dialect);

}  // namespace cavity::detail
