#include "cavity/core/engine.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "result/evidence.hpp"
#include "result/reason.hpp"
#include "run/run.hpp"
#include "run/stages.hpp"

namespace cavity {

class Engine::Implementation {
 public:
  Implementation(const Graph& graph, Scheduler scheduler, Options options)
      : has_own_stages(!options.stages.empty()),
        network(graph),
        run(network, std::move(scheduler), detail::resolve(graph, std::move(options))),
        belief(network.store().largest_size()) {}

  bool has_own_stages;
  detail::Network network;
  detail::Run run;
  std::vector<double> belief;
  std::vector<VariableType> types;
};

struct Engine::Snapshot::Contents {
  std::vector<double> sites;
  std::size_t edges;
  std::size_t stages;
  detail::Progress progress;
};

namespace {

/// Whether `grown` begins with the variables of `graph`, and with factors on the same ones.
bool begins_with(const Graph& grown, const Graph& graph) {
  bool same = grown.variable_count() >= graph.variable_count() &&
              grown.factor_count() >= graph.factor_count() &&
              grown.parameters().size() >= graph.parameters().size();
  for (VariableId id = 0; same && id < graph.variable_count(); ++id) {
    same = *grown.type(id).family == *graph.type(id).family && grown.type(id).shape == graph.type(id).shape;
  }
  for (FactorId id = 0; same && id < graph.factor_count(); ++id) {
    same = std::ranges::equal(grown.variables(id), graph.variables(id));
  }
  return same;
}

void require_grown(const Graph& graph, const Graph& grown) {
  bool same = begins_with(grown, graph);
  for (FactorId id = 0; same && id < graph.factor_count(); ++id) {
    same = &grown.factor(id).model() == &graph.factor(id).model();
  }
  if (!same)
    throw InvalidGraph("extend: the graph must be the engine's own, or a copy of it, with only additions");
}

}  // namespace

Engine::Engine(const Graph& graph, Scheduler scheduler, Options options)
    : implementation_(std::make_unique<Implementation>(graph, std::move(scheduler), std::move(options))) {
  implementation_->network.start(0);
}

Engine::Engine(Engine&&) noexcept = default;
Engine& Engine::operator=(Engine&&) noexcept = default;
Engine::~Engine() = default;

const Graph& Engine::graph() const { return implementation_->network.graph(); }
const Summary& Engine::summary() const { return implementation_->run.progress().summary; }

Status Engine::run() {
  implementation_->run.resume();
  while (step()) {
  }
  return summary().status;
}

bool Engine::step() {
  detail::Run& run = implementation_->run;
  if (!run.progress().ended) run.step(*this);
  return !run.progress().ended;
}

void Engine::restart(Start start) {
  if (start == Start::cold) {
    implementation_->run.reset_parameters();
    implementation_->network.store().clear();
    implementation_->network.start(0);
  }
  implementation_->run.restart();
}

Engine::Snapshot Engine::snapshot() const {
  const detail::Run& run = implementation_->run;
  Snapshot snapshot;
  snapshot.contents_ = std::make_shared<Snapshot::Contents>(
      Snapshot::Contents{implementation_->network.store().sites(), graph().edge_count(),
                         run.options().stages.size(), run.progress()});
  return snapshot;
}

void Engine::restore(const Snapshot& snapshot) {
  const Snapshot::Contents* contents = snapshot.contents_.get();
  if (contents == nullptr || contents->edges != graph().edge_count() ||
      contents->progress.parameters.size() != graph().parameters().size() ||
      contents->sites.size() != implementation_->network.store().sites().size() ||
      contents->stages != implementation_->run.options().stages.size()) {
    throw InvalidArgument("restore: the snapshot is not of this graph and these stages");
  }
  implementation_->network.set_sites(contents->sites);
  implementation_->run.progress() = contents->progress;
  implementation_->run.apply_parameters();
}

void Engine::extend(const Graph& grown) {
  require_grown(graph(), grown);
  Options options = implementation_->run.options();
  if (!implementation_->has_own_stages) options.stages.clear();
  auto next = std::make_unique<Implementation>(grown, implementation_->run.scheduler(), std::move(options));
  next->network.inherit(implementation_->network);
  std::ranges::copy(implementation_->run.progress().parameters, next->run.progress().parameters.begin());
  next->run.apply_parameters();
  implementation_ = std::move(next);
}

void Engine::warm_start(const Result& earlier) {
  if (!begins_with(graph(), earlier.graph())) {
    throw InvalidGraph("warm_start: the result's variables and factors are not the first ones of this graph");
  }
  detail::Network& network = implementation_->network;
  const Topology& topology = network.topology();
  for (EdgeId edge = 0; edge < earlier.graph().edge_count(); ++edge) {
    if (topology.is_constant(edge)) continue;
    const Parameters site = earlier.site(topology.factor(edge), topology.slot(edge)).parameters();
    network.set_site(edge, site);
  }
  for (std::size_t k = 0; k < earlier.graph().parameters().size(); ++k) {
    implementation_->run.progress().parameters[k] = earlier.graph().parameters()[k].value;
  }
  implementation_->run.apply_parameters();
  network.forget_zeros();
  restart(Start::warm);
}

void Engine::set_start(FactorId factor, VariableId variable, const Message& site) {
  const EdgeId edge = graph().edge(factor, graph().slot(factor, variable));
  const VariableType& type = graph().type(variable);
  if (site.family() != *type.family || site.parameters().size() != type.parameter_count() ||
      !detail::is_valid(*type.family, site.parameters())) {
    throw InvalidArgument(
        fmt::format("set_start: the site for {} must be a finite {} message of {} parameters",
                    graph().describe(factor), type.family->name, type.parameter_count()));
  }
  if (implementation_->network.topology().is_constant(edge)) {
    throw InvalidArgument(
        fmt::format("set_start: {} is exact, so its site is fixed", graph().describe(factor)));
  }
  implementation_->network.set_start(edge, site.parameters());
  restart(Start::warm);
}

detail::FactorBase& Engine::own_factor(FactorId factor) { return implementation_->network.own(factor); }

std::span<const VariableType> Engine::variable_types(FactorId factor) {
  implementation_->types.clear();
  for (const VariableId variable : graph().variables(factor))
    implementation_->types.push_back(graph().type(variable));
  return implementation_->types;
}

void Engine::require_exactness(FactorId factor, bool exact) const {
  if (graph().factor(factor).is_exact() != exact) {
    throw InvalidArgument(
        fmt::format("replace: {} must stay {}", graph().describe(factor), exact ? "projecting" : "exact"));
  }
}

void Engine::factor_changed(FactorId factor, Start start) {
  implementation_->network.refresh(factor, start == Start::warm);
  if (start == Start::warm) {
    implementation_->run.apply_parameters();
    implementation_->network.forget_zeros();
  }
  restart(start);
}

Message Engine::belief(VariableId variable) const {
  const VariableType& type = graph().type(variable);
  const MutableParameters out(implementation_->belief.data(), type.parameter_count());
  implementation_->network.store().belief(variable, out);
  return {*type.family, out};
}

Message Engine::cavity(FactorId factor, std::size_t slot) const {
  const Parameters cavity = implementation_->network.store().gather(graph().edge(factor, slot));
  return {site(factor, slot).family(), cavity};
}

Message Engine::site(FactorId factor, std::size_t slot) const {
  const Parameters site = implementation_->network.store().site(graph().edge(factor, slot));
  return {*graph().type(graph().variables(factor)[slot]).family, site};
}

Result Engine::result() {
  detail::Network& network = implementation_->network;
  detail::MessageStore& store = network.store();
  detail::Run& run = implementation_->run;
  const bool interim = !run.progress().ended;
  const std::vector<double> sites_before = interim ? store.sites() : std::vector<double>();
  if (interim) run.close();

  Result result;
  static_cast<Summary&>(result) = summary();
  result.reason = detail::reason(network, run);
  if (result.status != Status::blocked) result.log_evidence = detail::log_evidence(network);
  result.options = run.options();
  result.options.on_sweep = nullptr;
  result.options.on_update = nullptr;
  result.schedule = run.scheduler().name();
  result.graph_ = graph();
  result.graph_.set_values(run.progress().parameters);
  for (const auto& [id, model] : network.owned()) result.graph_.replace(id, AnyFactor(model->clone()));

  result.edge_offsets_ = store.edge_offsets();
  result.sites_.resize(store.edge_array_size());
  result.cavities_.resize(store.edge_array_size());
  result.variable_offsets_.resize(graph().variable_count() + 1);
  for (VariableId variable = 0; variable < graph().variable_count(); ++variable) {
    result.variable_offsets_[variable + 1] = result.variable_offsets_[variable] + store.size(variable);
  }
  result.beliefs_.resize(result.variable_offsets_.back());
  for (VariableId variable = 0; variable < graph().variable_count(); ++variable) {
    store.belief(variable,
                 {result.beliefs_.data() + result.variable_offsets_[variable], store.size(variable)});
    for (const EdgeId edge : network.topology().edges(variable)) {
      detail::assign(store.site(edge), store.part(result.sites_, edge));
      detail::assign(store.gather(edge), store.part(result.cavities_, edge));
    }
  }

  if (interim) network.set_sites(sites_before);
  return result;
}

}  // namespace cavity
