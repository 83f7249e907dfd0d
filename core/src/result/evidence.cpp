#include "result/evidence.hpp"

#include "cavity/core/detail/resolved.hpp"
#include "update/power.hpp"

namespace cavity::detail {
namespace {

std::optional<double> log_normaliser(Network& network, FactorId id, const Messages& beliefs) {
  if (FactorState* state = network.state(id)) return state->log_normaliser(beliefs);
  const EdgeId edge = network.topology().first_edge(id);
  if (is_powered(network, edge)) return powered_log_normaliser(network, edge, beliefs.get<Gaussian>(0));
  const FactorBase& factor = network.factor(id);
  if (!factor.is_scalar()) return factor.log_normaliser(network.cavities(id), beliefs);
  const auto cavity = load<Gaussian>(network.cavity(edge));
  const std::optional<Tilted> tilted =
      network.ask(id, [&](const FactorBase& asked) { return asked.tilted(cavity); });
  if (!tilted) return std::nullopt;
  return tilted->log_mass() + resolved_log_ratio(cavity, tilted->mean(), beliefs.get<Gaussian>(0).mean());
}

}  // namespace

std::optional<double> log_evidence(Network& network) {
  const Topology& topology = network.topology();
  EdgeArray beliefs = network.edge_array();
  std::vector<double> scratch(network.largest_size());
  long double total = 0;  // Millions of terms largely cancel.

  for (VariableId variable = 0; variable < topology.variable_count(); ++variable) {
    const FamilyInfo& family = network.family(variable);
    const MutableParameters belief(scratch.data(), network.size(variable));
    network.belief(variable, belief);
    if (!family.is_proper(belief)) return std::nullopt;
    const auto edges = topology.edges(variable);
    total += (1.0L - static_cast<long double>(edges.size())) * family.log_partition_about(belief, belief);
    for (const EdgeId edge : edges) assign(belief, beliefs[edge]);
  }

  network.notify();
  for (FactorId id = 0; id < topology.factor_count(); ++id) {
    if (network.plan().is_joined(id)) continue;
    const std::optional<double> term = log_normaliser(network, id, beliefs.of(id));
    if (!term) return std::nullopt;
    total += *term;
  }
  const auto value = static_cast<double>(total);
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

}  // namespace cavity::detail
