#pragma once

#include <string>
#include <vector>

#include "cavity/io/table_file.hpp"

namespace cavity::detail {

/// A table that is already in memory: each column's name, and its cells as text. The columns have one length.
using Frame = std::vector<std::pair<std::string, std::vector<std::string>>>;

/// As from a file. Messages begin with `name`, and count the rows from 0.
MatchFile frame_matches(const std::string& name, const Frame& frame, std::optional<DateOrder> order);

}  // namespace cavity::detail
