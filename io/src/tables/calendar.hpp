#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tables/data_table.hpp"

namespace cavity::detail {

/// Dates that are spread over columns named year, month, day and hour.
struct Calendar {
  Vector days;  ///< Since 1970.
  std::vector<std::string> labels;

  /// From the coarsest to the finest.
  std::vector<std::size_t> columns;
  bool has_year = false;
};

/// Nothing unless there is a month, with a year or a day, and `time` is one of those columns.
std::optional<Calendar> read_calendar(DataTable& table, std::optional<std::size_t> time);

}  // namespace cavity::detail
