#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/engine.hpp"
#include "cavity/core/vector_gaussian.hpp"
#include "cavity/models/likelihood.hpp"
#include "cavity/models/model.hpp"

namespace cavity {

/// state[t + 1] = transition·state[t] + noise, of which signal[t] = observation·state[t] is observed.
struct StateSpace {
  Matrix transition;
  Matrix process_noise;  ///< It may be singular.
  Matrix observation;

  /// Of the first state. Without it the start is diffuse: exactly flat, not merely wide.
  std::optional<JointBelief> start{};

  /// Variances to integrate out. Each is the noise of these elements of the state, which is independent of
  /// the others', and replaces their entries in process_noise. Its parameter is a standard deviation,
  /// "sd(name)".
  struct Unknown {
    std::string name;
    std::vector<std::size_t> elements;
  };
  std::vector<Unknown> unknown{};

  /// A random walk; and a level whose slope is a random walk too. The variances are those of one step.
  static StateSpace local_level(double variance);
  static StateSpace local_trend(double level_variance, double slope_variance);
};

/// Stands for an observation that was not made. Rows of it at the end give forecasts.
inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// A chain of LinearMap factors, with an InnerProduct and the likelihood's factor for each observation.
class SmoothingModel : public Model {
 public:
  /// `observations` has a row for each step, and a column for each row of the observation matrix.
  SmoothingModel(const StateSpace& space, const Matrix& observations, Likelihood likelihood);

  const std::vector<Variable<VectorGaussian>>& states() const { return states_; }
  const StateSpace& space() const { return space_; }
  const Likelihood& likelihood() const { return likelihood_; }

  /// If the likelihood's is unknown.
  std::optional<Parameter> noise() const { return noise_; }

 private:
  StateSpace space_;
  Likelihood likelihood_;
  std::optional<Parameter> noise_;
  std::vector<Variable<VectorGaussian>> states_;
};

/// Given all the observations. If they do not pin the states down, those are NaN and the status says so.
struct Smoothing : Result {
  /// Of the states: a row, and a matrix, for each step.
  Matrix mean;
  std::vector<Matrix> covariance;

  /// For each column of the observations, over all steps, the missing ones included.
  std::vector<Prediction> signals;
};

Smoothing smooth(const SmoothingModel& model, const Options& options = {});
Smoothing smooth(const SmoothingModel& model, Scheduler scheduler, const Options& options = {});

}  // namespace cavity
