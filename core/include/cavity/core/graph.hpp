#pragma once

#include <array>
#include <initializer_list>
#include <memory>
#include <optional>
#include <ranges>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cavity/core/error.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/variable.hpp"

namespace cavity {

class Graph;

namespace detail {
class Reporter;
class Integrator;

/// A copy in which the first parameters have become these numbers, and are gone.
Graph with_fixed_parameters(Graph graph, std::span<const double> values);

/// What defines a new variable of a graph, as a Sum does.
template <class D>
concept DefinesVariable =
    requires(const D& definition, Graph& graph) { definition.add_to(graph, std::string()); };

/// The element of a list, or the one thing that serves every element.
template <class T>
const auto& element_of(const T& given, [[maybe_unused]] std::size_t index) {
  if constexpr (std::ranges::range<T>) {
    return given[index];
  } else {
    return given;
  }
}

/// The length of the lists among the arguments, and throws InvalidArgument unless they agree.
std::size_t common_length(std::initializer_list<std::optional<std::size_t>> lengths);

template <class T>
std::optional<std::size_t> length_of([[maybe_unused]] const T& given) {
  if constexpr (std::ranges::range<T>) {
    return std::ranges::size(given);
  } else {
    return std::nullopt;
  }
}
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

  /// A variable that equals a Sum of others, such as `a - 2 * b`.
  template <detail::DefinesVariable D>
  auto add_variable(std::string name, const D& definition) {
    return wholly([&] { return definition.add_to(*this, std::move(name)); });
  }

  /// So many variables, named name[0], name[1], … A family with a shape needs that last.
  template <Family F, std::convertible_to<std::size_t>... Shape>
  std::vector<Variable<F>> add_variables(const std::string& name, std::size_t count, Shape... shape) {
    return wholly([&] {
      std::vector<Variable<F>> added(count);
      for (std::size_t i = 0; i < count; ++i)
        added[i] = add_variable<F>(name + '[' + std::to_string(i) + ']', static_cast<std::size_t>(shape)...);
      return added;
    });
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

  /// A factor on a Sum, which gets a variable of its own.
  template <Factor F, detail::DefinesVariable D>
  FactorHandle<F> add_factor(F factor, const D& definition) {
    return wholly([&] { return add_factor(std::move(factor), definition.add_to(*this, {})); });
  }

  /// A factor for each element of the lists. A single variable goes to every one. The first argument is one
  /// factor for them all, or a function from the element's index to its factor:
  ///
  ///     graph.add_factors([&](std::size_t i) { return Normal{.value = y[i]}; }, means, precision);
  template <class Make, class... Lists>
  auto add_factors(const Make& make, const Lists&... lists) {
    const auto add = [&](std::size_t i) {
      if constexpr (Factor<Make>) {
        return add_factor(make, detail::element_of(lists, i)...);
      } else {
        return add_factor(make(i), detail::element_of(lists, i)...);
      }
    };
    return wholly([&] {
      std::vector<decltype(add(0))> added(detail::common_length({detail::length_of(lists)...}));
      for (std::size_t i = 0; i < added.size(); ++i) added[i] = add(i);
      return added;
    });
  }

  /// A number to learn by expectation maximisation, which any factors may share.
  Parameter add_parameter(ParameterInfo parameter);

  /// A number to integrate out, which infer() does. The prior is any factor that has a log_density(). It is
  /// cut off at the bounds, and scaled to integrate to one there.
  Parameter add_parameter(ParameterInfo parameter, AnyFactor prior);
  void set_prior(Parameter handle, AnyFactor prior);
  const AnyFactor* prior(Parameter handle) const;  ///< Null if it has none.

  /// Has the parameter stand for any real number of a factor: by its key, as in a graph file, or by its
  /// member. Unless the parameter has a prior, the number must be learnable, and be the parameter itself.
  void bind(FactorId id, std::string_view key, Parameter parameter, BindOptions how = {});
  template <Factor F, detail::HoldsReals M>
  void bind(FactorHandle<F> handle, M F::* member, Parameter parameter, BindOptions how = {}) {
    factor(handle);
    const auto find = [member, how](detail::FactorBase& held) -> double& {
      return detail::number_in(detail::factor_in<F>(held).*member, how.component);
    };
    learn({parameter, handle.id, 0, how.component, how.exponent, find, how.multiplier});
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
  friend Graph detail::with_fixed_parameters(Graph graph, std::span<const double> values);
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

  /// Takes back the variables and factors that `add` has added, if it throws.
  template <class Add>
  auto wholly(const Add& add) {
    const std::pair before(variable_count(), factor_count());
    try {
      return add();
    } catch (...) {
      truncate(before.first, before.second);
      throw;
    }
  }

  void truncate(std::size_t variables, std::size_t factors);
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
