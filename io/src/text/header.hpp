#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cavity/core/detail/function_ref.hpp"
#include "text/records.hpp"

/// What the words of a header mean.
namespace cavity::detail {

/// How many columns at the left hold row labels, as pandas, R, MATLAB and spreadsheets head them. A frame
/// that was read and saved again has several. `holds_counts` tells an "id" from a current of that name.
std::size_t count_label_columns(std::span<const std::string> names,
                                FunctionRef<bool(std::size_t)> holds_counts);

std::string skipped_labels(std::size_t columns);

/// A label under which spreadsheets add up the rows above.
bool names_total(std::string_view cell);

/// NumPy's savetxt writes a header as a comment. These are the names in the one just above the first row, if
/// it has one for each of that row's cells and does not read as prose.
std::vector<std::string> names_in_comment(const Record& first_row, char separator, std::size_t cells);

}  // namespace cavity::detail
