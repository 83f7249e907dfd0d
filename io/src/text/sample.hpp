#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "text/cells.hpp"
#include "text/records.hpp"

namespace cavity::detail {

/// The first rows of a file, parted at one separator. Its layout is worked out from these.
struct Sample {
  Sample(const Records& source, char parted_at, std::optional<char> decimal_mark);

  std::size_t size() const { return rows.size(); }

  bool has_number(std::size_t i) const;

  /// Whether the row has a number or only missing cells. A lone cell may also be a misspelt number.
  bool is_data(std::size_t i) const;

  bool has_text_label(std::size_t i) const;

  /// Whether the first cells from this row on count up from 1, as R's row names do, or from 0, as pandas'
  /// index does.
  bool counts_rows(std::size_t top) const;

  /// Whether the row above this one is one word or one quoted cell, with no blank row between them.
  bool is_under_name(std::size_t i) const;

  const std::deque<Record>& records;
  char separator;
  std::optional<char> decimal;

  /// Without the empty cells at their ends, which `widths` count too.
  std::vector<Row> rows;
  std::vector<std::size_t> widths;

  /// The commonest of the widths, and of equals the greatest.
  std::size_t usual_width = 0;
};

}  // namespace cavity::detail
