#pragma once

#include <unordered_map>

#include "cavity/core/graph.hpp"
#include "graphs/bif_statements.hpp"

namespace cavity::detail {

/// The number of each state of one variable, by its name.
using StateNumbers = std::unordered_map<std::string, std::size_t>;

/// A list of names that should be this long. A name may hold blanks if the commas alone give that length.
std::vector<std::string_view> bif_names(std::string_view list, std::size_t expected);

/// Reads the body of a probability block, up to its '}'. `scope` lists the parents and then the variable, and
/// the values are those of a Table on it.
std::vector<double> read_bif_table(BifStatements& statements, const Graph& graph,
                                   std::span<const StateNumbers> states, std::span<const VariableId> scope);

}  // namespace cavity::detail
