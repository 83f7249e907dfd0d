#pragma once

#include "learning/starts.hpp"

namespace cavity::detail {

/// What a run's cavities say of its learned numbers.
///
/// Each unknown's cavity is a noisy reading of it, of mean m and precision λ. Let the prior take that to a
/// posterior of mean μ and variance v, and put z² = λ(m − μ)². If the prior and the noise are right then
/// E z² = E(1 − λv), by Stein's identity. Signal that the run took for noise, or that the prior is too narrow
/// to hold, makes the z² larger. So this is the score test for a wider prior.
struct Symptoms {
  Symptoms(const Result& result, const Learning& learning);

  /// Of real numbers.
  double unknowns = 0;

  /// By how many of its standard deviations Σ z² is too large, and whether the largest z² is.
  double score = 0;
  bool has_outlier = false;

  /// The mean of (m − μ)² over the unknowns whose z² stands out, or zero.
  double hidden_square = 0;

  /// Σ λv, the degrees of freedom that the fit has spent.
  double freedom = 0;
};

/// Where one step of EM would take a parameter of a factor with a state, were it not for its bounds.
double unbounded_step(const Result& result, Parameter parameter);

}  // namespace cavity::detail
