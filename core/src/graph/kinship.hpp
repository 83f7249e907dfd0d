#pragma once

#include "cavity/core/graph.hpp"

namespace cavity::detail {

/// Whether `graph` begins with the variables of `first`, and with factors on the same ones, and has at least
/// as many parameters. The factors themselves may differ.
bool begins_like(const Graph& graph, const Graph& first);

/// Whether it also begins with the very same factors, as a copy that has grown does.
bool has_grown_from(const Graph& graph, const Graph& first);

}  // namespace cavity::detail
