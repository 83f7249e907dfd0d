#pragma once

#include <string>

#include "cavity/core/graph.hpp"

/// Parts of a graph as its file spells them, for a caller that keeps the factors which are code by itself.
namespace cavity::detail {

/// One factor, without its variables. Code has no spelling, and throws InvalidArgument.
std::string spell_factor(const AnyFactor& factor);
AnyFactor parse_factor(const std::string& json);

/// All the parameters, with the numbers that they stand for.
std::string spell_parameters(const Graph& graph);
void add_parameters(Graph& graph, const std::string& json);

}  // namespace cavity::detail
