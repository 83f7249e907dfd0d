#include "binding.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "cavity/io/detail/belief_fields.hpp"
#include "cavity/io/graph_file.hpp"

namespace cavity::python {

/// A scalar factor whose tilted moments come from Python. That sees only proper cavities.
struct ClosedForm {
  static constexpr std::string_view name = "closed-form";

  Callback moments;
  Gaussian first_site;

  Gaussian start() const { return first_site; }

  std::optional<Tilted> tilted(const Gaussian& cavity) const {
    if (!cavity.is_proper()) return std::nullopt;
    return moments.with([&](const nb::object& function) -> std::optional<Tilted> {
      std::optional<std::tuple<double, double, double>> given;
      if (!nb::try_cast(function(cavity.mean(), cavity.variance()), given)) {
        throw nb::type_error("tilted must return (mean, variance, log_normaliser), or None");
      }
      if (!given) return std::nullopt;
      return Tilted(cavity, std::get<0>(*given), std::get<1>(*given), std::get<2>(*given));
    });
  }
};

namespace {

AnyFactor log_density_factor(nb::object function, double lower, double upper, std::vector<double> landmarks) {
  const auto evaluate = [callback = Callback(std::move(function))](double x) {
    return callback.with([x](const nb::object& call) { return nb::cast<double>(nb::float_(call(x))); });
  };
  return LogDensity{evaluate, lower, upper, std::move(landmarks)};
}

void bind_factors(nb::module_& module) {
  nb::class_<AnyFactor>(module, "Factor")
      .def("tilted", [](const AnyFactor& factor, double mean, double variance) {
        const Gaussian cavity = GaussianPrior{mean, variance}.tilted({}).value().belief();
        const std::optional<Tilted> tilted = factor.tilted(cavity);
        return tilted ? std::optional(
                            std::tuple(tilted->mean(), tilted->variance(), tilted->log_normaliser(cavity)))
                      : std::nullopt;
      });
  module.def("parse_factor", detail::parse_factor);
  module.def("log_density", log_density_factor);
  module.def("closed_form", [](nb::object function, std::optional<std::pair<double, double>> start) {
    if (start) GaussianPrior{start->first, start->second}.validate();
    return AnyFactor(ClosedForm{Callback(std::move(function)),
                                start ? Gaussian::from_moments(start->first, start->second) : Gaussian()});
  });
  module.def("powered",
             [](const AnyFactor& factor, double power) { return AnyFactor(Powered{factor, power}); });
  module.def("weighted",
             [](const AnyFactor& factor, double weight) { return AnyFactor(Weighted{factor, weight}); });
}

void learn_key(Graph& graph, FactorId factor, const std::string& key, std::uint32_t parameter,
               std::size_t component) {
  const auto keys = graph.factor(factor).learnable();
  const auto found = std::ranges::find(keys, key);
  if (found == keys.end())
    throw InvalidArgument(graph.describe(factor) + ": " + detail::unknown_name("key to learn", key, keys));
  graph.learn({{parameter}, factor, static_cast<std::size_t>(found - keys.begin()), component});
}

nb::list beliefs_of(const Result& result) {
  nb::list beliefs;
  for (VariableId id = 0; id < result.graph().variable_count(); ++id) {
    nb::dict belief = put(nb::dict(), "name", result.graph().name(id));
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

nb::dict describe(Call& call, const Result& result, bool leave_one_out) {
  return put(call.summary(result), "beliefs", beliefs_of(result), "leave_one_out",
             leave_one_out ? std::optional(scores_of(result)) : std::nullopt);
}

// Each takes a copy of the graph, which another thread may go on adding to.
nb::dict run_graph(const Graph& given, bool leave_one_out, const nb::dict& settings) {
  Call call(settings);
  const Result result =
      call.run([&, graph = given] { return infer(graph, call.scheduler(graph), call.options(graph)); });
  return describe(call, result, leave_one_out);
}

nb::list compare_runs(const Graph& given, const std::vector<std::string>& schedules,
                      const std::vector<std::string>& policies, const nb::dict& settings) {
  Call call(settings);
  CompareOptions how{.options = call.options(given)};
  for (const std::string& name : policies) how.policies.push_back(policy_named(name));
  std::vector<Scheduler> schedulers =
      schedules.empty() ? built_in_schedulers(call.seed()) : std::vector<Scheduler>();
  for (const std::string& name : schedules) schedulers.push_back(scheduler_named(name, call.seed()));
  const Comparison comparison = call.run([&, graph = given] { return compare(graph, schedulers, how); });
  nb::list runs;
  for (const ComparedRun& run : comparison.runs)
    runs.append(put(describe(call, run, false), "seconds", run.seconds, "distance", run.distance));
  return runs;
}

}  // namespace

void bind_graphs(nb::module_& module) {
  bind_factors(module);
  nb::class_<Graph>(module, "Graph")
      .def(nb::init<>())
      .def("add_variable",
           [](Graph& graph, std::string name, const std::string& family, std::size_t shape) {
             return graph.add_variable(std::move(name), {&family_named(family), shape});
           })
      .def("add_factor",
           [](Graph& graph, const AnyFactor& factor, const std::vector<VariableId>& variables) {
             return graph.add_factor(factor, variables);
           })
      .def("add_parameter",
           [](Graph& graph, std::string name, double value, double lower, double upper) {
             return graph.add_parameter({std::move(name), value, lower, upper}).id;
           })
      .def("learn", learn_key)
      .def("name", &Graph::name)
      .def("variable_count", &Graph::variable_count)
      .def("factor_count", &Graph::factor_count)
      .def("add_evidence", add_evidence)
      .def("save", write_graph)
      .def("to_graphviz", to_graphviz);
  module.def("read_graph", read_graph);
  module.def("infer", run_graph);
  module.def("compare", compare_runs);
}

}  // namespace cavity::python
