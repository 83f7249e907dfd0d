#include "binding.hpp"
#include "cavity/io/detail/belief_fields.hpp"
#include "cavity/io/detail/graph_parts.hpp"
#include "cavity/io/graph_file.hpp"

namespace cavity::python {
namespace {

/// Nothing unless the variable is categorical.
std::optional<std::size_t> states_of(const Graph& graph, VariableId id) {
  const VariableType& type = graph.type(id);
  return *type.family == family_info<Categorical> ? std::optional(type.shape) : std::nullopt;
}

std::optional<std::vector<std::string>> state_names_of(const Graph& graph, VariableId id) {
  const auto names = graph.state_names(id);
  return names.empty() ? std::nullopt : std::optional(std::vector(names.begin(), names.end()));
}

/// The arguments of the calls that would build the graph again.
nb::dict parts_of_graph(const Graph& graph) {
  nb::list variables;
  nb::list factors;
  for (VariableId id = 0; id < graph.variable_count(); ++id)
    variables.append(nb::make_tuple(graph.name(id), graph.type(id).family->name, graph.type(id).shape,
                                    state_names_of(graph, id)));
  for (FactorId id = 0; id < graph.factor_count(); ++id) {
    const auto joined = graph.variables(id);
    factors.append(nb::make_tuple(recipe_of(graph.factor(id)), std::vector(joined.begin(), joined.end())));
  }
  nb::dict priors;
  for (std::uint32_t id = 0; id < graph.parameters().size(); ++id) {
    if (const AnyFactor* prior = graph.prior({id})) priors[nb::int_(id)] = recipe_of(*prior);
  }
  return put(nb::dict(), "variables", variables, "factors", factors, "priors", priors, "parameters",
             detail::spell_parameters(graph));
}

nb::list beliefs_of(const Result& result) {
  nb::list beliefs;
  for (VariableId id = 0; id < result.graph().variable_count(); ++id) {
    nb::dict belief =
        put(nb::dict(), "name", result.graph().name(id), "states", state_names_of(result.graph(), id));
    for (auto& [name, value] : detail::belief_fields(result.belief(id)))
      belief[nb::cast(name)] = nb::cast(std::move(value));
    beliefs.append(belief);
  }
  return beliefs;
}

nb::dict scores_of(const Result& result) {
  nb::dict scores;
  for (FactorId id = 0; id < result.graph().factor_count(); ++id) {
    if (result.graph().variables(id).size() != 1) continue;
    const std::optional<double> score = result.leave_one_out(id);
    scores[nb::int_(id)] = nb::cast(score && std::isfinite(*score) ? score : std::nullopt);
  }
  return scores;
}

// Each takes a copy of the graph, which another thread may go on adding to.
nb::dict run_graph(const Graph& given, Flag leave_one_out, const nb::dict& settings) {
  Call call(settings);
  Result result =
      call.run([&, graph = given] { return infer(graph, call.scheduler(graph), call.options(graph)); });
  return describe(call, std::move(result), leave_one_out);
}

nb::list compare_runs(const Graph& given, const nb::list& schedules, const nb::list& policies,
                      const nb::dict& settings) {
  Call call(settings);
  CompareOptions how{.options = call.options(given)};
  for (const nb::handle policy : policies) how.policies.push_back(policy_from(policy));
  std::vector<Scheduler> schedulers =
      schedules.size() == 0 ? built_in_schedulers(call.seed()) : std::vector<Scheduler>();
  for (const nb::handle schedule : schedules) schedulers.push_back(scheduler_from(schedule, call.seed()));
  const Comparison comparison = call.run([&, graph = given] { return compare(graph, schedulers, how); });
  nb::list runs;
  for (const ComparedRun& run : comparison.runs)
    runs.append(put(describe(call, run, false), "seconds", run.seconds, "distance", run.distance));
  return runs;
}

void bind_result(nb::module_& module) {
  using IdList = std::vector<VariableId>;
  nb::class_<Result>(module, "Result")
      .def("joint",
           [](const Result& result, const IdList& ids) {
             JointBelief belief = without_gil([&] { return result.joint(ids); });
             return std::pair(std::move(belief.mean), std::move(belief.covariance));
           })
      .def("sum",
           [](const Result& result, const IdList& ids, const std::vector<double>& weights) {
             const Gaussian belief = without_gil([&] { return result.sum(ids, weights); });
             return std::pair(belief.mean(), belief.variance());
           })
      .def("probabilities",
           [](const Result& result, const IdList& ids) {
             return without_gil([&] { return result.probabilities(ids); });
           })
      .def("most_probable",
           [](const Result& result, const IdList& ids) {
             return without_gil([&] { return result.most_probable(ids); });
           })
      .def("interval",
           [](const Result& result, VariableId id, double level) {
             const Bounds bounds = without_gil([&] { return result.interval(id, level); });
             return std::pair(bounds.lower, bounds.upper);
           })
      .def("draw_parameters", &Result::draw_parameters)
      .def("draw", [](const Result& result, const IdList& ids, std::size_t count, std::uint64_t seed) {
        return without_gil([&] { return result.draw(ids, count, seed); });
      });
}

}  // namespace

nb::dict describe(Call& call, Result result, bool leave_one_out) {
  nb::dict answer = put(call.summary(result), "beliefs", beliefs_of(result), "leave_one_out",
                        leave_one_out ? std::optional(scores_of(result)) : std::nullopt);
  answer["run"] = nb::cast(std::move(result));
  return answer;
}

void bind_graphs(nb::module_& module) {
  bind_result(module);
  nb::class_<Graph>(module, "Graph")
      .def(nb::init<>())
      .def(
          "add_variable",
          [](Graph& graph, std::string name, const std::string& family, std::size_t shape,
             std::optional<std::vector<std::string>> states) {
            const VariableType type{&family_named(family), shape};
            // Tried apart first, so that a refusal leaves no variable behind.
            if (Graph trial; states) trial.name_states(trial.add_variable(name, type), *states);
            const VariableId id = graph.add_variable(std::move(name), type);
            if (states) graph.name_states(id, std::move(*states));
            return id;
          },
          nb::arg("name"), nb::arg("family"), nb::arg("shape"), nb::arg("states") = nb::none())
      .def("add_factor",
           [](Graph& graph, const AnyFactor& factor, const std::vector<VariableId>& variables) {
             return graph.add_factor(factor, variables);
           })
      .def(
          "add_parameter",
          [](Graph& graph, std::string name, double value, double lower, double upper,
             const std::optional<AnyFactor>& prior) {
            const ParameterInfo info{std::move(name), value, lower, upper};
            return (prior ? graph.add_parameter(info, *prior) : graph.add_parameter(info)).id;
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
      .def("set_prior",
           [](Graph& graph, std::uint32_t id, const AnyFactor& prior) { graph.set_prior({id}, prior); })
      .def("add_parameters", detail::add_parameters)
      .def("bind",
           [](Graph& graph, FactorId factor, const std::string& key, std::uint32_t parameter,
              std::size_t component, double exponent,
              double multiplier) { graph.bind(factor, key, {parameter}, {component, exponent, multiplier}); })
      .def("name", &Graph::name)
      .def("edge", [](const Graph& graph, FactorId factor,
                      VariableId variable) { return graph.edge(factor, graph.slot(factor, variable)); })
      .def("variable_count", &Graph::variable_count)
      .def("factor_count", &Graph::factor_count)
      .def("states", states_of)
      .def("factor", [](const Graph& graph, FactorId id) { return graph.factor(id); })
      .def("copy", [](const Graph& graph) { return graph; })
      .def("parts", parts_of_graph)
      .def("add_evidence", [](Graph& graph, const Path& path) { add_evidence(graph, path); })
      .def("observe", observe)
      .def("save", [](const Graph& graph, const Path& path) { write_graph(graph, path); })
      .def("to_graphviz", to_graphviz);
  module.def("read_graph", [](const Path& path) { return without_gil([&] { return read_graph(path); }); });
  module.def("infer", run_graph);
  module.def("branch", [](const Result& result, FactorId gate, std::size_t state, const nb::dict& settings) {
    Call call(settings);
    return describe(call, call.run([&] { return branch(result, gate, state); }), false);
  });
  module.def("compare", compare_runs);
}

}  // namespace cavity::python
