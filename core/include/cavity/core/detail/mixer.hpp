#pragma once

#include <vector>

#include "cavity/core/detail/function_ref.hpp"
#include "cavity/core/graph.hpp"

namespace cavity::detail {

/// The moments of the beliefs of a graph's first variables, mixed over several runs as they come.
class Mixer {
 public:
  Mixer(const Graph& graph, std::size_t variables);

  /// The beliefs must be proper, and the weight positive.
  void add(FunctionRef<Message(VariableId)> beliefs, double weight);

  /// Writes the member of its family with those moments. False for a family whose moments are not known here.
  bool write(VariableId variable, MutableParameters out) const;

 private:
  const Graph& graph_;
  std::vector<std::size_t> offsets_{0};

  /// For each variable a mean and then a covariance, or its probabilities, or those of each marginal.
  std::vector<double> moments_;
  double total_ = 0;
};

}  // namespace cavity::detail
