#pragma once

#include "cavity/core/graph.hpp"
#include "cavity/core/options.hpp"

namespace cavity::detail {

/// Valid options, with their stages filled in and checked against what the graph's families offer.
Options resolve(const Graph& graph, Options options);

}  // namespace cavity::detail
