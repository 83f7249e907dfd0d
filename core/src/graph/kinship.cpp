#include "graph/kinship.hpp"

#include <algorithm>

namespace cavity::detail {

bool begins_like(const Graph& graph, const Graph& first) {
  bool same = graph.variable_count() >= first.variable_count() &&
              graph.factor_count() >= first.factor_count() &&
              graph.parameters().size() >= first.parameters().size();
  for (VariableId id = 0; same && id < first.variable_count(); ++id) {
    same = *graph.type(id).family == *first.type(id).family && graph.type(id).shape == first.type(id).shape;
  }
  for (FactorId id = 0; same && id < first.factor_count(); ++id) {
    same = std::ranges::equal(graph.variables(id), first.variables(id));
  }
  return same;
}

bool has_grown_from(const Graph& graph, const Graph& first) {
  bool same = begins_like(graph, first);
  for (FactorId id = 0; same && id < first.factor_count(); ++id) {
    same = &graph.factor(id).model() == &first.factor(id).model();
  }
  return same;
}

}  // namespace cavity::detail
