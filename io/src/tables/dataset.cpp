#include "tables/dataset.hpp"

#include <fmt/format.h>

#include <array>
#include <numeric>

#include "tables/calendar.hpp"
#include "tables/dates.hpp"
#include "tables/responses.hpp"
#include "text/row_labels.hpp"

namespace cavity {
namespace {

using detail::DataTable;

void require_possible(const DataTable& table, std::size_t column, const Vector& observations,
                      const Likelihood& likelihood) {
  for (Eigen::Index row = 0; row < observations.size(); ++row) {
    try {
      if (!std::isnan(observations[row])) likelihood.factor(observations[row]);
    } catch (const InvalidArgument& error) {
      table.fail(fmt::format("{} does not fit the likelihood: {}", table.place(row, column), error.what()));
    }
  }
}

std::vector<std::size_t> default_features(DataTable& table, std::span<const std::size_t> taken) {
  std::vector<std::size_t> columns;
  const std::size_t labels = table.label_columns();
  if (labels > 0) table.note(detail::skipped_labels(labels));
  for (std::size_t j = labels; j < table.names().size(); ++j) {
    if (std::ranges::count(taken, j) > 0) continue;
    if (table.holds_identifiers(j)) {
      table.note(fmt::format("skipped column {} ({}) as row labels", j + 1, table.names()[j]));
    } else if (table.is_numeric(j)) {
      columns.push_back(j);
    } else {
      table.note(fmt::format("skipped column {} ({}), which does not hold numbers", j + 1, table.names()[j]));
    }
  }
  const auto first = [&](std::size_t row) { return table.cell(row, 0); };
  if (columns.size() > 1 && columns.front() == 0 && detail::counts_rows(table.rows(), first)) {
    table.note(fmt::format(
        "took column 1 ({}) as a feature, though it only counts the rows; --features can leave it out",
        table.names().front()));
  }
  return columns;
}

/// Rows count as equal steps, so a column of times can only be checked against that.
void check_steps(DataTable& table, std::size_t column, const Vector& times) {
  if (times.size() < 2) return;
  const Vector steps = times.tail(times.size() - 1) - times.head(times.size() - 1);
  Eigen::Index row = 0;
  if (steps.minCoeff(&row) <= 0)
    table.fail(table.place(row + 1, column) + " is not after the row above, but the rows must be in order");
  if (steps.maxCoeff(&row) > 1.5 * steps.minCoeff()) {
    table.note(
        table.place(row + 1, column) +
        " follows a longer gap than others, but each row counts as one step; add rows with NA to fill it");
  }
}

}  // namespace

Dataset detail::dataset_in(DataTable& table, const Likelihood* likelihood, const DatasetColumns& columns,
                           std::vector<std::size_t> taken) {
  const auto take = [&](const std::string& name) {
    return name.empty() ? std::nullopt : std::optional(taken.emplace_back(table.column(name)));
  };
  const auto weights = take(columns.weights);
  const auto up_to = take(columns.up_to);
  const auto event = take(columns.event);
  const bool has_categories = likelihood != nullptr && likelihood->is_categorical();
  if (!columns.positive.empty() && (has_categories || up_to))
    throw InvalidArgument(
        "--positive is for a response of two labels, under probit or logistic; leave it out");
  std::size_t response = table.names().size() - 1;
  while (response > 0 && (std::ranges::count(taken, response) > 0 || table.holds_identifiers(response)))
    --response;
  if (!columns.response.empty()) response = table.column(columns.response);
  if (columns.response.empty() && table.names().size() > 1)
    table.note(fmt::format("took column {} ({}) as the response", response + 1, table.names()[response]));
  std::vector<std::size_t> used;
  for (const std::string& name : columns.features) used.push_back(table.column(name));
  taken.push_back(response);
  if (used.empty()) used = default_features(table, taken);
  if (std::ranges::find(used, response) != used.end())
    table.fail(fmt::format("{} is both a feature and the response", table.names()[response]));

  Dataset data;
  for (const std::size_t column : used) data.feature_names.push_back(table.names()[column]);
  const auto count = std::ssize(used);
  const bool has_words = !columns.positive.empty() || !table.is_numeric(response);
  if (weights) used.push_back(*weights);
  if (!has_words && !has_categories && !up_to) used.push_back(response);
  const Matrix values = table.numbers(used);
  data.features = values.leftCols(count);
  if (weights) data.weights = values.col(count);
  for (Eigen::Index row = 0; row < data.weights.size(); ++row) {
    if (data.weights[row] < 0)
      table.fail(table.place(row, weights.value()) + " is negative, but is a weight");
  }
  if (event) data.censoring.event = read_events(table, *event);
  if (up_to) {
    read_bounds(table, response, *up_to, data);
  } else if (has_categories) {
    read_categories(table, response, *likelihood, data);
  } else {
    data.observations =
        has_words ? read_labels(table, response, columns.positive) : Vector(values.rightCols(1));
    if (likelihood != nullptr) require_possible(table, response, data.observations, *likelihood);
  }
  return data;
}

Dataset read_dataset(const std::string& path, const Likelihood& likelihood, const DatasetColumns& columns,
                     const Dialect& dialect) {
  DataTable table(path, dialect);
  Dataset data = detail::dataset_in(table, &likelihood, columns, {});
  data.notes = table.take_notes();
  return data;
}

Dataset read_features(const std::string& path, const std::vector<std::string>& names,
                      const Dialect& dialect) {
  DataTable table(path, dialect);
  if (!table.has_header() && table.names().size() != names.size()) {
    table.fail(fmt::format("it has {} columns and no header, but there are {} features", table.names().size(),
                           names.size()));
  }
  std::vector<std::size_t> used(names.size());
  std::iota(used.begin(), used.end(), 0);
  if (table.has_header())
    std::ranges::transform(names, used.begin(), [&](const std::string& name) { return table.column(name); });
  return {.features = table.numbers(used), .feature_names = names, .notes = table.take_notes()};
}

Series read_series(const std::string& path, const Likelihood& likelihood, const std::string& column,
                   std::optional<DateOrder> order, const Dialect& dialect) {
  DataTable table(path, dialect);
  std::optional<std::size_t> time =
      table.find({"date", "datetime", "timestamp", "time", "day", "week", "month", "year", "t"});
  const std::optional<detail::Calendar> calendar = detail::read_calendar(table, time);
  // Dates under another name order the rows where nothing else does.
  if (!calendar && !(time && detail::share_of_times(table, *time) > 0.5)) {
    if (const auto dates = detail::find_dates(table)) time = dates;
  }
  const auto is_time = [&](std::size_t j) {
    return j == time || (calendar && std::ranges::count(calendar->columns, j) > 0);
  };
  std::size_t observed = table.names().size() - 1;
  while (observed > 0 &&
         (is_time(observed) || !table.is_numeric(observed) || table.holds_identifiers(observed)))
    --observed;
  if (!column.empty()) observed = table.column(column);
  if (column.empty() && (is_time(observed) || observed < table.label_columns()) && table.names().size() > 1)
    table.fail("it has no column of numbers beside the times and the row labels");
  if (time == observed) time.reset();
  if (table.gap() && !time) {
    table.fail(
        fmt::format("the blank row above line {} may be a missing observation; write NA there, or remove it",
                    *table.gap()));
  }
  if (column.empty() && table.names().size() > 1)
    table.note(fmt::format("took column {} ({}) as the observations", observed + 1, table.names()[observed]));
  Series series{table.numbers(std::array{observed}, true)};
  if (series.observations.array().isNaN().all()) table.fail("every observation is missing");
  require_possible(table, observed, series.observations, likelihood);
  if (calendar) {
    check_steps(table, calendar->columns.back(), calendar->days);
    series.labels = calendar->labels;
  } else if (time) {
    // Only their order counts here, so any reading under which the dates rise will do.
    if (!order) order = detail::rising_order(table, *time);
    if (table.is_numeric(*time) || time == table.find({"date"}) || detail::share_of_times(table, *time) > 0.5)
      check_steps(table, *time, detail::read_times(table, *time, order));
    for (std::size_t row = 0; row < table.rows(); ++row) series.labels.push_back(table.text(row, *time));
  }
  series.notes = table.take_notes();
  return series;
}

}  // namespace cavity
