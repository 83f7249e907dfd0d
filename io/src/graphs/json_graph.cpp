#include "graphs/json_graph.hpp"

#include <fmt/format.h>

#include <array>
#include <unordered_map>
#include <unordered_set>

#include "cavity/core/beta.hpp"
#include "cavity/core/categorical.hpp"
#include "cavity/core/complex_gaussian.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "cavity/core/dirichlet.hpp"
#include "cavity/core/gamma.hpp"
#include "cavity/core/isotropic_gaussian.hpp"
#include "cavity/core/vector_gaussian.hpp"
#include "cavity/io/graph_file.hpp"
#include "graphs/formats.hpp"
#include "graphs/json_parameters.hpp"
#include "json/factor_json.hpp"
#include "json/fields.hpp"
#include "limits.hpp"
#include "text/cells.hpp"

namespace cavity::detail {
namespace {

constexpr int format_version = 1;

struct FamilySpelling {
  const FamilyInfo* family;
  std::string_view shape_key{};
  std::size_t largest_shape = 1;
};

constexpr std::array families{
    FamilySpelling{&family_info<Gaussian>},
    FamilySpelling{&family_info<Categorical>, "states", most_states},
    FamilySpelling{&family_info<VectorGaussian>, "dimension", largest_dimension},
    FamilySpelling{&family_info<Gamma>},
    FamilySpelling{&family_info<Beta>},
    FamilySpelling{&family_info<Dirichlet>, "states", most_states},
    FamilySpelling{&family_info<ComplexGaussian>},
    FamilySpelling{&family_info<IsotropicGaussian>, "dimension", most_states * 16},
};

/// "states" is a count, or the states' names.
bool names_states(const Fields& fields) { return fields.has("states") && fields.get("states").is_array(); }

VariableType read_type(const Fields& fields) {
  const std::string name = fields.text("family", "gaussian");
  std::vector<std::string_view> names;
  for (const auto& [family, shape_key, largest] : families) {
    if (names.emplace_back(family->name) != name) continue;
    if (shape_key.empty()) {
      fields.allow({"name", "family"});
      return {family, 1};
    }
    fields.allow({"name", "family", shape_key});
    const std::int64_t shape =
        names_states(fields) ? std::ssize(fields.get(shape_key)) : fields.integer(shape_key);
    if (shape < 1 || static_cast<std::size_t>(shape) > largest) {
      refuse(name, shape_key, static_cast<double>(shape), fmt::format("from 1 to {}", largest));
    }
    return {family, static_cast<std::size_t>(shape)};
  }
  throw InvalidArgument(unknown_name("family", name, names));
}

class Reader {
 public:
  Graph read(const Json& document, bool may_be_empty) {
    const Fields fields(document);
    const std::int64_t version = fields.integer("version", 1);
    if (version != format_version)
      refuse("the file", "version", static_cast<double>(version), "1; a newer Cavity may read it");
    fields.allow({"version", "variables", "factors", "parameters"});
    for (const Json& variable : fields.list("variables")) add_variable(variable);
    if (graph_.variable_count() == 0 && !may_be_empty) throw InvalidArgument("it has no variables");
    for (const Json& factor : fields.list("factors")) add_factor(factor);
    if (fields.has("parameters")) {
      for (const Json& parameter : fields.list("parameters")) add_parameter_from_json(graph_, parameter);
    }
    return graph_;
  }

 private:
  void add_variable(const Json& object) {
    std::string name;
    try {
      const Fields fields(object);
      fields.allow({"name", "family", "states", "dimension"});
      name = fields.text("name");
      if (name.empty()) throw InvalidArgument("its name is empty");
      const VariableType type = read_type(fields);
      parameters_ += type.parameter_count();
      if (parameters_ > most_entries)
        throw InvalidArgument(fmt::format("the beliefs would hold over {} numbers", most_entries));
      if (!ids_.emplace(name, graph_.variable_count()).second) throw InvalidArgument("the name is repeated");
      const VariableId id = graph_.add_variable(name, type);
      if (names_states(fields)) graph_.name_states(id, fields.texts("states"));
    } catch (const InvalidArgument& error) {
      throw InvalidArgument(fmt::format(
          "variable {}: {}", name.empty() ? std::to_string(graph_.variable_count()) : detail::quoted(name),
          error.what()));
    }
  }

  VariableId find(const std::string& name) const {
    const auto found = ids_.find(name);
    if (found != ids_.end()) return found->second;
    throw InvalidArgument(unknown_variable(name, ids_));
  }

  void add_factor(const Json& object) {
    std::vector<VariableId> variables;
    std::optional<AnyFactor> factor;
    try {
      factor = factor_from_json(object);
      for (const std::string& name : Fields(object).texts("variables")) variables.push_back(find(name));
    } catch (const InvalidArgument& error) {
      const bool has_variables = object.is_object() && object.contains("variables");
      throw InvalidArgument(fmt::format(
          "factor {}{}: {}", graph_.factor_count(),
          has_variables ? fmt::format(" (on {:.60})", dump(object["variables"])) : "", error.what()));
    }
    graph_.add_factor(*factor, variables);
  }

  Graph graph_;
  std::unordered_map<std::string, VariableId> ids_;
  std::size_t parameters_ = 0;
};

Json variable_json(const Graph& graph, VariableId id) {
  const VariableType& type = graph.type(id);
  for (const FamilySpelling& spelling : families) {
    if (*spelling.family != *type.family) continue;
    Json object{{"name", graph.name(id)}, {"family", type.family->name}};
    if (!spelling.shape_key.empty()) object[spelling.shape_key] = type.shape;
    if (const auto states = graph.state_names(id); !states.empty()) object["states"] = states;
    return object;
  }
  throw InvalidArgument(fmt::format("variable {} cannot be saved: its family, {}, is not built in",
                                    graph.name(id), type.family->name));
}

Json factor_json(const Graph& graph, FactorId id) {
  const std::optional<Json> parameters = factor_to_json(graph.factor(id));
  if (!parameters)
    throw InvalidArgument(
        fmt::format("{} cannot be saved: it is code, not a built-in type", graph.describe(id)));
  Json object{{"type", nullptr}, {"variables", Json::array()}};
  for (const VariableId variable : graph.variables(id)) object["variables"].push_back(graph.name(variable));
  object.update(*parameters);
  return object;
}

}  // namespace

Graph graph_from_json(const Json& object) { return Reader().read(object, true); }
Json graph_to_json(const Graph& graph) { return parse_json(to_json_text(graph), "a branch"); }

Graph read_json_graph(const std::string& path) {
  try {
    return Reader().read(read_json(path), false);
  } catch (const InvalidArgument& error) {
    throw FileError(fmt::format("{}: {}", path, error.what()));
  }
}

std::string to_json_text(const Graph& graph) {
  std::string text = fmt::format("{{\"version\": {},\n \"variables\": [", format_version);
  std::unordered_set<std::string> names;
  for (VariableId id = 0; id < graph.variable_count(); ++id) {
    // As written, since bytes that are not UTF-8 all become one character.
    if (!names.insert(dump(graph.name(id))).second) {
      throw InvalidArgument(
          fmt::format("the graph cannot be saved: two variables are named {}", graph.name(id)));
    }
    text += (id > 0 ? ",\n  " : "\n  ") + dump(variable_json(graph, id));
  }
  text += "],\n \"factors\": [";
  for (FactorId id = 0; id < graph.factor_count(); ++id)
    text += (id > 0 ? ",\n  " : "\n  ") + dump(factor_json(graph, id));
  text += "]";
  if (!graph.parameters().empty()) text += ",\n \"parameters\": " + dump(parameters_to_json(graph));
  return text + "}\n";
}

}  // namespace cavity::detail

const cavity::FamilyInfo& cavity::family_named(std::string_view name) {
  std::vector<std::string_view> names;
  for (const auto& spelling : detail::families) {
    if (names.emplace_back(spelling.family->name) == name) return *spelling.family;
  }
  throw InvalidArgument(detail::unknown_name("family", name, names));
}
