#include "result/evidence.hpp"

namespace cavity::detail {
namespace {

std::optional<double> log_normaliser(Network& network, FactorId id, const Messages& beliefs) {
  if (FactorState* state = network.state(id)) return state->log_normaliser(beliefs);
  const Messages cavities = network.store().gather_all(id);
  if (network.fraction(id) == 1) return network.factor(id).log_normaliser(cavities, beliefs);

  // In power EP the factor's term is log Z_v + (log Z_f − log Z_v) / fraction.
  const Gaussian cavity = network.fractional_cavity(network.topology().first_edge(id));
  const auto tilted = network.factor(id).tilted(cavity);
  if (!tilted) return std::nullopt;
  const auto belief = beliefs.get<Gaussian>(0);
  const double own = belief.log_partition_about(belief);
  return own +
         (tilted->log_mass() + cavity.log_ratio(tilted->mean(), belief.mean()) - own) / network.fraction(id);
}

}  // namespace

std::optional<double> log_evidence(Network& network) {
  const Topology& topology = network.topology();
  MessageStore& store = network.store();
  std::vector<double> beliefs(store.edge_array_size());
  std::vector<double> scratch(store.largest_size());
  long double total = 0;  // Millions of terms largely cancel.

  for (VariableId variable = 0; variable < topology.variable_count(); ++variable) {
    const FamilyInfo& family = store.family(variable);
    const MutableParameters belief(scratch.data(), store.size(variable));
    store.belief(variable, belief);
    if (!family.is_proper(belief)) return std::nullopt;
    const auto edges = topology.edges(variable);
    total += (1.0L - static_cast<long double>(edges.size())) * family.log_partition_about(belief, belief);
    for (const EdgeId edge : edges) assign(belief, store.part(beliefs, edge));
  }

  network.notify();
  for (FactorId id = 0; id < topology.factor_count(); ++id) {
    const std::optional<double> term = log_normaliser(network, id, store.parts(beliefs, id));
    if (!term) return std::nullopt;
    total += *term;
  }
  const auto value = static_cast<double>(total);
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

}  // namespace cavity::detail
