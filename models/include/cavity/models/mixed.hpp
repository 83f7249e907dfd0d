#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/engine.hpp"
#include "cavity/models/likelihood.hpp"
#include "cavity/models/model.hpp"

namespace cavity {

namespace detail {
struct MixedLayout;
}

/// An effect for each level of a group, all from one N(0, spread²). To nest one group in another, join their
/// labels.
struct RandomTerm {
  std::string group;
  std::vector<std::string> labels;  ///< One for each row.

  /// For a random slope: the name of what the effect multiplies, and its value in each row.
  std::string slope{};
  Vector values{};
};

/// The rows of a mixed model, but for their observations. A row's latent value is
/// intercept + features·coefficients + its groups' effects + offset.
struct MixedDesign {
  Matrix features{};
  std::vector<std::string> feature_names{};  ///< By default x1, x2, …
  std::vector<RandomTerm> terms{};

  /// Each is empty, or has a value for each row. An exposure multiplies a Poisson rate. With trials, a probit
  /// or logistic observation counts the successes among so many.
  Vector offset{};
  Vector exposure{};
  Vector trials{};
};

struct MixedOptions {
  /// An ordinal model has cut points in its place, whatever this says.
  bool intercept = true;

  /// Scalar factors in place of the defaults, by the names that MixedModel::priors() lists. "coefficients"
  /// stands for all the features, "cuts" for all the cut points, and "spreads" for all the terms. That of a
  /// spread is cut off at zero.
  std::map<std::string, AnyFactor> priors{};

  Censoring censoring{};
};

/// Fixed effects, and independent random intercepts and slopes whose spreads are parameters with priors.
/// Rows of one design share a latent variable. Their labels or counts share one factor too, so the graph's
/// evidence lacks a constant, which fit() adds.
class MixedModel : public Model {
 public:
  struct Term {
    std::string group;
    std::string slope;  ///< Empty for an intercept.
    Parameter spread;

    /// In the order in which the rows first name them. Under softmax a level has an effect for each class,
    /// side by side, and they share the spread.
    std::vector<std::string> levels{};
    std::vector<Variable<Gaussian>> effects{};
  };

  struct Prior {
    std::string name;
    AnyFactor factor;
    std::string remark;  ///< Where the factor is not simply on what is named.
  };

  MixedModel(const MixedDesign& design, const VectorView& observations, Likelihood likelihood,
             const MixedOptions& options = {});

  /// The intercept, if there is one, the coefficients, and any cut points. Under softmax each has a variable
  /// for each class: its effect less their mean over the classes, of which the data say nothing.
  const std::vector<Variable<Gaussian>>& fixed_effects() const;
  const std::vector<Term>& terms() const;

  /// The noise's standard deviation, or a Student-t's scale, if it is unknown.
  std::optional<Parameter> noise() const;

  const std::vector<Prior>& priors() const;
  const Likelihood& likelihood() const;
  std::size_t rows() const;

 private:
  friend class MixedFit;

  std::shared_ptr<const detail::MixedLayout> layout_;
};

struct MixedPrediction : Prediction {
  /// The central interval of the latent value. Empty under softmax.
  Vector lower;
  Vector upper;

  /// How many of the rows name a level that the fit has not seen.
  std::size_t unseen = 0;
};

/// belief(), interval() and draw() take the model's variables, and `parameters` holds the spreads and then
/// the noise.
class MixedFit : public Result {
 public:
  const MixedModel& model() const { return model_; }

  /// At rows with the model's features and terms, mixed over the parameters. A level that the fit has not
  /// seen gets a new effect. It integrates again with these rows in the graph, so ask for them all at once.
  MixedPrediction predict(const MixedDesign& rows, double level = 0.95) const;

  /// The log density of each row given the others, or NaN where they leave it no proper belief. It runs the
  /// points again.
  Vector leave_one_out() const;
  using Result::leave_one_out;

 private:
  friend MixedFit fit(const MixedModel& model, Scheduler scheduler, const Options& options);
  MixedFit(const MixedModel& model, Scheduler scheduler, const Options& given);

  MixedModel model_;
  Scheduler scheduler_;
  Options given_;
};

MixedFit fit(const MixedModel& model, const Options& options = {});
MixedFit fit(const MixedModel& model, Scheduler scheduler, const Options& options);

}  // namespace cavity
