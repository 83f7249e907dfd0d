#pragma once

#include <deque>
#include <string_view>
#include <vector>

#include "text/cells.hpp"
#include "text/records.hpp"

/// What the first rows of a file say about its layout.
namespace cavity::detail {

using Row = std::vector<std::string_view>;
using Sample = std::deque<Record>;

/// Without the empty cells at its end.
Row cells_of(const Record& record, char separator);

bool is_number(std::string_view cell);

/// Numbers, and misspelt numbers, so that a row with a typing error is refused and not skipped as a header.
bool looks_numeric(std::string_view cell);

bool is_data(const Row& row);

/// Whether `above` is one word or one quoted cell, with no blank row between it and `row`.
bool is_name_above(const Record& above, const Record& row);

}  // namespace cavity::detail
