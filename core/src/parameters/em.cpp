#include "parameters/em.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "graph/binding.hpp"

namespace cavity::detail {
namespace {

/// The value that the votes elect, under the parameter's hyperprior and within its bounds.
double elected(const Statistic& votes, const ParameterInfo& parameter) {
  double value = votes.sum / votes.weight;
  const auto join = [&](const SoftBound& soft) {
    value = (votes.sum + soft.weight * soft.value) / (votes.weight + soft.weight);
  };
  if (parameter.soft_lower && value < parameter.soft_lower->value) join(*parameter.soft_lower);
  if (parameter.soft_upper && value > parameter.soft_upper->value) join(*parameter.soft_upper);
  return std::clamp(value, parameter.lower, parameter.upper);
}

}  // namespace

Em::Em(Network& network) : network_(network), binder_(network), totals_(network.graph().parameters().size()) {
  const Graph& graph = network.graph();
  for (const Binding& binding : graph.bindings()) {
    if (!is_learned(graph, binding)) continue;
    learns_ = true;
    const bool is_itself = binding.exponent == 1 && binding.multiplier == 1;
    if (is_itself && binding.which < graph.factor(binding.factor).learnable().size()) continue;
    throw InvalidGraph(fmt::format("parameter {} needs a prior, as EM cannot learn {} of {}",
                                   graph.parameters()[binding.parameter.id].name,
                                   is_itself               ? "that number"
                                   : binding.exponent == 1 ? "a multiple of a number"
                                                           : "a power of a number",
                                   graph.describe(binding.factor)));
  }
  if (!learns_) return;
  beliefs_ = network.edge_array();
  scratch_.resize(network.largest_size());
}

Statistic Em::statistic(const Binding& binding) {
  const FactorId id = binding.factor;
  if (JoinedBlock* block = network_.plan().block_of(id))
    return block->is_proper() ? block->statistic_of(binding) : Statistic{};
  if (FactorState* state = network_.state(id)) {
    const Topology& topology = network_.topology();
    for (EdgeId edge = topology.first_edge(id); edge < topology.first_edge(id + 1); ++edge)
      network_.belief(topology.variable(edge), beliefs_[edge]);
    if (const auto own = state->statistic(binding.which, binding.component, beliefs_.of(id))) return *own;
  }
  return network_.factor(id).statistic(binding.which, binding.component, network_.cavities(id));
}

double Em::bind_and_measure(std::span<const double> values) {
  const Topology& topology = network_.topology();
  for (const FactorId id : binder_.factors()) {
    const EdgeId edge = topology.first_edge(id);
    if (topology.is_constant(edge)) network_.belief(topology.variable(edge), beliefs_[edge]);
  }
  binder_.bind(values, true);
  double moved = 0;
  for (const FactorId id : binder_.factors()) {
    const EdgeId edge = topology.first_edge(id);
    if (!topology.is_constant(edge)) continue;
    const VariableId variable = topology.variable(edge);
    const MutableParameters belief(scratch_.data(), network_.size(variable));
    network_.belief(variable, belief);
    moved = std::max(moved, network_.family(variable).distance(beliefs_[edge], belief));
  }
  return moved;
}

double Em::learn(std::span<double> values, std::span<ParameterStep> steps, double rms_residual, double step) {
  if (!learns_) return 0;
  network_.notify();
  std::ranges::fill(totals_, Statistic{});
  for (const Binding& binding : network_.graph().bindings()) {
    if (!is_learned(network_.graph(), binding)) continue;
    const Statistic vote = statistic(binding);
    Statistic& total = totals_[binding.parameter.id];
    total = {total.sum + vote.sum, total.weight + vote.weight, total.paced && vote.paced};
  }
  double moved = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const ParameterInfo& parameter = network_.graph().parameters()[k];
    if (!(totals_[k].weight > 0 && std::isfinite(totals_[k].sum / totals_[k].weight))) continue;
    double next = elected(totals_[k], parameter);
    if (parameter.lower > 0 && totals_[k].paced) {
      const double wanted = std::log(next / values[k]);
      const double change = steps[k].change(wanted, rms_residual, step);
      moved = std::max(moved, std::abs(wanted - change));
      if (change != wanted) next = std::clamp(values[k] * std::exp(change), parameter.lower, parameter.upper);
    }
    values[k] = next;
  }
  return std::max(moved, bind_and_measure(values));
}

}  // namespace cavity::detail
