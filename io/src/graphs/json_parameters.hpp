#pragma once

#include "cavity/core/graph.hpp"
#include "json/json.hpp"

/// A graph file's "parameters": each has a name, a value, bounds, perhaps a prior, and the numbers of factors
/// that it stands for.
namespace cavity::detail {

/// The factors must already be in the graph. Throws InvalidArgument.
void add_parameter_from_json(Graph& graph, const Json& object);

Json parameters_to_json(const Graph& graph, bool with_priors = true);

}  // namespace cavity::detail
