#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "binding.hpp"

namespace cavity::python {

using Ids = Eigen::Matrix<std::int64_t, Eigen::Dynamic, 1, Eigen::DontAlign>;

/// The modelling language writes one flat graph, and marks each part with its scope: the root, which is 0, or
/// a state of a selector within an earlier scope. This moves the scopes into gates.
class Nesting {
 public:
  /// The parent, the selector and the state of each scope after the root.
  using Scopes = std::vector<std::tuple<std::size_t, VariableId, std::size_t>>;

  Nesting(const Graph& flat, const Scopes& scopes, Ids of_variables, const Ids& of_factors,
          Ids of_parameters);

  const Graph& graph() const { return scopes_.front().graph; }

  /// A result of graph(), by the ids of the flat one. Within a gate a belief is that given its branch.
  class Reader {
   public:
    Reader(const Nesting& nesting, const Result& result) : nesting_(nesting), root_(result) {}

    std::pair<const Result*, VariableId> variable(std::int64_t id);

    /// With its place among that result's parameters, which is their number if the integral failed.
    std::pair<const Result*, std::size_t> parameter(std::int64_t id);

   private:
    const Result& result(std::size_t scope);

    const Nesting& nesting_;
    const Result& root_;
    std::map<std::size_t, Result> branches_;
  };

 private:
  /// Ids of the flat graph.
  struct Parts {
    std::set<VariableId> variables;
    std::set<std::uint32_t> parameters;
  };

  struct Scope {
    std::size_t parent = 0;
    VariableId selector = 0;
    std::size_t state = 0;
    std::vector<FactorId> factors{};
    std::vector<Binding> bindings{};
    Parts own{};
    Parts borrowed{};                                        ///< From the scopes around it.
    std::map<VariableId, std::vector<std::size_t>> gates{};  ///< The scopes within, by selector.

    Graph graph{};
    FactorId gate = 0;  ///< In the parent's graph.
    std::unordered_map<VariableId, VariableId> ids{};
  };

  void borrow(std::size_t scope, VariableId variable);
  void borrow(std::size_t scope, Parameter parameter);
  Graph build(const Graph& flat, Scope& scope, const Parts& shared);

  std::vector<Scope> scopes_;
  Ids of_variables_;
  Ids of_parameters_;
  std::vector<ParameterInfo> parameters_;
};

}  // namespace cavity::python
