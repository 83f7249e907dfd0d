#pragma once

#include <fmt/format.h>

#include <vector>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/graph.hpp"
#include "cavity/factors/table.hpp"
#include "limits.hpp"
#include "text/tokens.hpp"

/// What the readers of discrete models share.
namespace cavity::detail {

inline std::string discrete_name(std::size_t label) { return fmt::format("x{}", label); }

/// Counts the numbers that a file asks for, and refuses too many before they are allocated.
class Allowance {
 public:
  template <class Source>
  void spend(const Source& source, double count) {
    spent_ += count;
    if (spent_ > most_table_entries)
      source.fail(fmt::format("the tables would hold over {} values", most_table_entries));
    require_memory(source.path(), "its tables", 24 * spent_);
  }

 private:
  double spent_ = 0;
};

/// A table on no variables is a constant, which is kept as a level table on the first variable.
inline void add_table(Graph& graph, std::vector<VariableId> scope, std::vector<double> values) {
  if (scope.empty()) {
    scope = {0};
    values.assign(graph.type(0).shape, values.front());
  }
  std::vector<Variable<Categorical>> variables;
  variables.reserve(scope.size());
  for (const VariableId id : scope) variables.push_back({id});
  graph.add_factor(Table{std::move(values)}, variables);
}

inline void add_observation(Graph& graph, VariableId variable, std::size_t state) {
  std::vector<double> values(graph.type(variable).shape);
  values[state] = 1;
  add_table(graph, {variable}, std::move(values));
}

}  // namespace cavity::detail
