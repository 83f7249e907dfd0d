#include "cavity/io/detail/graph_parts.hpp"

#include <fmt/format.h>

#include "graphs/json_parameters.hpp"
#include "json/factor_json.hpp"

namespace cavity::detail {

std::string spell_factor(const AnyFactor& factor) {
  const std::optional<Json> object = factor_to_json(factor);
  if (!object) throw InvalidArgument(fmt::format("{} is code, not a built-in type", factor.name()));
  return dump(*object);
}

AnyFactor parse_factor(const std::string& json) { return factor_from_json(parse_json(json, "factor")); }

std::string spell_parameters(const Graph& graph) { return dump(parameters_to_json(graph, false)); }

void add_parameters(Graph& graph, const std::string& json) {
  for (const Json& parameter : parse_json(json, "parameters")) add_parameter_from_json(graph, parameter);
}

}  // namespace cavity::detail
