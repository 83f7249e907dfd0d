#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "cavity/io/trace.hpp"

namespace cavity::detail {

/// The table of trace.hpp, kept in memory. A number that is absent is NaN. A column turns to text when it
/// meets a message of several natural parameters.
class TraceColumns {
 public:
  struct Column {
    std::string_view name;
    std::variant<std::vector<double>, std::vector<std::int64_t>, std::vector<std::string>> values{};
  };

  TraceColumns();

  void add(const Graph& graph, const UpdateEvent& update);
  const std::vector<Column>& columns() const { return columns_; }

 private:
  std::vector<Column> columns_;
};

}  // namespace cavity::detail
