#pragma once

#include <functional>

#include "cavity/core/engine.hpp"

namespace cavity::detail {

/// Whether integrate() has anything to integrate out: a parameter with a prior, or a few Gamma variables that
/// are only precisions, unless the graph is to run as written.
bool has_integral(const Graph& graph, const Scheduler& scheduler, const Options& options);

/// What infer() does. `visit` sees each point of the final rule, one at a time, with the engine that has run
/// there and a weight that is about one at the best point. With nothing to integrate it sees the one run.
Result integrate(const Graph& graph, const Scheduler& scheduler, const Options& options,
                 const std::function<void(Engine&, double weight)>& visit = {});

}  // namespace cavity::detail
