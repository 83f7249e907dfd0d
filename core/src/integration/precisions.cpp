#include "integration/precisions.hpp"

#include <map>

namespace cavity::detail {
namespace {

/// A prior for a parameter, which is asked only for its density.
struct GammaDensity {
  static constexpr std::string_view name = "gamma";
  Gamma message;

  double log_density(double x) const { return message.exponent * std::log(x) - message.rate * x; }
  static std::optional<Tilted> tilted(const Gaussian& /*cavity*/) { return std::nullopt; }
};

}  // namespace

std::vector<Precision> find_precisions(const Graph& graph) {
  struct Seen {
    Gamma prior;
    bool is_used = false;
    bool is_free = true;
  };
  std::map<VariableId, Seen> gammas;
  for (VariableId id = 0; id < graph.variable_count(); ++id) {
    if (*graph.type(id).family == family_info<Gamma>) gammas[id];
  }
  if (gammas.empty()) return {};
  std::vector<bool> is_bound(graph.factor_count());
  for (const Binding& binding : graph.bindings()) is_bound[binding.factor] = true;
  for (FactorId id = 0; id < graph.factor_count(); ++id) {
    const auto variables = graph.variables(id);
    const FactorBase& factor = graph.factor(id).model();
    for (const VariableId variable : variables) {
      const auto found = gammas.find(variable);
      if (found == gammas.end()) continue;
      Seen& seen = found->second;
      std::array<double, 2> site{};
      if (variables.size() > 1) {
        seen.is_used = true;
        seen.is_free = seen.is_free && variable == variables.back() && factor.given_precision(1) != nullptr;
      } else {
        seen.is_free = seen.is_free && factor.is_exact() && !is_bound[id] &&
                       factor.send(0, {std::array<double, 2>{}.data(), std::array<std::size_t, 2>{0, 2}},
                                   site) == Outcome::sent;
      }
      seen.prior = seen.prior * load<Gamma>(site);
    }
  }
  std::vector<Precision> precisions;
  for (const auto& [variable, seen] : gammas) {
    if (seen.is_used && seen.is_free && seen.prior.is_proper()) precisions.push_back({variable, seen.prior});
  }
  return precisions;
}

Graph with_parameters_for(const Graph& graph, const std::vector<Precision>& precisions) {
  if (precisions.empty()) return graph;
  Graph made;
  for (VariableId id = 0; id < graph.variable_count(); ++id)
    made.add_variable(graph.name(id), graph.type(id));
  for (std::uint32_t id = 0; id < graph.parameters().size(); ++id) {
    made.add_parameter(graph.parameters()[id]);
    if (const AnyFactor* prior = graph.prior({id})) made.set_prior({id}, *prior);
  }
  std::map<VariableId, Parameter> parameters;
  for (const auto& [variable, prior] : precisions)
    parameters[variable] = made.add_parameter({graph.name(variable), prior.mean(), 0}, GammaDensity{prior});
  for (FactorId id = 0; id < graph.factor_count(); ++id) {
    const auto variables = graph.variables(id);
    const auto found = variables.size() > 1 ? parameters.find(variables.back()) : parameters.end();
    if (found == parameters.end()) {
      made.add_factor(graph.factor(id), variables);
    } else {
      made.add_factor(AnyFactor(graph.factor(id).model().given_precision(1)),
                      variables.first(variables.size() - 1));
      made.bind(id, "precision", found->second);
    }
  }
  for (const Binding& binding : graph.bindings()) made.learn(binding);
  return made;
}

}  // namespace cavity::detail
