#include "result/reporter.hpp"

#include "cavity/core/vector_gaussian.hpp"
#include "result/evidence.hpp"
#include "result/queries.hpp"
#include "result/reason.hpp"

namespace cavity::detail {
namespace {

/// A block widens a vector whose elements all but determine each other. A function expects that of its value,
/// but a reading may see only what is then lost.
void warn_of_swamped_sites(const Network& network, Result& result) {
  constexpr double most_dependence = 1e7;
  for (const auto& [id, edge] : network.plan().joint_sites()) {
    const VariableId variable = network.topology().variable(edge);
    std::vector<double> parameters(network.size(variable));
    network.belief(variable, parameters);
    const VectorGaussian belief{VectorGaussian::View(parameters)};
    if (network.factor(id).traits().defines_last || !belief.is_proper() ||
        belief.precision().diagonal().dot(belief.covariance().diagonal()) < most_dependence)
      continue;
    result.warnings.push_back("the variables of " + network.plan().describe(id) +
                              " are so unsure together that their differences have lost digits; give it the "
                              "differences, or narrow their priors");
    return;
  }
}

}  // namespace

void Reporter::copy_graph(const Network& network, const Run& run, Result& result) {
  result.graph_ = network.plan().written();
  result.graph_.set_values(run.progress().parameters);
  for (const auto& [id, factor] : network.changes().factors) result.graph_.replace(id, AnyFactor(factor));
}

void Reporter::copy_messages(Network& network, Result& result) {
  const Topology& topology = network.topology();
  const Graph& graph = network.plan().written();
  std::vector<std::size_t>& offsets = result.variable_offsets_;
  offsets.resize(graph.variable_count() + 1);
  for (VariableId variable = 0; variable < graph.variable_count(); ++variable)
    offsets[variable + 1] = offsets[variable] + network.size(variable);
  result.beliefs_.resize(offsets.back());
  const auto belief = [&](VariableId variable) {
    return MutableParameters(result.beliefs_.data() + offsets[variable], network.size(variable));
  };
  for (VariableId variable = 0; variable < graph.variable_count(); ++variable)
    network.belief(variable, belief(variable));

  std::vector<std::size_t>& places = result.edge_offsets_;
  places.resize(graph.edge_count() + 1);
  for (EdgeId edge = 0; edge < graph.edge_count(); ++edge)
    places[edge + 1] = places[edge] + network.size(topology.variable(edge));
  result.sites_.resize(places.back());
  result.cavities_.resize(places.back());
  for (EdgeId edge = 0; edge < graph.edge_count(); ++edge) {
    const std::optional<EdgeId> holder = holder_of(network, edge);
    const std::size_t size = places[edge + 1] - places[edge];
    if (holder) assign(network.site(*holder), {result.sites_.data() + places[edge], size});
    assign(holder ? network.cavity(*holder) : belief(topology.variable(edge)),
           {result.cavities_.data() + places[edge], size});
  }
}

void Reporter::copy_plan(const Network& network, Result& result) {
  const Plan& plan = network.plan();
  result.exactness = plan.exactness();
  result.caveat = plan.caveat();
  for (const auto& block : plan.blocks()) result.blocks.push_back(block->report());
  result.queries_ = std::make_shared<Queries>(plan.joined(), joint_sites_of(network));
}

Result Reporter::report(Network& network, Run& run, std::string_view schedule) {
  const auto read = [&] {
    Result result;
    static_cast<Summary&>(result) = run.progress().summary;
    result.reason = reason(network, run);
    result.warnings = warnings(network, run);
    if (result.status != Status::blocked) result.log_evidence = log_evidence(network);
    result.options = run.options();
    result.options.on_sweep = nullptr;
    result.options.on_update = nullptr;
    result.schedule = schedule;
    copy_graph(network, run, result);
    copy_messages(network, result);
    copy_plan(network, result);
    warn_of_swamped_sites(network, result);
    if (!network.broken_symmetry().empty()) result.warnings.push_back(network.broken_symmetry());
    for (FactorId id = 0; id < result.graph().factor_count(); ++id) network.factor(id).add_doubts(id, result);
    return result;
  };
  if (run.has_ended()) return read();

  const std::vector<double> sites = network.sites();
  try {
    run.close();
    Result result = read();
    network.set_sites(sites);
    return result;
  } catch (...) {
    network.set_sites(sites);
    throw;
  }
}

}  // namespace cavity::detail
