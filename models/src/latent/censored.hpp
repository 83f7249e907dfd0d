#pragma once

#include <vector>

#include "cavity/models/likelihood.hpp"

namespace cavity::detail {

/// Where a reading of y lies, if an instrument with these limits gave it.
Limits bounds_of(double y, const Limits& limits);

/// The factor of a reading with Gaussian noise. It is exact if its bounds are equal.
AnyFactor reading_between(const Limits& bounds, double noise_variance);

/// Observations of which some may be censored, by their likelihood's limits or row by row.
class Censored {
 public:
  Censored(std::string_view where, const Likelihood& likelihood, const VectorView& observations,
           const Censoring& censoring);

  /// The observations, with a censored one at its bound, or midway between two.
  const Vector& values() const { return values_; }

  /// About how many times as far as values() the readings ranged before they were censored.
  double widening() const;

  /// A row's factor on its latent value less `shift`. Only a likelihood of z + noise can be shifted.
  AnyFactor factor(const Likelihood& at, Eigen::Index row, double shift = 0) const;

 private:
  Vector values_;
  std::vector<Limits> bounds_;  ///< Empty unless there is censoring.
};

}  // namespace cavity::detail
