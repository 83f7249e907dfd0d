#pragma once

#include <array>
#include <initializer_list>
#include <memory>
#include <ranges>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cavity/core/error.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/variable.hpp"

namespace cavity {

namespace detail {
class Reporter;
class Integrator;
}  // namespace detail

/// A model: variables, and factors whose product is their unnormalised joint density.
///
/// A graph only grows, so ids and handles stay valid. It holds no messages, and any number of threads may run
/// one const graph. Copying is cheap: copies share their contents until one of them grows. A call that throws
/// leaves the graph as it was.
class Graph {
 public:
  Graph();

  /// The name labels results and errors. Without one, variable 7 is called "v7".
  template <Family F>
    requires(!detail::Shaped<F>)
  Variable<F> add_variable(std::string name = {}) {
    return {add_variable(std::move(name), VariableType{&family_info<F>, 1}), origin()};
  }

  /// `shape` is the number of states or dimensions.
  template <Family F>
    requires detail::Shaped<F>
  Variable<F> add_variable(std::string name, std::size_t shape) {
    return {add_variable(std::move(name), VariableType{&family_info<F>, shape}), origin()};
  }

  /// Labels the states of a categorical variable, for results and files. Throws InvalidGraph unless each
  /// state gets a name of its own.
  void name_states(VariableId variable, std::vector<std::string> names);

  /// Throws InvalidArgument for a parameter out of range, and InvalidGraph for variables that do not fit or
  /// that come from an unrelated graph. Copies of a graph take each other's handles.
  template <Factor F, Family... Fs>
    requires(sizeof...(Fs) > 0 && detail::joins<F, Fs...>())
  FactorHandle<F> add_factor(F factor, Variable<Fs>... variables) {
    (require_variable(variables.id, variables.origin, family_info<Fs>), ...);
    return add_typed(std::move(factor), std::array{variables.id...});
  }

  template <Factor F, Family V>
    requires(detail::joins_list<F, V>())
  FactorHandle<F> add_factor(F factor, const std::vector<Variable<V>>& variables) {
    std::vector<VariableId> ids;
    ids.reserve(variables.size());
    for (const auto variable : variables) {
      require_variable(variable.id, variable.origin, family_info<V>);
      ids.push_back(variable.id);
    }
    return add_typed(std::move(factor), ids);
  }

  template <Factor F, Family V>
    requires(detail::joins_list<F, V>())
  FactorHandle<F> add_factor(F factor, std::initializer_list<Variable<V>> variables) {
    return add_factor(std::move(factor), std::vector<Variable<V>>(variables));
  }

  /// A number to learn by expectation maximisation, which any factors may share.
  Parameter add_parameter(ParameterInfo parameter);

  /// A number to integrate out, which infer() does. The prior is any factor that has a log_density(). It is
  /// cut off at the bounds, and scaled to integrate to one there.
  Parameter add_parameter(ParameterInfo parameter, AnyFactor prior);
  void set_prior(Parameter handle, AnyFactor prior);
  const AnyFactor* prior(Parameter handle) const;  ///< Null if it has none.

  /// Has the parameter stand for any real number of a factor: by its key, as in a graph file, or by its
  /// member. Unless the parameter has a prior, the number must be learnable, and the exponent one.
  void bind(FactorId id, std::string_view key, Parameter parameter, Use use = {});
  template <Factor F, detail::HoldsReals M>
  void bind(FactorHandle<F> handle, M F::* member, Parameter parameter, Use use = {}) {
    factor(handle);
    const auto find = [member, use](detail::FactorBase& held) -> double& {
      return detail::number_in(detail::factor_in<F>(held).*member, use.component);
    };
    learn({parameter, handle.id, 0, use.component, use.exponent, find});
  }

  /// Gives a parameter another start or other bounds. Engines that exist keep the old ones.
  void set_parameter(Parameter handle, ParameterInfo parameter);

  /// Has the parameter stand for one of a factor's numbers. `component` picks from a list, such as a
  /// mixture's means.
  template <Factor F>
  void learn(FactorHandle<F> handle, typename F::Learn which, Parameter parameter,
             std::size_t component = 0) {
    factor(handle);
    learn({parameter, handle.id, static_cast<std::size_t>(which), component});
  }

  /// For types that are known only at run time. The families are checked here instead of by the compiler.
  VariableId add_variable(std::string name, VariableType type);
  FactorId add_factor(AnyFactor factor, std::span<const VariableId> variables);
  void learn(const Binding& given);

  std::span<const ParameterInfo> parameters() const;
  std::span<const Binding> bindings() const;

  std::size_t variable_count() const;
  std::size_t factor_count() const;
  std::size_t edge_count() const;

  /// These throw InvalidGraph for an id that the graph does not have.
  std::string name(VariableId variable) const;
  std::span<const std::string> state_names(VariableId variable) const;  ///< Empty if they have none.
  const VariableType& type(VariableId variable) const;
  const AnyFactor& factor(FactorId factor) const;
  std::span<const VariableId> variables(FactorId factor) const;
  std::size_t slot(FactorId factor, VariableId variable) const;
  EdgeId edge(FactorId factor, std::size_t slot = 0) const;

  template <Factor F>
  const F& factor(FactorHandle<F> handle) const {
    const F* found = factor(handle.id).template get_if<F>();
    if (found == nullptr) throw_foreign_handle(handle.id);
    return *found;
  }

  /// As errors name it: "factor 3 (laplace on x2)".
  std::string describe(FactorId id) const;

 private:
  friend class Engine;
  friend class detail::Reporter;
  friend class detail::Integrator;
  struct Contents;

  template <class F>
  FactorHandle<F> add_typed(F factor, std::span<const VariableId> variables) {
    const auto validated = [&]() -> AnyFactor {
      try {
        return std::move(factor);
      } catch (const InvalidArgument& error) {
        throw_invalid_factor(variables, error);
      }
    };
    return {add_factor(validated(), variables)};
  }

  std::uint32_t origin() const;
  void require_variable(VariableId variable, std::uint32_t origin, const FamilyInfo& family) const;
  void replace(FactorId factor, AnyFactor replacement);
  void set_values(std::span<const double> values);
  Contents& own();
  [[noreturn]] void throw_invalid_factor(std::span<const VariableId> variables, const Error& cause) const;
  [[noreturn]] void throw_foreign_handle(FactorId factor) const;

  std::shared_ptr<Contents> contents_;
};

}  // namespace cavity
