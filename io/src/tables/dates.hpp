#pragma once

#include <optional>
#include <string_view>

#include "cavity/io/table_file.hpp"
#include "tables/data_table.hpp"

namespace cavity::detail {

/// Days since 1970, with the time of day as a fraction. `order` applies to dates written wholly in digits
/// that do not begin with a year of four. A year of two digits is from 1969 to 2068.
std::optional<double> parse_date(std::string_view text, DateOrder order);

/// Under some order.
bool is_date(std::string_view text);

/// The share of the rows whose cell is a number or a date.
double share_of_times(const DataTable& table, std::size_t column);

/// The first column of dates under any name, but for dates of birth.
std::optional<std::size_t> find_dates(const DataTable& table);

/// An order under which every cell is a date, and none is before the one above.
std::optional<DateOrder> rising_order(const DataTable& table, std::size_t column);

/// A column of numbers, or of dates. Without an order, the dates must read the same under every order that
/// fits them all.
Vector read_times(DataTable& table, std::size_t column, std::optional<DateOrder> order);

}  // namespace cavity::detail
