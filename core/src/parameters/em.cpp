#include "parameters/em.hpp"

#include <algorithm>

namespace cavity::detail {

Learner::Learner(Network& network) : network_(network), totals_(network.graph().parameters().size()) {
  for (const Binding& binding : network.graph().bindings()) factors_.push_back(binding.factor);
  std::ranges::sort(factors_);
  factors_.erase(std::unique(factors_.begin(), factors_.end()), factors_.end());
  if (factors_.empty()) return;
  beliefs_.resize(network.store().edge_array_size());
  scratch_.resize(network.store().largest_size());
}

void Learner::set_to_start(std::vector<double>& values) const {
  values.clear();
  for (const ParameterInfo& parameter : network_.graph().parameters()) values.push_back(parameter.value);
}

void Learner::apply(const std::vector<double>& values, bool warm) {
  for (const Binding& binding : network_.graph().bindings()) {
    network_.own(binding.factor).parameter(binding.which, binding.component) = values[binding.parameter.id];
  }
  for (const FactorId id : factors_) network_.refresh(id, warm);
}

Statistic Learner::statistic(const Binding& binding) {
  MessageStore& store = network_.store();
  if (FactorState* state = network_.state(binding.factor)) {
    const Topology& topology = network_.topology();
    const EdgeId first = topology.first_edge(binding.factor);
    for (EdgeId edge = first; edge < first + topology.arity(binding.factor); ++edge) {
      store.belief(topology.variable(edge), store.part(beliefs_, edge));
    }
    if (const auto own =
            state->statistic(binding.which, binding.component, store.parts(beliefs_, binding.factor)))
      return *own;
  }
  return network_.factor(binding.factor)
      .statistic(binding.which, binding.component, store.gather_all(binding.factor));
}

double Learner::update(std::vector<double>& values, std::vector<Pace>& paces, double unrest, double step) {
  if (factors_.empty()) return 0;
  network_.notify();
  std::ranges::fill(totals_, Statistic{});
  for (const Binding& binding : network_.graph().bindings()) {
    const Statistic vote = statistic(binding);
    totals_[binding.parameter.id].sum += vote.sum;
    totals_[binding.parameter.id].weight += vote.weight;
  }
  double moved = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const ParameterInfo& parameter = network_.graph().parameters()[k];
    const double value = totals_[k].sum / totals_[k].weight;
    if (!(totals_[k].weight > 0 && std::isfinite(value))) continue;
    double next = std::clamp(value, parameter.lower, parameter.upper);
    if (parameter.lower > 0) {
      const double wanted = std::log(next / values[k]);
      const double change = paces[k].change(wanted, unrest, step);
      moved = std::max(moved, std::abs(wanted - change));
      if (change != wanted) next = std::clamp(values[k] * std::exp(change), parameter.lower, parameter.upper);
    }
    values[k] = next;
  }

  const Topology& topology = network_.topology();
  const MessageStore& store = network_.store();
  for (const FactorId id : factors_) {
    const EdgeId edge = topology.first_edge(id);
    if (topology.is_constant(edge)) store.belief(topology.variable(edge), store.part(beliefs_, edge));
  }
  apply(values, true);
  for (const FactorId id : factors_) {
    const EdgeId edge = topology.first_edge(id);
    if (!topology.is_constant(edge)) continue;
    const VariableId variable = topology.variable(edge);
    const MutableParameters belief(scratch_.data(), store.size(variable));
    store.belief(variable, belief);
    moved = std::max(moved, store.family(variable).distance(store.part(beliefs_, edge), belief));
  }
  return moved;
}

}  // namespace cavity::detail
