#include "graphs/json_parameters.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "json/fields.hpp"

namespace cavity::detail {
namespace {

void add_binding(Graph& graph, Parameter parameter, const Fields& fields) {
  fields.allow({"factor", "key", "component"});
  const std::int64_t factor = fields.integer("factor");
  if (factor < 0 || static_cast<std::size_t>(factor) >= graph.factor_count()) {
    refuse("sets", "factor", static_cast<double>(factor),
           fmt::format("a factor's index, below {}", graph.factor_count()));
  }
  const auto id = static_cast<FactorId>(factor);
  const auto keys = graph.factor(id).learnable();
  const auto key = std::ranges::find(keys, fields.text("key"));
  if (key == keys.end())
    throw InvalidArgument(graph.describe(id) + ": " +
                          unknown_name("learnable key", fields.text("key"), keys));
  const std::int64_t component = fields.integer("component", 0);
  require("sets", "component", static_cast<double>(component), Domain::non_negative);
  graph.learn(
      {parameter, id, static_cast<std::size_t>(key - keys.begin()), static_cast<std::size_t>(component)});
}

std::optional<SoftBound> soft_bound(const Json& parameter, const char* key) {
  if (!parameter.contains(key)) return std::nullopt;
  const Fields fields(parameter[key]);
  fields.allow({"value", "weight"});
  return SoftBound{fields.number("value"), fields.number("weight", SoftBound{}.weight)};
}

}  // namespace

void add_parameter_from_json(Graph& graph, const Json& object) {
  const std::size_t index = graph.parameters().size();
  try {
    const Fields fields(object);
    fields.allow({"name", "value", "lower", "upper", "soft_lower", "soft_upper", "sets"});
    const ParameterInfo open{};
    const Parameter parameter =
        graph.add_parameter({fields.text("name"), fields.number("value"), fields.number("lower", open.lower),
                             fields.number("upper", open.upper), soft_bound(object, "soft_lower"),
                             soft_bound(object, "soft_upper")});
    for (const Json& binding : fields.list("sets")) add_binding(graph, parameter, Fields(binding));
  } catch (const InvalidArgument& error) {
    throw InvalidArgument(fmt::format("parameters[{}]: {}", index, error.what()));
  }
}

Json parameters_to_json(const Graph& graph) {
  Json list = Json::array();
  for (const ParameterInfo& parameter : graph.parameters()) {
    Json& object = list.emplace_back(Json{{"name", parameter.name}, {"value", parameter.value}});
    if (std::isfinite(parameter.lower)) object["lower"] = parameter.lower;
    if (std::isfinite(parameter.upper)) object["upper"] = parameter.upper;
    for (const auto& [key, soft] :
         {std::pair("soft_lower", parameter.soft_lower), std::pair("soft_upper", parameter.soft_upper)}) {
      if (soft) object[key] = {{"value", soft->value}, {"weight", soft->weight}};
    }
    object["sets"] = Json::array();
  }
  for (const Binding& binding : graph.bindings()) {
    Json object{{"factor", binding.factor}, {"key", graph.factor(binding.factor).learnable()[binding.which]}};
    if (binding.component > 0) object["component"] = binding.component;
    list[binding.parameter.id]["sets"].push_back(std::move(object));
  }
  return list;
}

}  // namespace cavity::detail
