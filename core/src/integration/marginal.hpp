#pragma once

#include "integration/rules.hpp"

namespace cavity::detail {

/// The posterior of the parameter on axis `j`, from a rule that has weight.
ParameterBelief marginal_of(const Rule& rule, const Axis& axis, Eigen::Index j);

}  // namespace cavity::detail
