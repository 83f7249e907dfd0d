#include <fmt/format.h>

#include <array>

#include "cavity/factors/priors.hpp"
#include "cavity/models/references.hpp"
#include "cavity/schedulers/infer.hpp"
#include "cavity/schedulers/schedulers.hpp"
#include "summaries.hpp"

namespace cavity {

Estimate lmmse(const LinearModel& model) {
  Graph graph;
  std::vector<VariableId> unknowns;
  for (std::size_t n = 0; n < model.unknowns().size(); ++n) {
    const auto moments = model.graph().factor(model.prior(n)).tilted(Gaussian::flat());
    if (!moments) {
      throw InvalidArgument(fmt::format("lmmse: {} has no variance", model.graph().describe(model.prior(n))));
    }
    const auto unknown = graph.add_variable<Gaussian>();
    graph.add_factor(GaussianPrior{.mean = moments->mean(), .variance = moments->variance()}, unknown);
    unknowns.push_back(unknown.id);
  }
  graph.add_factor(model.graph().factor(model.likelihood().id), unknowns);

  // With every factor exact, the pass that closes a run is the whole of it.
  const Result result = infer(graph, Sequential{}, {.max_sweeps = 0});
  if (result.status == Status::blocked) throw InvalidArgument("lmmse: " + result.reason);
  Estimate estimate{Vector(unknowns.size()), Vector(unknowns.size()),
                    result.log_evidence.value_or(detail::undefined)};
  for (const VariableId unknown : unknowns) {
    const auto belief = result.belief(unknown).as<Gaussian>();
    estimate.mean[unknown] = belief.mean();
    estimate.variance[unknown] = belief.variance();
  }
  return estimate;
}

}  // namespace cavity
