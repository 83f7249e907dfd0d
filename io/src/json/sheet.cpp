#include "cavity/io/detail/sheet.hpp"

#include <fmt/format.h>

#include "json/rows.hpp"
#include "json/summary.hpp"

namespace cavity::detail {
namespace {

Json rows_of(const Sheet::Part& table) {
  Json rows = Json::array();
  for (const Sheet::Column& column : table.columns) {
    std::size_t row = 0;
    std::visit(
        [&](const auto& values) {
          for (const auto& value : values) rows[row++][column.name] = value;
        },
        column.values);
  }
  return rows;
}

}  // namespace

std::string report(const Sheet& sheet, const Result* run, Format format) {
  Json object = run != nullptr ? summary_json(*run) : Json::object();
  if (format == Format::csv) {
    Json rows = sheet.tables.empty() ? Json::array() : rows_of(sheet.tables.back());
    for (Json& row : rows) {
      if (run != nullptr) row["status"] = object["status"];
    }
    return rows_as_csv(rows);
  }
  if (format == Format::json) {
    if (sheet.status) object["status"] = to_string(*sheet.status);
    for (const auto& [name, value] : sheet.figures) object[name] = value;
    for (const Sheet::Part& table : sheet.tables) object[table.name] = rows_of(table);
    return dump(object) + '\n';
  }
  std::string text;
  for (const Sheet::Part& table : sheet.tables) {
    const Json rows = rows_of(table);
    if (sheet.holds_parameters && rows.empty()) continue;
    if (!text.empty() || sheet.holds_parameters) text += (text.empty() ? "" : "\n") + table.name + ":\n";
    text += rows_as_table(rows);
  }
  if (sheet.holds_parameters) object.erase("parameters");
  if (run != nullptr) text += summary_text(object);
  for (const auto& [name, value] : sheet.figures) text += fmt::format("{}: {:.6g}\n", name, value);
  return text;
}

}  // namespace cavity::detail
