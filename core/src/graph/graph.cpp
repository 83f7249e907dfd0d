#include "cavity/core/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <chrono>
#include <limits>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "cavity/core/categorical.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "graph/binding.hpp"

namespace cavity {

struct Graph::Contents {
  std::uint32_t origin = 0;  ///< Drawn for the first variable, and kept by copies.
  std::vector<std::string> names;
  std::map<VariableId, std::vector<std::string>> state_names;
  std::vector<VariableType> types;
  std::vector<AnyFactor> factors;
  std::vector<EdgeId> factor_begin{0};
  std::vector<VariableId> edge_variables;
  std::vector<ParameterInfo> parameters;
  std::vector<std::optional<AnyFactor>> priors;
  std::vector<Binding> bindings;
  std::multimap<std::tuple<FactorId, std::size_t, std::size_t>, std::size_t>
      bound;  ///< To places in `bindings`.
};

namespace {

constexpr std::size_t most_ids = std::numeric_limits<EdgeId>::max() - 1;

/// Never zero. Two graphs differ in where they lie or in when they began, so no global counter is needed.
std::uint32_t draw_origin(const void* place) {
  constexpr std::uint64_t odd = 0x9E3779B97F4A7C15;
  const auto time = static_cast<std::uint64_t>(std::chrono::steady_clock::now().time_since_epoch().count());
  return static_cast<std::uint32_t>((reinterpret_cast<std::uintptr_t>(place) * odd + time) * odd >> 32) | 1;
}

void require_id(std::string_view kind, std::size_t id, std::size_t count) {
  if (id >= count) {
    throw InvalidGraph(fmt::format("{} {} is not in this graph, which has {}", kind, id, count));
  }
}

std::string list_names(const Graph& graph, std::span<const VariableId> variables) {
  constexpr std::size_t most_shown = 4;
  if (variables.empty()) return "no variables";
  std::string text;
  for (const VariableId variable : variables.first(std::min(variables.size(), most_shown))) {
    text += (text.empty() ? "" : ", ") + graph.name(variable);
  }
  if (variables.size() > most_shown) text += fmt::format(" and {} more", variables.size() - most_shown);
  return text;
}

void require_distinct(const Graph& graph, std::span<const VariableId> variables) {
  if (variables.empty()) throw InvalidGraph("a factor needs at least one variable");
  boost::container::small_vector<VariableId, 16> sorted(variables.begin(), variables.end());
  std::sort(sorted.begin(), sorted.end());
  const auto repeat = std::adjacent_find(sorted.begin(), sorted.end());
  if (repeat != sorted.end()) throw InvalidGraph(fmt::format("variable {} is repeated", graph.name(*repeat)));
}

void require_valid(const ParameterInfo& parameter) {
  const std::string where = "parameter " + parameter.name;
  detail::require(where, "value", parameter.value, detail::Domain::finite);
  detail::require_bounds(where, parameter.lower, parameter.upper);
  if (parameter.value < parameter.lower || parameter.value > parameter.upper) {
    detail::refuse(where, "value", parameter.value,
                   fmt::format("from {} to {}", parameter.lower, parameter.upper));
  }
  for (const std::optional<SoftBound>& soft : {parameter.soft_lower, parameter.soft_upper}) {
    if (!soft) continue;
    detail::require(where, "a soft bound's value", soft->value, detail::Domain::finite);
    detail::require(where, "a soft bound's weight", soft->weight, detail::Domain::positive);
  }
  if (parameter.soft_lower && parameter.soft_upper)
    detail::require_bounds(where + "'s soft bounds", parameter.soft_lower->value,
                           parameter.soft_upper->value);
}

void require_prior(const ParameterInfo& parameter, const AnyFactor& prior) {
  if (prior.model().log_density(parameter.value)) return;
  throw InvalidArgument(fmt::format("parameter {}: its prior is a {} factor, but must be one with a density",
                                    parameter.name, prior.name()));
}

void require_fit(const Graph& graph, const Binding& binding, const ParameterInfo& parameter, bool is_taken) {
  const auto trial = graph.factor(binding.factor).model().clone();
  try {
    detail::require("binding", "exponent", binding.exponent, detail::Domain::finite);
    detail::require("binding", "multiplier", binding.multiplier, detail::Domain::finite);
    detail::set_bound_number(binding, *trial, parameter.value);
    trial->revalidate();
    if (is_taken) throw InvalidArgument("that number is already learned");
  } catch (const InvalidArgument& error) {
    throw InvalidGraph(fmt::format("{} cannot learn parameter {}: {}", graph.describe(binding.factor),
                                   parameter.name, error.what()));
  }
}

/// A member that has a key is known by that. Any other gets the index after the last key.
Binding identified(const Graph& graph, Binding binding) {
  if (!binding.member) return binding;
  const auto trial = graph.factor(binding.factor).model().clone();
  const double* const sought = &binding.member(*trial);
  for (binding.which = 0; !trial->key(binding.which).empty(); ++binding.which) {
    try {
      if (&trial->parameter(binding.which, binding.component) != sought) continue;
    } catch (const InvalidArgument&) {
      continue;  // That key has no such component.
    }
    binding.member = nullptr;
    return binding;
  }
  return binding;
}

}  // namespace

std::size_t detail::common_length(std::initializer_list<std::optional<std::size_t>> lengths) {
  std::optional<std::size_t> common;
  for (const std::optional<std::size_t>& length : lengths) {
    if (!common) common = length;
    if (length) require_size("add_factors", "a list of variables", *length, *common, "as the first list has");
  }
  return common.value_or(1);
}

Graph::Graph() : contents_(std::make_shared<Contents>()) {}

Graph::Contents& Graph::own() {
  if (contents_.use_count() > 1) contents_ = std::make_shared<Contents>(*contents_);
  return *contents_;
}

VariableId Graph::add_variable(std::string name, VariableType type) {
  if (type.family == nullptr) throw InvalidGraph(fmt::format("variable '{}' has no family", name));
  if (type.shape == 0) {
    throw InvalidGraph(fmt::format("variable '{}' has 0 states or dimensions, but needs at least 1", name));
  }
  if (variable_count() >= most_ids)
    throw InvalidGraph(fmt::format("a graph holds at most {} variables", most_ids));
  Contents& contents = own();
  if (contents.origin == 0) contents.origin = draw_origin(&contents);
  contents.names.push_back(std::move(name));
  contents.types.push_back(type);
  return static_cast<VariableId>(contents.types.size() - 1);
}

void Graph::name_states(VariableId variable, std::vector<std::string> names) {
  const auto refuse = [&](std::string_view cause) {
    throw InvalidGraph(fmt::format("variable {} {}", name(variable), cause));
  };
  if (*type(variable).family != family_info<Categorical>)
    refuse("is not categorical, so it has no states to name");
  if (names.size() != type(variable).shape)
    refuse(fmt::format("has {} states, but {} names for them", type(variable).shape, names.size()));
  std::set<std::string_view> seen;
  for (const std::string& state : names) {
    if (state.empty()) refuse("has a state with an empty name");
    if (!seen.insert(state).second) refuse(fmt::format("has two states named '{}'", state));
  }
  own().state_names[variable] = std::move(names);
}

FactorId Graph::add_factor(AnyFactor factor, std::span<const VariableId> variables) {
  boost::container::small_vector<VariableType, 16> types;
  for (const VariableId variable : variables) types.push_back(type(variable));
  try {
    require_distinct(*this, variables);
    factor.model().check({types.data(), types.size()});
  } catch (const InvalidArgument& error) {
    throw InvalidGraph(fmt::format("factor {} ({} on {}): {}", factor_count(), factor.name(),
                                   list_names(*this, variables), error.what()));
  }
  if (edge_count() + variables.size() > most_ids) {
    throw InvalidGraph(fmt::format("a graph holds at most {} edges", most_ids));
  }
  // The caller's list may be this graph's own, which growing would move.
  const boost::container::small_vector<VariableId, 16> ids(variables.begin(), variables.end());
  Contents& contents = own();
  contents.edge_variables.insert(contents.edge_variables.end(), ids.begin(), ids.end());
  contents.factor_begin.push_back(static_cast<EdgeId>(contents.edge_variables.size()));
  contents.factors.push_back(std::move(factor));
  return static_cast<FactorId>(contents.factors.size() - 1);
}

Parameter Graph::add_parameter(ParameterInfo parameter) {
  require_valid(parameter);
  own().parameters.push_back(std::move(parameter));
  own().priors.emplace_back();
  return {static_cast<std::uint32_t>(parameters().size() - 1)};
}

void Graph::set_parameter(Parameter handle, ParameterInfo parameter) {
  require_id("parameter", handle.id, parameters().size());
  require_valid(parameter);
  for (const Binding& binding : bindings()) {
    if (binding.parameter == handle) require_fit(*this, binding, parameter, false);
  }
  own().parameters[handle.id] = std::move(parameter);
}

Parameter Graph::add_parameter(ParameterInfo parameter, AnyFactor prior) {
  require_prior(parameter, prior);
  const Parameter handle = add_parameter(std::move(parameter));
  own().priors.back() = std::move(prior);
  return handle;
}

void Graph::set_prior(Parameter handle, AnyFactor prior) {
  require_id("parameter", handle.id, parameters().size());
  require_prior(parameters()[handle.id], prior);
  own().priors[handle.id] = std::move(prior);
}

const AnyFactor* Graph::prior(Parameter handle) const {
  require_id("parameter", handle.id, parameters().size());
  const std::optional<AnyFactor>& prior = contents_->priors[handle.id];
  return prior ? &*prior : nullptr;
}

void Graph::bind(FactorId id, std::string_view key, Parameter parameter, BindOptions how) {
  const detail::FactorBase& model = factor(id).model();
  std::vector<std::string_view> keys;
  for (std::size_t which = 0; !model.key(which).empty(); ++which) {
    if (model.key(which) == key)
      return learn({parameter, id, which, how.component, how.exponent, nullptr, how.multiplier});
    if (std::ranges::count(keys, model.key(which)) == 0) keys.push_back(model.key(which));
  }
  if (keys.empty()) throw InvalidGraph(describe(id) + " has no key that a parameter could stand for");
  throw InvalidGraph(describe(id) + ": " + detail::unknown_name("key to learn", key, keys));
}

void Graph::learn(const Binding& given) {
  require_id("parameter", given.parameter.id, parameters().size());
  const Binding binding = identified(*this, given);
  const std::tuple key{binding.factor, binding.which, binding.component};
  const auto [first, end] = contents_->bound.equal_range(key);
  const bool is_taken = std::any_of(first, end, [&](const auto& entry) {
    const auto trial = factor(binding.factor).model().clone();
    return &detail::bound_number(bindings()[entry.second], *trial) == &detail::bound_number(binding, *trial);
  });
  require_fit(*this, binding, parameters()[binding.parameter.id], is_taken);
  own().bound.emplace(key, bindings().size());
  own().bindings.push_back(binding);
}

Graph detail::with_fixed_parameters(Graph graph, std::span<const double> values) {
  if (values.empty()) return graph;
  Graph::Contents& contents = graph.own();
  contents.parameters.erase(contents.parameters.begin(), contents.parameters.begin() + std::ssize(values));
  contents.priors.erase(contents.priors.begin(), contents.priors.begin() + std::ssize(values));
  contents.bound.clear();
  for (Binding& binding : std::exchange(contents.bindings, {})) {
    if (binding.parameter.id < values.size()) {
      FactorBase& factor = contents.factors[binding.factor].own_model();
      set_bound_number(binding, factor, values[binding.parameter.id]);
      factor.revalidate();
    } else {
      binding.parameter.id -= static_cast<std::uint32_t>(values.size());
      graph.learn(binding);
    }
  }
  return graph;
}

void Graph::set_values(std::span<const double> values) {
  for (std::size_t k = 0; k < values.size(); ++k) own().parameters[k].value = values[k];
}

std::span<const ParameterInfo> Graph::parameters() const { return contents_->parameters; }
std::span<const Binding> Graph::bindings() const { return contents_->bindings; }

std::size_t Graph::variable_count() const { return contents_->types.size(); }
std::size_t Graph::factor_count() const { return contents_->factors.size(); }
std::size_t Graph::edge_count() const { return contents_->edge_variables.size(); }

std::string Graph::name(VariableId variable) const {
  require_id("variable", variable, variable_count());
  const std::string& name = contents_->names[variable];
  return name.empty() ? fmt::format("v{}", variable) : name;
}

std::span<const std::string> Graph::state_names(VariableId variable) const {
  require_id("variable", variable, variable_count());
  const auto found = contents_->state_names.find(variable);
  return found == contents_->state_names.end() ? std::span<const std::string>() : found->second;
}

const VariableType& Graph::type(VariableId variable) const {
  require_id("variable", variable, variable_count());
  return contents_->types[variable];
}

const AnyFactor& Graph::factor(FactorId factor) const {
  require_id("factor", factor, factor_count());
  return contents_->factors[factor];
}

std::span<const VariableId> Graph::variables(FactorId factor) const {
  require_id("factor", factor, factor_count());
  const VariableId* first = contents_->edge_variables.data();
  return {first + contents_->factor_begin[factor], first + contents_->factor_begin[factor + 1]};
}

std::size_t Graph::slot(FactorId factor, VariableId variable) const {
  const auto all = variables(factor);
  const auto found = std::ranges::find(all, variable);
  if (found == all.end())
    throw InvalidGraph(fmt::format("{} is not on variable {}", describe(factor), name(variable)));
  return found - all.begin();
}

EdgeId Graph::edge(FactorId factor, std::size_t slot) const {
  if (slot >= variables(factor).size())
    throw InvalidGraph(fmt::format("{} has no slot {}", describe(factor), slot));
  return static_cast<EdgeId>(contents_->factor_begin[factor] + slot);
}

std::string Graph::describe(FactorId id) const {
  return fmt::format("factor {} ({} on {})", id, factor(id).name(), list_names(*this, variables(id)));
}

void Graph::truncate(std::size_t variables, std::size_t factors) {
  Contents& contents = own();
  contents.names.resize(variables);
  contents.types.resize(variables);
  while (contents.factors.size() > factors) contents.factors.pop_back();
  contents.factor_begin.resize(factors + 1);
  contents.edge_variables.resize(contents.factor_begin.back());
}

std::uint32_t Graph::origin() const { return contents_->origin; }

void Graph::require_variable(VariableId variable, std::uint32_t origin, const FamilyInfo& family) const {
  if (*type(variable).family != family) {
    throw InvalidGraph(
        fmt::format("a handle of family {} is from another graph: here variable {} has family {}",
                    family.name, name(variable), type(variable).family->name));
  }
  if (origin != 0 && origin != contents_->origin) {
    throw InvalidGraph(fmt::format(
        "a handle is from another graph, of which this is no copy: here its id, {}, would mean variable {}",
        variable, name(variable)));
  }
}

void Graph::replace(FactorId factor, AnyFactor replacement) {
  own().factors[factor] = std::move(replacement);
}

void Graph::throw_invalid_factor(std::span<const VariableId> variables, const Error& cause) const {
  throw InvalidArgument(
      fmt::format("factor {} (on {}): {}", factor_count(), list_names(*this, variables), cause.what()));
}

void Graph::throw_foreign_handle(FactorId factor) const {
  throw InvalidGraph(
      fmt::format("a handle is from another graph: its type is not that of {}", describe(factor)));
}

}  // namespace cavity
