#pragma once

#include <vector>

#include "integration/runs.hpp"

namespace cavity::detail {

/// A peak of the parameters' posterior.
struct Mode : Point {
  /// The Cholesky factor of the covariance there. No column is longer than a flat posterior is worth probing.
  Matrix root;
  Mover::Place messages;

  /// False if the climb was still going on, or ended against runs that fail.
  bool settled = false;

  /// By Laplace's method, but for a constant.
  double log_mass() const { return log_posterior + root.diagonal().array().log().sum(); }
};

/// Those that have weight, the highest first. None if no run has an evidence.
///
/// A scale has a false mode near zero more often than not, where the evidence is flat and the prior alone has
/// a peak. So from each mode it looks far along each axis for another rise.
std::vector<Mode> find_modes(Runs& runs);

}  // namespace cavity::detail
