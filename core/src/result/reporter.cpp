#include "result/reporter.hpp"

#include "result/evidence.hpp"
#include "result/reason.hpp"

namespace cavity::detail {

void Reporter::copy_graph(const Network& network, const Run& run, Result& result) {
  result.graph_ = network.graph();
  result.graph_.set_values(run.progress().parameters);
  for (const auto& [id, factor] : network.changes().factors) result.graph_.replace(id, AnyFactor(factor));
}

void Reporter::copy_messages(Network& network, Result& result) {
  const Topology& topology = network.topology();
  std::vector<std::size_t>& offsets = result.variable_offsets_;
  offsets.resize(topology.variable_count() + 1);
  for (VariableId variable = 0; variable < topology.variable_count(); ++variable)
    offsets[variable + 1] = offsets[variable] + network.size(variable);
  result.beliefs_.resize(offsets.back());

  EdgeArray sites = network.edge_array();
  EdgeArray cavities = network.edge_array();
  for (VariableId variable = 0; variable < topology.variable_count(); ++variable) {
    network.belief(variable, {result.beliefs_.data() + offsets[variable], network.size(variable)});
    for (const EdgeId edge : topology.edges(variable)) {
      assign(network.site(edge), sites[edge]);
      assign(network.cavity(edge), cavities[edge]);
    }
  }
  result.edge_offsets_.assign(sites.offsets().begin(), sites.offsets().end());
  result.sites_ = std::move(sites).values();
  result.cavities_ = std::move(cavities).values();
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
