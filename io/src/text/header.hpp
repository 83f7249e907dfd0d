#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "text/records.hpp"

/// What the words of a header mean.
namespace cavity::detail {

/// A label under which spreadsheets add up the rows above.
bool names_total(std::string_view cell);

/// NumPy's savetxt writes a header as a comment. These are the names in the one just above the first row, if
/// it has one for each of that row's cells and does not read as prose.
std::vector<std::string> names_in_comment(const Record& first_row, char separator, std::size_t cells);

}  // namespace cavity::detail
