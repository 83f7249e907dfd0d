#pragma once

#include "integration/rules.hpp"

namespace cavity::detail {

/// The posterior of the parameter on axis `j`, from a rule that has weight.
ParameterBelief marginal_of(const Rule& rule, const Axis& axis, Eigen::Index j);

/// Whether much of a value's variance comes from points whose log posterior is this far below the best, so
/// that the rule's end may have cut off more. moments(k) gives its mean and variance at point k.
bool rests_on_tail(const Rule& rule, double depth,
                   FunctionRef<std::pair<double, double>(std::size_t)> moments);

}  // namespace cavity::detail
