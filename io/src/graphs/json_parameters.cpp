#include "graphs/json_parameters.hpp"

#include <fmt/format.h>

#include <cmath>

#include "cavity/core/detail/require.hpp"
#include "json/factor_json.hpp"
#include "json/fields.hpp"

namespace cavity::detail {
namespace {

void add_binding(Graph& graph, Parameter parameter, const Fields& fields) {
  fields.allow({"factor", "key", "component", "exponent", "multiplier"});
  const std::int64_t factor = fields.integer("factor");
  if (factor < 0 || static_cast<std::size_t>(factor) >= graph.factor_count()) {
    refuse("sets", "factor", static_cast<double>(factor),
           fmt::format("a factor's index, below {}", graph.factor_count()));
  }
  const std::int64_t component = fields.integer("component", 0);
  require("sets", "component", static_cast<double>(component), Domain::non_negative);
  graph.bind(
      static_cast<FactorId>(factor), fields.text("key"), parameter,
      {static_cast<std::size_t>(component), fields.number("exponent", 1), fields.number("multiplier", 1)});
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
    fields.allow({"name", "value", "lower", "upper", "soft_lower", "soft_upper", "prior", "sets"});
    const ParameterInfo open{};
    const Parameter parameter =
        graph.add_parameter({fields.text("name"), fields.number("value"), fields.number("lower", open.lower),
                             fields.number("upper", open.upper), soft_bound(object, "soft_lower"),
                             soft_bound(object, "soft_upper")});
    if (fields.has("prior")) graph.set_prior(parameter, factor_from_json(fields.get("prior")));
    for (const Json& binding : fields.list("sets")) add_binding(graph, parameter, Fields(binding));
  } catch (const InvalidArgument& error) {
    throw InvalidArgument(fmt::format("parameters[{}]: {}", index, error.what()));
  }
}

Json parameters_to_json(const Graph& graph, bool with_priors) {
  Json list = Json::array();
  for (const ParameterInfo& parameter : graph.parameters()) {
    Json& object = list.emplace_back(Json{{"name", parameter.name}, {"value", parameter.value}});
    if (std::isfinite(parameter.lower)) object["lower"] = parameter.lower;
    if (std::isfinite(parameter.upper)) object["upper"] = parameter.upper;
    for (const auto& [key, soft] :
         {std::pair("soft_lower", parameter.soft_lower), std::pair("soft_upper", parameter.soft_upper)}) {
      if (soft) object[key] = {{"value", soft->value}, {"weight", soft->weight}};
    }
    const AnyFactor* prior = graph.prior({static_cast<std::uint32_t>(list.size() - 1)});
    if (prior != nullptr && with_priors) {
      const std::optional<Json> spelling = factor_to_json(*prior);
      if (!spelling) {
        throw InvalidArgument(fmt::format("the {} prior of parameter {} has no spelling in a graph file",
                                          prior->name(), parameter.name));
      }
      object["prior"] = *spelling;
    }
    object["sets"] = Json::array();
  }
  for (const Binding& binding : graph.bindings()) {
    Json object{{"factor", binding.factor}, {"key", graph.factor(binding.factor).model().key(binding.which)}};
    if (binding.component > 0) object["component"] = binding.component;
    if (binding.exponent != 1) object["exponent"] = binding.exponent;
    if (binding.multiplier != 1) object["multiplier"] = binding.multiplier;
    list[binding.parameter.id]["sets"].push_back(std::move(object));
  }
  return list;
}

}  // namespace cavity::detail
