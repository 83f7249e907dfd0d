#include "nesting.hpp"

namespace cavity::python {

Nesting::Nesting(const Graph& flat, const Scopes& scopes, Ids of_variables, const Ids& of_factors,
                 Ids of_parameters)
    : scopes_(1),
      of_variables_(std::move(of_variables)),
      of_parameters_(std::move(of_parameters)),
      parameters_(flat.parameters().begin(), flat.parameters().end()) {
  scopes_.front().graph = flat;
  if (scopes.empty()) return;
  for (const auto& [parent, selector, state] : scopes) {
    scopes_[parent].gates[selector].push_back(scopes_.size());
    scopes_.push_back({parent, selector, state});
    borrow(parent, selector);
  }
  for (VariableId id = 0; id < flat.variable_count(); ++id)
    scopes_[of_variables_[id]].own.variables.insert(id);
  for (std::uint32_t id = 0; id < flat.parameters().size(); ++id)
    scopes_[of_parameters_[id]].own.parameters.insert(id);
  for (FactorId id = 0; id < flat.factor_count(); ++id) {
    scopes_[of_factors[id]].factors.push_back(id);
    for (const VariableId variable : flat.variables(id)) borrow(of_factors[id], variable);
  }
  for (const Binding& binding : flat.bindings()) {
    scopes_[of_factors[binding.factor]].bindings.push_back(binding);
    borrow(of_factors[binding.factor], binding.parameter);
  }
  scopes_.front().graph = build(flat, scopes_.front(), {});
}

/// Within its own branch a selector is known, so the branch gets a copy of it instead.
void Nesting::borrow(std::size_t scope, VariableId variable) {
  for (; scope > 0 && std::cmp_not_equal(scope, of_variables_[variable]); scope = scopes_[scope].parent) {
    if (scopes_[scope].selector == variable) {
      scopes_[scope].own.variables.insert(variable);
      return;
    }
    scopes_[scope].borrowed.variables.insert(variable);
  }
}

void Nesting::borrow(std::size_t scope, Parameter parameter) {
  for (; scope > 0 && std::cmp_not_equal(scope, of_parameters_[parameter.id]); scope = scopes_[scope].parent)
    scopes_[scope].borrowed.parameters.insert(parameter.id);
}

Graph Nesting::build(const Graph& flat, Scope& scope, const Parts& shared) {
  Graph graph;
  std::map<std::uint32_t, Parameter> parameters;
  for (const Parts* parts : {&shared, &std::as_const(scope.own)}) {
    for (const VariableId id : parts->variables) {
      scope.ids[id] = graph.add_variable(flat.name(id), flat.type(id));
      if (const auto names = flat.state_names(id); !names.empty())
        graph.name_states(scope.ids[id], {names.begin(), names.end()});
    }
    for (const std::uint32_t id : parts->parameters)
      parameters[id] = graph.add_parameter(flat.parameters()[id], *flat.prior({id}));
  }
  const auto add = [&](const AnyFactor& factor, std::vector<VariableId> variables) {
    for (VariableId& variable : variables) variable = scope.ids.at(variable);
    return graph.add_factor(factor, variables);
  };
  for (const FactorId id : scope.factors)
    add(flat.factor(id), {flat.variables(id).begin(), flat.variables(id).end()});
  for (Binding binding : scope.bindings) {
    binding.parameter = parameters.at(binding.parameter.id);
    binding.factor = static_cast<FactorId>(std::ranges::lower_bound(scope.factors, binding.factor) -
                                           scope.factors.begin());
    graph.learn(binding);
  }
  if (&scope != &scopes_.front() && scope.own.variables.contains(scope.selector)) {
    Table known{std::vector<double>(flat.type(scope.selector).shape)};
    known.values[scope.state] = 1;
    add(known, {scope.selector});
  }
  for (const auto& [selector, inner] : scope.gates) {
    Parts lent;
    std::vector<Scope> unused(flat.type(selector).shape);
    std::vector<Scope*> branches;
    branches.reserve(unused.size());
    for (Scope& empty : unused) branches.push_back(&empty);
    for (const std::size_t index : inner) {
      Scope& own = *(branches[scopes_[index].state] = &scopes_[index]);
      own.gate = static_cast<FactorId>(graph.factor_count());
      lent.variables.merge(own.borrowed.variables);
      lent.parameters.merge(own.borrowed.parameters);
    }
    Gate gate;
    for (Scope* own : branches) gate.branches.push_back(build(flat, *own, lent));
    for (const std::uint32_t id : lent.parameters) gate.arguments.push_back(flat.parameters()[id].value);
    std::vector<VariableId> variables{selector};
    variables.insert(variables.end(), lent.variables.begin(), lent.variables.end());
    const FactorId id = add(gate, variables);
    std::size_t component = 0;
    for (const std::uint32_t outer : lent.parameters)
      graph.bind(id, "arguments", parameters.at(outer), {component++});
  }
  return graph;
}

const Result& Nesting::Reader::result(std::size_t scope) {
  if (scope == 0) return root_;
  if (const auto found = branches_.find(scope); found != branches_.end()) return found->second;
  const Scope& own = nesting_.scopes_[scope];
  return branches_[scope] = branch(result(own.parent), own.gate, own.state);
}

std::pair<const Result*, std::size_t> Nesting::Reader::parameter(std::int64_t id) {
  const Result& own = result(nesting_.of_parameters_[id]);
  const auto found =
      std::ranges::find(own.parameters, nesting_.parameters_.at(id).name, &ParameterBelief::name);
  return {&own, found - own.parameters.begin()};
}

std::pair<const Result*, VariableId> Nesting::Reader::variable(std::int64_t id) {
  const auto flat = static_cast<VariableId>(id);
  if (nesting_.scopes_.size() == 1) return {&root_, flat};
  const std::size_t scope = nesting_.of_variables_[id];
  return {&result(scope), nesting_.scopes_[scope].ids.at(flat)};
}

}  // namespace cavity::python
