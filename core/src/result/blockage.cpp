#include "result/blockage.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cavity::detail {
namespace {

std::vector<double> belief_of(const Network& network, VariableId variable) {
  std::vector<double> belief(network.size(variable));
  network.belief(variable, belief);
  return belief;
}

/// A projecting factor that says nothing to its one variable without a belief, though all its others have
/// one. It is that variable's prior, but a prior without moments.
std::optional<std::string> find_heavy_tail(const Network& network) {
  const Graph& graph = network.plan().written();
  std::vector<bool> proper(graph.variable_count());
  for (VariableId id = 0; id < proper.size(); ++id)
    proper[id] = network.family(id).is_proper(belief_of(network, id));
  const auto lacks = [&](VariableId id) { return !proper[id]; };
  for (FactorId id = 0; id < graph.factor_count(); ++id) {
    const auto variables = graph.variables(id);
    if (variables.size() < 2 || network.topology().is_exact(graph.edge(id)) ||
        std::ranges::count_if(variables, lacks) != 1)
      continue;
    const VariableId lacking = *std::ranges::find_if(variables, lacks);
    if (!is_flat(network.site(graph.edge(id, graph.slot(id, lacking))))) continue;
    return fmt::format(
        "{0} cannot begin, as it gives {1} no finite moments; a starting site for {1} would let it",
        graph.describe(id), graph.name(lacking));
  }
  return std::nullopt;
}

std::string why_improper(const Network& network, VariableId variable) {
  const FamilyInfo& family = network.family(variable);
  if (family.has_zeros) return "its factors contradict each other, so the evidence has probability zero";
  if (family.is_negative(belief_of(network, variable))) return "its precision is negative";
  const Topology& topology = network.topology();
  const auto edges = topology.edges(variable);
  if (std::ranges::any_of(edges, [&](EdgeId edge) { return family.is_proper(network.site(edge)); }))
    return "its other sites cancel the one that does";
  if (auto cause = find_heavy_tail(network)) return *std::move(cause);
  const auto own =
      std::ranges::find_if(edges, [&](EdgeId edge) { return topology.arity(topology.factor(edge)) == 1; });
  if (own == edges.end())
    return "its factors do not constrain it enough for any one of them to begin; a prior would";
  return fmt::format(
      "{} has no finite moments by itself; if that is its prior it needs a starting site, and if not, "
      "the variable needs a prior",
      network.plan().describe(topology.factor(*own)));
}

}  // namespace

std::string why_blocked(const Network& network, const Progress& progress) {
  const Graph& graph = network.graph();
  for (const auto& block : network.plan().blocks()) {
    // One that waits for a factor which is itself at fault is not to blame.
    if (!block->is_proper() && !(progress.obstacle && progress.obstacle->kind == Obstacle::Kind::invalid))
      return block->fault();
  }
  std::string text;
  if (const auto variable = progress.improper_variable) {
    text = fmt::format("the belief of variable {} does not normalise: {}", graph.name(*variable),
                       why_improper(network, *variable));
  }
  if (!progress.obstacle) return text;
  const std::string factor = network.plan().describe(network.topology().factor(progress.obstacle->edge));
  const bool contradicts = network.family(network.topology().variable(progress.obstacle->edge)).has_zeros;
  if (!text.empty()) text += "; ";
  switch (progress.obstacle->kind) {
    case Obstacle::Kind::improper:
      return text + fmt::format("the tilted belief of {} does not normalise{}", factor,
                                contradicts ? ": the evidence contradicts it" : "");
    case Obstacle::Kind::invalid:
      return text + fmt::format(
                        "the update of {} gave a value that is not finite, or a variance that is not "
                        "positive, as factors that contradict each other can cause",
                        factor);
    case Obstacle::Kind::waiting:
      break;
  }
  return text + fmt::format("{} still waits for its other factors to constrain its variables", factor);
}

}  // namespace cavity::detail
