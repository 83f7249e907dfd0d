#pragma once

#include <string>
#include <vector>

#include "integration/modes.hpp"

namespace cavity::detail {

/// Points and weights for the integral over the parameters.
struct Rule {
  std::vector<Point> points;

  /// The whole evidence is their sum times exp(log_scale).
  std::vector<double> weights;
  double log_scale = 0;

  /// Of the points whose runs did not converge: their own, or a guess if they have none.
  double doubtful_weight = 0;

  /// Of a grid, along each axis. Empty for a sample.
  Vector steps;

  /// Why it cannot be trusted, if that is so.
  std::string fault;

  double total() const;
  double effective_points() const;
};

/// `after` sees each point that has weight, by its index.
using Weighed = FunctionRef<void(Engine& engine, std::size_t index, double weight)>;

/// For one or two parameters, a grid that is filled outwards from the modes until the posterior has fallen
/// away. For more, or two that are all but dependent, importance sampling on Sobol points.
Rule find_rule(Runs& runs, const std::vector<Mode>& modes, Weighed after);

}  // namespace cavity::detail
