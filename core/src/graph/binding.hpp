#pragma once

#include <cmath>

#include "cavity/core/graph.hpp"

namespace cavity::detail {

inline double& bound_number(const Binding& binding, FactorBase& factor) {
  return binding.member ? binding.member(factor) : factor.parameter(binding.which, binding.component);
}

inline void set_bound_number(const Binding& binding, FactorBase& factor, double parameter) {
  bound_number(binding, factor) =
      binding.multiplier * (binding.exponent == 1 ? parameter : std::pow(parameter, binding.exponent));
}

/// Whether EM moves it, which it does unless it has a prior.
inline bool is_learned(const Graph& graph, const Binding& binding) {
  return graph.prior(binding.parameter) == nullptr;
}

}  // namespace cavity::detail
