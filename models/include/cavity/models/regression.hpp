#pragma once

#include <memory>
#include <optional>

#include "cavity/core/engine.hpp"
#include "cavity/factors/linear_predictor.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/models/likelihood.hpp"
#include "cavity/models/linear_model.hpp"

namespace cavity {

namespace detail {
class Features;
class Observed;
}  // namespace detail

/// Scales for priors, from the size of the data alone. The intercept's prior is ten times as wide as it
/// should need.
struct RegressionGuess : Guess {
  GaussianPrior intercept;
};
RegressionGuess guess(const Matrix& features, const VectorView& observations, const Likelihood& likelihood);

struct RegressionOptions {
  /// Any scalar factors, on the coefficients. They may be grouped. Under softmax a feature's prior serves
  /// each class, and may not be a spike-and-slab.
  Priors priors = GaussianPrior{};

  /// If given, the model has an intercept with this prior. It comes last among the coefficients. An ordinal
  /// model has cut points there instead, whose priors are wide unless this gives them one.
  std::optional<AnyFactor> intercept{};

  /// Each observation counts this many times. Empty means once. Those of levels or classes are whole numbers.
  Vector weights{};

  Censoring censoring{};
};

/// The Gaussian approximation to the coefficients' posterior. It is all that prediction needs. After an
/// integral it has the mixture's moments, and an unknown noise is at its root mean square. Under softmax
/// each feature, and the intercept, has a coefficient for each class, side by side.
struct RegressionPosterior : JointBelief {
  Likelihood likelihood;
  bool has_intercept = false;

  /// root·rootᵀ = covariance. It is empty unless features far from zero, such as Unix times, have left the
  /// covariance itself too few digits to predict from.
  Matrix covariance_root{};

  /// A fit of over 4,096 sparse features, or a loopy one, has no covariance, and then has these. Predictions
  /// take the coefficients to be independent, and the other two functions throw InvalidArgument.
  Vector independent_variances{};

  Eigen::Index feature_count() const;

  /// Of the coefficients, from those of the features.
  std::vector<std::string> names(std::vector<std::string> features) const;

  /// At each row of `features`, which has no column for the intercept. They throw ImproperMessage if the run
  /// left no proper belief.
  Prediction predict(const Matrix& features) const;
  template <SparseExpression S>
  Prediction predict(const S& features) const {
    return predict_sparse(*detail::SharedSparse<double>(features).held);
  }
  JointBelief predict_joint(const Matrix& features) const;

  /// A draw of the coefficients in each column.
  Matrix sample(std::size_t count, std::uint64_t seed = 0) const;

 private:
  Prediction predict_sparse(const SparseMatrix& features) const;
};

/// A template, so that a mean and a covariance in braces still mean a JointBelief.
template <std::derived_from<RegressionPosterior> Posterior>
Matrix sample(const Posterior& posterior, std::size_t count, std::uint64_t seed = 0) {
  return posterior.sample(count, seed);
}

/// What does not exist is NaN.
struct RegressionFit : Result, RegressionPosterior {
  /// Of each coefficient: the variance, and the probability that it is not zero.
  Vector variance;
  Vector inclusion;

  /// At the observations: the predictions, and the log density of each given the others.
  Prediction fitted;
  Vector leave_one_out;
};

/// Observations that depend on z = features·x through a likelihood: a graph of a prior on each coefficient,
/// one LinearPredictor, and a factor on each z. Under softmax each class but the first has a predictor, of
/// its score less the first's.
class RegressionModel : public ModelWithPriors<Gaussian> {
 public:
  RegressionModel(const Matrix& features, const VectorView& observations, Likelihood likelihood,
                  const RegressionOptions& options = {});

  /// Sparse features stay so, as LinearPredictor says.
  template <SparseExpression S>
  RegressionModel(const S& features, const VectorView& observations, Likelihood likelihood,
                  const RegressionOptions& options = {}) {
    build(detail::SharedSparse<double>(features), observations, std::move(likelihood), options);
  }

  /// Under softmax, that of the last class.
  FactorHandle<LinearPredictor> predictor() const { return predictor_; }

  /// The unknowns, and then the intercepts or the cut points.
  const std::vector<VariableId>& coefficients() const { return coefficients_; }

 private:
  friend RegressionFit fit(const RegressionModel& model, Scheduler scheduler, const Options& options);

  void build(const detail::SharedSparse<double>& features, const VectorView& observations,
             Likelihood likelihood, const RegressionOptions& options);
  void build(const VectorView& observations, Likelihood likelihood, const RegressionOptions& options);

  void add_intercepts(const detail::Observed& observed, const RegressionOptions& options);

  std::vector<VariableId> coefficients_;
  std::shared_ptr<const detail::Features> features_;
  std::shared_ptr<const detail::Observed> observed_;
  FactorHandle<LinearPredictor> predictor_;
  bool has_intercept_ = false;
};

RegressionFit fit(const RegressionModel& model, const Options& options = {});
RegressionFit fit(const RegressionModel& model, Scheduler scheduler, const Options& options);
inline RegressionFit fit(const RegressionModel& model, Scheduler scheduler) {
  return fit(model, std::move(scheduler), {});
}

}  // namespace cavity
