#pragma once

#include "cavity/core/graph.hpp"
#include "json/json.hpp"

/// A graph as an object, as a gate holds its branches. It may be empty.
namespace cavity::detail {

Graph graph_from_json(const Json& object);
Json graph_to_json(const Graph& graph);

}  // namespace cavity::detail
