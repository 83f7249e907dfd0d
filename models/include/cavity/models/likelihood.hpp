#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/factor.hpp"
#include "cavity/core/matrix.hpp"
#include "cavity/factors/likelihoods.hpp"

namespace cavity {

struct Moments {
  double mean = 0;
  double variance = 0;
};

/// An instrument reads whatever lies beyond a limit as that limit.
struct Limits {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
};

/// Censoring row by row, of a Gaussian or censored likelihood. At most one is given, with a value for each
/// row.
struct Censoring {
  /// The reading lies from the observation up to this. They are equal if it is exact, and either may be
  /// infinite.
  Vector up_to{};

  /// 1 if the reading is exact, and 0 if it is only known to lie above the observation.
  Vector event{};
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

  /// y is z + noise, but at or beyond a limit it says only that. A noise that is left out is unknown.
  static Likelihood censored(Limits limits = {}, std::optional<double> noise_variance = {});

  /// For regression and mixed models. y is a level from 0: how many of the cut points z + noise is above.
  /// They are unknown, and take the intercept's place.
  static Likelihood ordinal(Link link = Link::probit, std::vector<std::string> levels = {});

  /// For the same two. Each class has a latent score, and y is class k, from 0, in proportion to exp(score
  /// k).
  static Likelihood softmax(std::vector<std::string> classes = {});

  std::string name;

  /// p(y | z) as a factor on z, which is scalar unless y is a category. It throws InvalidArgument for a y
  /// that cannot occur.
  std::function<AnyFactor(double y)> factor;

  /// The moments of y, given those of z. For a label they are those of its being 1. A likelihood of your own
  /// may leave this empty, and then predicts no observations.
  std::function<Moments(const Moments& latent)> predict{};

  /// Only if the noise is unknown: the likelihood at a size of it.
  std::function<Likelihood(double noise)> with_noise{};

  Limits limits{};

  enum class Categories : std::uint8_t { none, ordered, unordered };
  Categories categories = Categories::none;

  /// The names of the levels or classes. If there are none, a model numbers them from 0 to the largest y.
  std::vector<std::string> labels{};

  bool is_ordinal() const { return categories == Categories::ordered; }
  bool is_softmax() const { return categories == Categories::unordered; }
  bool is_categorical() const { return categories != Categories::none; }

  /// log p(y), given the moments of z. The variance may be zero.
  double log_predictive(double y, const Moments& latent) const;
};

/// At each of several inputs.
struct Prediction {
  /// Of the latent value. Under softmax these four are empty.
  Vector mean;
  Vector variance;

  /// Of the observation. For labels the mean is the probability of a 1.
  Vector observation_mean;
  Vector observation_variance;

  /// Under an ordinal or softmax likelihood: a row for each input, and a column for each label.
  Matrix probabilities{};
};

/// One draw in each column. A seed gives the same draws on every platform. The covariance may be singular.
Matrix sample(const JointBelief& belief, std::size_t count, std::uint64_t seed = 0);

}  // namespace cavity
