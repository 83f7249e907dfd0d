#include "parameters/binder.hpp"

#include <algorithm>

#include "graph/binding.hpp"

namespace cavity::detail {

Binder::Binder(Network& network) : network_(network) {
  for (const Binding& binding : network.graph().bindings()) factors_.push_back(binding.factor);
  std::ranges::sort(factors_);
  factors_.erase(std::unique(factors_.begin(), factors_.end()), factors_.end());
}

void Binder::bind(std::span<const double> values, bool warm) {
  for (const Binding& binding : network_.graph().bindings()) {
    set_bound_number(binding, network_.own(binding.factor), values[binding.parameter.id]);
  }
  for (const FactorId id : factors_) network_.changed(id, warm);
}

}  // namespace cavity::detail
