#pragma once

#include <vector>

#include "cavity/core/gamma.hpp"
#include "cavity/core/graph.hpp"

namespace cavity::detail {

/// A Gamma variable that only sets the precision of other factors is a parameter in all but name. The factors
/// on it alone are its prior.
struct Precision {
  VariableId variable;
  Gamma prior;
};

std::vector<Precision> find_precisions(const Graph& graph);

/// The graph with a parameter for each, after its own. Every variable and factor keeps its id: a precision
/// keeps its priors, and the other factors lose their last edge.
Graph with_parameters_for(const Graph& graph, const std::vector<Precision>& precisions);

}  // namespace cavity::detail
