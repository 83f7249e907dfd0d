#pragma once

#include "cavity/core/engine.hpp"

namespace cavity {

/// Tree for a graph without cycles that has several factors on more than one variable, and otherwise
/// Sequential.
Scheduler default_scheduler(const Graph& graph);

/// Runs EP to its end, and integrates out the parameters that have priors. Look at the result's status: not
/// converging is not an exception. Naming a scheduler runs the graph as written, unless the options ask for
/// Structure::joined.
Result infer(const Graph& graph, const Options& options = {});
Result infer(const Graph& graph, Scheduler scheduler, const Options& options = {});

}  // namespace cavity
