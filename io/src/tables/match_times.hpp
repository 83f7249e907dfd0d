#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tables/data_table.hpp"

namespace cavity::detail {

/// When the match of each row was played, as a number and as the table writes it.
struct MatchTimes {
  Vector values;                    ///< Zeros if the table does not say.
  std::vector<std::string> labels;  ///< Empty then.
};

/// `match` is the column that groups the rows into matches, if there is one.
MatchTimes read_match_times(DataTable& table, std::optional<std::size_t> match,
                            std::optional<DateOrder> order);

}  // namespace cavity::detail
