#include "tables/match_times.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "tables/calendar.hpp"
#include "tables/dates.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

std::optional<std::size_t> find_time(DataTable& table, std::optional<std::size_t> match) {
  if (const auto date = table.find({"date", "datetime", "timestamp"})) return date;
  // A day may be a weekday, and a time that of the kick-off.
  const auto day = table.find({"day"});
  if (day && share_of_times(table, *day) > 0) return day;
  // Where each player has a row, a time that differs within a match is how long they took.
  const auto time = table.find({"time"});
  const bool is_result = time && match && table.rows() > 1 &&
                         table.cell(0, *match) == table.cell(1, *match) &&
                         table.cell(0, *time) != table.cell(1, *time);
  if (time && !is_result && share_of_times(table, *time) > 0) return time;
  if (const auto dates = find_dates(table)) {
    table.note(fmt::format("took column {} ({}) as the time", *dates + 1, table.names()[*dates]));
    return dates;
  }
  for (const char* name : {"round", "week", "season", "year"}) {
    const auto period = table.find({name});
    if (!period) continue;
    if (share_of_times(table, *period) == 1) return period;
    table.note(fmt::format("column {} ({}) has words or gaps, so it is not the time", *period + 1,
                           table.names()[*period]));
  }
  return std::nullopt;
}

/// Rounds that count anew in each period do not order the matches. Seasons follow their names, but
/// tournaments may come in any order.
void require_one_clock(const DataTable& table, std::size_t time, const Vector& times,
                       std::optional<std::size_t> period, bool in_order_of_names = true) {
  if (!period || period == time) return;
  // By length first, so that season 9 is before season 10.
  using Name = std::pair<std::size_t, std::string_view>;
  using Span = std::pair<double, double>;
  std::map<Name, Span> by_name;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double at = times[static_cast<Eigen::Index>(row)];
    const std::string_view name = table.cell(row, *period);
    auto& [first, last] = by_name.try_emplace({name.size(), name}, at, at).first->second;
    first = std::min(first, at);
    last = std::max(last, at);
  }
  std::vector<std::pair<Name, Span>> spans(by_name.begin(), by_name.end());
  if (!in_order_of_names) std::ranges::stable_sort(spans, {}, &std::pair<Name, Span>::second);
  double latest = -std::numeric_limits<double>::infinity();
  for (const auto& [name, span] : spans) {
    if (span.first <= std::exchange(latest, span.second)) {
      table.fail(fmt::format(
          "{} starts again in {} {}; add a column named date or time that runs through all of them",
          table.names()[time], table.names()[*period], name.second));
    }
  }
}

}  // namespace

MatchTimes read_match_times(DataTable& table, std::optional<std::size_t> match,
                            std::optional<DateOrder> order) {
  const std::optional<std::size_t> time = find_time(table, match);
  if (!time) {
    table.note("it has no column of dates or times, so skills do not drift");
    return {Vector::Zero(static_cast<Eigen::Index>(table.rows()))};
  }
  std::optional<Calendar> calendar = read_calendar(table, time);
  if (calendar && calendar->has_year) return {std::move(calendar->days), std::move(calendar->labels)};
  MatchTimes times{read_times(table, *time, order)};
  for (std::size_t row = 0; row < table.rows(); ++row) times.labels.push_back(table.text(row, *time));
  if (is_date(table.cell(0, *time))) return times;
  for (const char* period : {"season", "year"})
    require_one_clock(table, *time, times.values, table.find({period}));
  if (calendar) require_one_clock(table, *time, times.values, table.find({"month"}));
  if (time == table.find({"round"}))
    require_one_clock(table, *time, times.values, table.find({"tournament", "tourney_id", "tourney_name"}),
                      false);
  if (times.values.minCoeff() > 1e8) {
    table.note(
        table.place(0, *time) +
        " counts as a number, not as seconds since 1970, so --drift is the change in one of its units");
  }
  return times;
}

}  // namespace cavity::detail
