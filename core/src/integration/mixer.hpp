#pragma once

#include <vector>

#include "cavity/core/engine.hpp"

namespace cavity::detail {

/// The moments of every variable's belief, mixed over points as they come.
class Mixer {
 public:
  explicit Mixer(const Graph& graph);

  void add(const Engine& engine, double weight);

  /// Writes the member of its family with those moments. False for a family whose moments are not known here.
  bool write(VariableId variable, MutableParameters out) const;

 private:
  const Graph& graph_;
  std::vector<std::size_t> offsets_{0};

  /// For each variable a mean and then a covariance, or its probabilities.
  std::vector<double> moments_;
  double total_ = 0;
};

}  // namespace cavity::detail
