#include "update/previewer.hpp"

#include <algorithm>

namespace cavity::detail {

Previewer::Previewer(Network& network)
    : network_(network),
      cavities_(network.edge_array()),
      messages_(network.edge_array()),
      scratch_(network.largest_size()),
      sole_neighbours_(network.topology().edge_count()) {
  const Topology& topology = network.topology();
  for (VariableId variable = 0; variable < topology.variable_count(); ++variable) {
    const auto edges = topology.edges(variable);
    if (edges.size() == 2 && !topology.is_exact(edges[1]) && topology.arity(topology.factor(edges[1])) == 1)
      sole_neighbours_[edges[0]] = topology.factor(edges[1]);
    for (const EdgeId edge : edges) {
      if (std::max(edges.size(), topology.arity(topology.factor(edge))) > CavityWatch::most_plain_edges)
        watch_ = &network.watch();
    }
  }
}

[[gnu::flatten]] bool Previewer::holds(EdgeId edge, Parameters site, const Question& question) {
  const Topology& topology = network_.topology();
  const auto edges = topology.edges(topology.variable(edge));
  const bool is_safe =
      watch_ != nullptr && question.scope == Scope::at_risk && watch_->is_all_positive(edge, site);
  if (is_safe && edges.size() > CavityWatch::most_plain_edges) return true;
  for (const EdgeId other : edges) {
    if (!topology.is_exact(other)) break;
    if (topology.is_constant(other)) continue;
    if (is_safe && topology.arity(topology.factor(other)) > CavityWatch::most_plain_edges) continue;
    if (!holds_beyond(other, edge, site, question)) return false;
  }
  const bool is_alone = edges.size() == 1 || topology.is_exact(edges[edges.size() - 2]);
  return is_alone || holds_around(edge, site, topology.factor(edge), question);
}

/// Tests the projecting factors, other than `origin`, on the variable of `changed`.
[[gnu::noinline]] bool Previewer::holds_around(EdgeId changed, Parameters site, FactorId origin,
                                               const Question& question) {
  const Topology& topology = network_.topology();
  const auto passes = [&](EdgeId edge) {
    return topology.is_exact(edge) || topology.factor(edge) == origin ||
           holds_at(edge, changed, site, question.test);
  };
  const VariableId variable = topology.variable(changed);
  if (watch_ != nullptr && question.scope == Scope::at_risk && watch_->covers(variable))
    return watch_->all_at_risk(changed, site, passes);
  const auto edges = topology.edges(variable);
  const auto first =
      std::ranges::partition_point(edges, [&](EdgeId edge) { return topology.is_exact(edge); });
  return std::all_of(first, edges.end(), passes);
}

/// The cavities of the factor of `edge`, with `site` on another edge of that edge's variable.
inline Messages Previewer::cavities_with(EdgeId edge, EdgeId changed, Parameters site) {
  const Topology& topology = network_.topology();
  const FactorId id = topology.factor(edge);
  for (EdgeId other = topology.first_edge(id); other < topology.first_edge(id + 1); ++other) {
    if (other != edge) assign(network_.cavity(other), cavities_[other]);
  }
  network_.cavity_with(edge, changed, site, cavities_[edge]);
  return cavities_.of(id);
}

/// Tests the projecting factor of `edge` under those cavities.
inline bool Previewer::holds_at(EdgeId edge, EdgeId changed, Parameters site, Test test) {
  const FactorId id = network_.topology().factor(edge);
  const Messages cavities = cavities_with(edge, changed, site);
  const Message cavity(network_.port(edge).family, cavities_[edge]);
  return cavity.is_flat() || network_.ask(id, [&](const FactorBase& factor) {
    return test(Neighbour(id, cavity, factor, cavities, scratch_));
  });
}

/// Passes the change through the exact factor of `through`, and tests the projecting factors on its far side.
bool Previewer::holds_beyond(EdgeId through, EdgeId origin, Parameters site, const Question& question) {
  const Topology& topology = network_.topology();
  const FactorId id = topology.factor(through);
  const EdgeId first = topology.first_edge(id);
  const EdgeId end = topology.first_edge(id + 1);

  FactorState* state = network_.state(id);
  if (state != nullptr) {
    network_.notify();
    network_.cavity_with(through, origin, site, cavities_[through]);
    const Outcome outcome = state->preview(topology.slot(through), cavities_[through], messages_.run_of(id));
    if (outcome != Outcome::sent) return outcome == Outcome::waiting;
  } else {
    cavities_with(through, origin, site);
  }

  for (EdgeId far = first; far < end; ++far) {
    if (far == through) continue;
    const MutableParameters message = messages_[far];
    if (state == nullptr && network_.factor(id).send(far - first, cavities_.of(id), message) != Outcome::sent)
      continue;
    if (const std::optional<FactorId> sole = sole_neighbours_[far]) {
      const Message cavity(network_.port(far).family, message);
      if (!cavity.is_flat() && !network_.ask(*sole, [&](const FactorBase& factor) {
            return question.test(Neighbour(*sole, cavity, factor, messages_.alone(far), scratch_));
          }))
        return false;
      continue;
    }
    if (!holds_around(far, message, topology.factor(origin), question)) return false;
  }
  return true;
}

}  // namespace cavity::detail
