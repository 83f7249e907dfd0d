#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "cavity/core/factor.hpp"
#include "cavity/core/matrix.hpp"

namespace cavity {

struct Moments {
  double mean = 0;
  double variance = 0;
};

/// How an observation y depends on a latent value z.
struct Likelihood {
  /// y is 1 with probability Φ(z), or 1/(1 + exp(−z)). Otherwise it is 0, which may be given as −1.
  static Likelihood probit();
  static Likelihood logistic();

  /// y is 1 if z + noise is positive, and otherwise 0 or −1.
  static Likelihood one_bit(double noise_variance = 0);

  /// y is how many of the thresholds, which must rise, z + noise is above. With noise this is ordinal probit.
  static Likelihood quantised(std::vector<double> thresholds, double noise_variance = 0);

  /// y is a count at the rate exp(z).
  static Likelihood poisson();

  /// y is z + noise.
  static Likelihood gaussian(double noise_variance);
  static Likelihood student_t(double scale, double dof);

  /// The same with noise of an unknown size, which a preset integrates out as the parameter "noise": a
  /// standard deviation, or the Student-t's scale.
  static Likelihood unknown_gaussian();
  static Likelihood unknown_student_t(double dof);

  std::string name;

  /// p(y | z) as a scalar factor on z. It throws InvalidArgument for a y that cannot occur.
  std::function<AnyFactor(double y)> factor;

  /// The moments of y, given those of z. For a label they are those of its being 1. A likelihood of your own
  /// may leave this empty, and then predicts no observations.
  std::function<Moments(const Moments& latent)> predict{};

  /// Only if the noise is unknown: the likelihood at a size of it.
  std::function<Likelihood(double noise)> with_noise{};

  /// log p(y), given the moments of z. The variance may be zero.
  double log_predictive(double y, const Moments& latent) const;
};

/// At each of several inputs.
struct Prediction {
  /// Of the latent value.
  Vector mean;
  Vector variance;

  /// Of the observation. For labels the mean is the probability of a 1.
  Vector observation_mean;
  Vector observation_variance;
};

/// One draw in each column. A seed gives the same draws on every platform. The covariance may be singular.
Matrix sample(const JointBelief& belief, std::size_t count, std::uint64_t seed = 0);

}  // namespace cavity
