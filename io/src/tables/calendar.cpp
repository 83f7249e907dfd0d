#include "tables/calendar.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tables/dates.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

/// A whole number in two digits or more, also where it was saved as 3.0; or else the cell, such as "Mar".
std::string date_part(const DataTable& table, std::size_t row, std::size_t column) {
  const auto number = parse_number(table.cell(row, column));
  const bool is_whole = number && number->value >= 0 && number->value == std::floor(number->value);
  return is_whole ? fmt::format("{:02}", number->value) : table.text(row, column);
}

bool exceeds(const DataTable& table, std::size_t column, double most) {
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto number = parse_number(table.cell(row, column));
    if (number && number->value > most) return true;
  }
  return false;
}

}  // namespace

std::optional<Calendar> read_calendar(DataTable& table, std::optional<std::size_t> time) {
  const auto find_numeric = [&](std::string_view name) {
    const auto column = table.find({name});
    return column && table.is_numeric(*column) ? column : std::nullopt;
  };
  const auto year = find_numeric("year");
  const auto month = table.find({"month"});
  const auto day = find_numeric("day");
  if (!time || !month || (!year && !day) || (time != year && time != month && time != day))
    return std::nullopt;
  // Such a column holds whole dates, or counts from some start.
  if (parse_date(table.cell(0, *month), DateOrder::ymd) || exceeds(table, *month, 12) ||
      (day && exceeds(table, *day, 31)))
    return std::nullopt;
  const auto hour = day ? find_numeric("hour") : std::nullopt;

  Calendar calendar{.days = Vector(table.rows()), .has_year = year.has_value()};
  for (const auto& column : {year, month, day, hour}) {
    if (column) calendar.columns.push_back(*column);
  }
  for (std::size_t row = 0; row < table.rows(); ++row) {
    std::string& label = calendar.labels.emplace_back();
    for (const std::size_t column : calendar.columns) {
      const std::string part = date_part(table, row, column);
      if (part.empty()) table.fail(table.place(row, column) + " is a missing value");
      label += column == hour ? " " + part + ":00" : (label.empty() ? "" : "-") + part;
    }
  }
  // Without a year they are taken to lie in a common one, or in a leap year if they need it.
  const auto is_in = [](const char* prefix, const std::string& label) {
    return parse_date(prefix + label, DateOrder::ymd);
  };
  const bool is_common = std::ranges::all_of(
      calendar.labels, [&](const auto& label) { return is_in("2001-", label).has_value(); });
  const char* const assumed = is_common ? "2001-" : "2000-";
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto date = is_in(year ? "" : assumed, calendar.labels[row]);
    if (!date) {
      table.fail(fmt::format("{} makes {}, which is not a date", table.place(row, calendar.columns.back()),
                             calendar.labels[row]));
    }
    calendar.days[static_cast<Eigen::Index>(row)] = *date;
  }
  return calendar;
}

}  // namespace cavity::detail
