#pragma once

#include <string>
#include <utility>
#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/io/file_error.hpp"

namespace cavity {

/// Reads Cavity's .json, a Bayesian network (.bif), a UAI model (.uai) or a libDAI factor graph (.fg), by the
/// extension. In the last two, variable 7 is named "x7".
Graph read_graph(const std::string& path);

/// Adds a table for each observation in a UAI evidence file. It names variables as the model's file does.
void add_evidence(Graph& graph, const std::string& path);

/// Fixes categorical variables, as in `observe(graph, {{"smoker", "yes"}, {"x3", "0"}})`, by adding a table
/// on each. A state is given by its name or, where no state has that name, by its number from 0. Throws
/// InvalidArgument for an unknown name, or two states for one variable, and then leaves the graph as it was.
void observe(Graph& graph, const std::vector<std::pair<std::string, std::string>>& states);

/// Writes .json, which reads back as the same graph, or Graphviz (.dot or .gv). For JSON it throws
/// InvalidArgument if a factor or a family is not built in, or two variables share a name.
void write_graph(const Graph& graph, const std::string& path);

/// By its name in a graph file. Throws InvalidArgument for another name.
const FamilyInfo& family_named(std::string_view name);

std::string to_graphviz(const Graph& graph);

}  // namespace cavity
