#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "cavity/core/variable.hpp"

namespace cavity {

class Graph;

namespace detail {
class Network;
}

/// Which factor touches which variable, and nothing of the messages' types. This is what a scheduler sees.
/// boost_graph.hpp presents it, without a copy, as a bipartite Boost.Graph. Ids are not checked.
class Topology {
 public:
  explicit Topology(const Graph& graph) : Topology(graph, {}) {}

  std::size_t variable_count() const { return variable_begin_.size() - 1; }
  std::size_t factor_count() const { return factor_begin_.size() - 1; }
  std::size_t edge_count() const { return edges_.size(); }

  VariableId variable(EdgeId edge) const { return edges_[edge].variable; }
  FactorId factor(EdgeId edge) const { return edges_[edge].factor; }
  std::size_t slot(EdgeId edge) const { return edge - first_edge(factor(edge)); }

  /// A factor's edges are first_edge() and the arity() − 1 that follow it.
  EdgeId first_edge(FactorId factor) const { return factor_begin_[factor]; }
  std::size_t arity(FactorId factor) const { return factor_begin_[factor + 1] - factor_begin_[factor]; }

  /// A variable's edges: those of exact factors first, each group in the order of adding.
  std::span<const EdgeId> edges(VariableId variable) const {
    return {by_variable_.data() + variable_begin_[variable],
            by_variable_.data() + variable_begin_[variable + 1]};
  }

  bool is_exact(EdgeId edge) const { return edges_[edge].exact; }

  /// An exact factor on one variable always sends the same message, so its edge needs no updates.
  bool is_constant(EdgeId edge) const { return edges_[edge].constant; }

  /// Costs a pass over the graph.
  bool has_cycles() const;

 private:
  friend class detail::Network;

  /// The edges of factors that are joined keep their ids, but no variable lists them. If there are any, the
  /// factors after those in `is_joined` are the plan's own, and none is constant.
  Topology(const Graph& graph, const std::vector<bool>& is_joined);

  struct Edge {
    VariableId variable;
    FactorId factor;
    bool exact;
    bool constant;
  };

  std::vector<Edge> edges_;
  std::vector<EdgeId> factor_begin_;
  std::vector<EdgeId> variable_begin_;
  std::vector<EdgeId> by_variable_;
};

}  // namespace cavity
