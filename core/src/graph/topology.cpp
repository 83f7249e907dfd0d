#include "cavity/core/topology.hpp"

#include <array>
#include <numeric>

#include "cavity/core/graph.hpp"
#include "graph/links.hpp"

namespace cavity {

Topology::Topology(const Graph& graph, const std::vector<bool>& is_joined)
    : variable_begin_(graph.variable_count() + 1) {
  const auto is_listed = [&](FactorId factor) { return factor >= is_joined.size() || !is_joined[factor]; };
  edges_.reserve(graph.edge_count());
  factor_begin_.reserve(graph.factor_count() + 1);
  factor_begin_.push_back(0);
  for (FactorId factor = 0; factor < graph.factor_count(); ++factor) {
    const bool listed = is_listed(factor);
    const bool is_added = !is_joined.empty() && factor >= is_joined.size();
    const bool exact = !listed || graph.factor(factor).is_exact();
    const auto variables = graph.variables(factor);
    for (const VariableId variable : variables) {
      edges_.push_back({variable, factor, exact, listed && exact && variables.size() == 1 && !is_added});
      variable_begin_[variable] += listed ? 1 : 0;
    }
    factor_begin_.push_back(static_cast<EdgeId>(edges_.size()));
  }

  // A counting sort from the back, which leaves each entry of variable_begin_ at the start of its range.
  std::partial_sum(variable_begin_.begin(), variable_begin_.end(), variable_begin_.begin());
  by_variable_.resize(variable_begin_.back());
  for (const bool exact : {false, true}) {
    for (auto edge = static_cast<EdgeId>(edges_.size()); edge-- > 0;) {
      if (is_exact(edge) == exact && is_listed(factor(edge)))
        by_variable_[--variable_begin_[variable(edge)]] = edge;
    }
  }
}

bool Topology::has_cycles() const {
  detail::Links links(variable_count());
  for (EdgeId edge = 0; edge < edge_count(); ++edge) {
    if (slot(edge) > 0 && links.link(std::array{variable(edge - 1), variable(edge)})) return true;
  }
  return false;
}

}  // namespace cavity
