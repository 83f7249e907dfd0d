#pragma once

#include <vector>

#include "messages/network.hpp"
#include "run/parameter_step.hpp"

namespace cavity::detail {

/// The maximisation step of EM, for the parameters of a network's graph.
class Learner {
 public:
  explicit Learner(Network& network);

  void set_to_start(std::vector<double>& values) const;

  /// Writes the values into this engine's copies of the factors. Unless `warm`, a cold start must follow.
  void apply(const std::vector<double>& values, bool warm);

  /// Moves the values towards what the factors' statistics give, and applies them. It returns the residual
  /// that no update will show: how far an exact factor on one variable moved its belief, or how far,
  /// relatively, a parameter was put from EM's own answer.
  double update(std::vector<double>& values, std::vector<Pace>& paces, double unrest, double step);

 private:
  Statistic statistic(const Binding& binding);

  Network& network_;
  std::vector<FactorId> factors_;
  std::vector<Statistic> totals_;
  std::vector<double> scratch_;
  std::vector<double> beliefs_;  ///< Edge by edge.
};

}  // namespace cavity::detail
