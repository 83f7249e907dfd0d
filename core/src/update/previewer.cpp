#include "update/previewer.hpp"

namespace cavity::detail {

Previewer::Previewer(Network& network)
    : network_(network),
      messages_(network.store().edge_array_size()),
      scratch_(network.store().largest_size()),
      sole_neighbours_(network.topology().edge_count()) {
  const Topology& topology = network.topology();
  for (VariableId variable = 0; variable < topology.variable_count(); ++variable) {
    const auto edges = topology.edges(variable);
    if (edges.size() == 2 && !topology.is_exact(edges[1]) && topology.arity(topology.factor(edges[1])) == 1)
      sole_neighbours_[edges[0]] = topology.factor(edges[1]);
  }
}

[[gnu::flatten]] bool Previewer::holds(EdgeId edge, Parameters site, Test test) {
  const Topology& topology = network_.topology();
  for (const EdgeId other : topology.edges(topology.variable(edge))) {
    if (other == edge || topology.is_constant(other)) continue;
    if (!(topology.is_exact(other) ? holds_beyond(other, edge, site, test)
                                   : holds_at(other, edge, site, test))) {
      return false;
    }
  }
  return true;
}

/// Tests the projecting factor of `edge`, with `site` on another edge of its variable.
inline bool Previewer::holds_at(EdgeId edge, EdgeId changed, Parameters site, Test test) {
  const Topology& topology = network_.topology();
  MessageStore& store = network_.store();
  const FactorId id = topology.factor(edge);
  if (topology.arity(id) > 1) store.gather_all(id);
  const Message cavity(store.family(topology.variable(edge)), store.gather_with(edge, changed, site));
  return cavity.is_flat() || test(Neighbour(id, cavity, network_.factor(id), store.cavities(id), scratch_));
}

/// Passes the change through the exact factor of `through`, and tests the projecting factors on its far side.
bool Previewer::holds_beyond(EdgeId through, EdgeId origin, Parameters site, Test test) {
  const Topology& topology = network_.topology();
  MessageStore& store = network_.store();
  const FactorId id = topology.factor(through);
  const EdgeId first = topology.first_edge(id);
  const auto end = static_cast<EdgeId>(first + topology.arity(id));

  FactorState* state = network_.state(id);
  if (state != nullptr) {
    network_.notify();
    const auto& offsets = store.edge_offsets();
    const MutableParameters all(messages_.data() + offsets[first], offsets[end] - offsets[first]);
    const Outcome outcome =
        state->preview(topology.slot(through), store.gather_with(through, origin, site), all);
    if (outcome != Outcome::sent) return outcome == Outcome::waiting;
  } else {
    store.gather_all(id);
    store.gather_with(through, origin, site);
  }

  for (EdgeId far = first; far < end; ++far) {
    if (far == through) continue;
    const MutableParameters message = store.part(messages_, far);
    if (state == nullptr && network_.send(far, message) != Outcome::sent) continue;
    if (const std::optional<FactorId> sole = sole_neighbours_[far]) {
      const Message cavity(store.port(far).family, message);
      const Messages cavities(messages_.data(), {&store.edge_offsets()[far], 2});
      if (!cavity.is_flat() && !test(Neighbour(*sole, cavity, network_.factor(*sole), cavities, scratch_)))
        return false;
      continue;
    }
    for (const EdgeId edge : topology.edges(topology.variable(far))) {
      if (topology.is_exact(edge) || topology.factor(edge) == topology.factor(origin)) continue;
      if (!holds_at(edge, far, message, test)) return false;
    }
  }
  return true;
}

}  // namespace cavity::detail
