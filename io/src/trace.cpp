#include "cavity/io/trace.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>

#include "cavity/io/detail/trace_columns.hpp"
#include "text/cells.hpp"

namespace cavity {
namespace {

constexpr auto trace_names = std::to_array<std::string_view>(
    {"run", "sweep", "edge", "factor", "type", "variable", "decision", "residual", "cavity_precision",
     "cavity_precision_mean", "tilted_mean", "tilted_variance", "candidate_precision",
     "candidate_precision_mean", "site_precision", "site_precision_mean"});

/// A count, a name, or numbers: none, one, or a message's natural parameters.
using TraceCell = std::variant<Parameters, double, std::int64_t, std::string>;
using TraceRow = std::array<TraceCell, trace_names.size()>;

TraceCell natural_cell(const std::optional<Message>& message, std::size_t column) {
  if (message && message->is<Gaussian>()) return message->parameters()[column];
  return message && column == 0 ? message->parameters() : Parameters();
}

TraceRow trace_cells(const Graph& graph, const UpdateEvent& update, std::size_t run) {
  const bool has_moments = update.tilted && update.tilted->is<Gaussian>() && update.tilted->is_proper();
  return {static_cast<std::int64_t>(run),
          std::int64_t{update.sweep},
          std::int64_t{update.edge},
          std::int64_t{update.factor},
          std::string(graph.factor(update.factor).name()),
          graph.name(update.variable),
          std::string(to_string(update.decision)),
          std::isfinite(update.residual) ? update.residual : TraceCell(),
          natural_cell(update.cavity, 0),
          natural_cell(update.cavity, 1),
          has_moments ? update.tilted->as<Gaussian>().mean() : TraceCell(),
          has_moments ? update.tilted->as<Gaussian>().variance() : TraceCell(),
          natural_cell(update.candidate, 0),
          natural_cell(update.candidate, 1),
          natural_cell(update.site, 0),
          natural_cell(update.site, 1)};
}

std::string trace_text(const TraceCell& cell) {
  if (const auto* number = std::get_if<double>(&cell)) return fmt::to_string(*number);
  if (const auto* count = std::get_if<std::int64_t>(&cell)) return fmt::to_string(*count);
  if (const auto* name = std::get_if<std::string>(&cell)) return *name;
  return fmt::to_string(fmt::join(std::get<Parameters>(cell), " "));
}

/// Nothing unless the cell is one real number, or empty.
std::optional<double> trace_number(const TraceCell& cell) {
  if (const auto* number = std::get_if<double>(&cell)) return *number;
  const auto* numbers = std::get_if<Parameters>(&cell);
  if (numbers == nullptr || numbers->size() > 1) return std::nullopt;
  return numbers->empty() ? std::numeric_limits<double>::quiet_NaN() : numbers->front();
}

void append_cell(detail::TraceColumns::Column& column, const TraceCell& cell) {
  using Counts = std::vector<std::int64_t>;
  using Texts = std::vector<std::string>;
  if (const auto* count = std::get_if<std::int64_t>(&cell)) {
    if (!std::holds_alternative<Counts>(column.values)) column.values = Counts();
    std::get<Counts>(column.values).push_back(*count);
    return;
  }
  if (auto* numbers = std::get_if<std::vector<double>>(&column.values)) {
    if (const auto number = trace_number(cell)) {
      numbers->push_back(*number);
      return;
    }
    Texts texts;
    for (const double number : *numbers) texts.push_back(std::isnan(number) ? "" : fmt::to_string(number));
    column.values = std::move(texts);
  }
  std::get<Texts>(column.values).push_back(trace_text(cell));
}

}  // namespace

std::string trace_header() { return fmt::format("{}\n", fmt::join(trace_names, ",")); }

std::string trace_row(const Graph& graph, const UpdateEvent& update, std::size_t run) {
  std::string row;
  for (const TraceCell& cell : trace_cells(graph, update, run)) {
    const auto* name = std::get_if<std::string>(&cell);
    row += name != nullptr ? detail::csv_text(*name) : trace_text(cell);
    row += ',';
  }
  row.back() = '\n';
  return row;
}

detail::TraceColumns::TraceColumns() {
  for (const std::string_view name : trace_names) columns_.push_back({name});
}

void detail::TraceColumns::add(const Graph& graph, const UpdateEvent& update) {
  const TraceRow row = trace_cells(graph, update, 1);
  for (std::size_t k = 0; k < row.size(); ++k) append_cell(columns_[k], row[k]);
}

}  // namespace cavity
