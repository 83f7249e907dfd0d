#include "cavity/schedulers/infer.hpp"

#include "cavity/schedulers/schedulers.hpp"

namespace cavity {

Scheduler default_scheduler(const Graph& graph) {
  std::size_t joining = 0;
  for (FactorId factor = 0; factor < graph.factor_count() && joining < 2; ++factor) {
    joining += graph.variables(factor).size() > 1 ? 1 : 0;
  }
  if (joining > 1 && !Topology(graph).has_cycles()) return Tree{};
  return Sequential{};
}

Result infer(const Graph& graph, const Options& options) {
  return infer(graph, default_scheduler(graph), options);
}

Result infer(const Graph& graph, Scheduler scheduler, const Options& options) {
  Engine engine(graph, std::move(scheduler), options);
  detail::run_once(engine);
  return engine.result();
}

}  // namespace cavity
