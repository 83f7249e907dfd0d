#include "latent/categories.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/factors/readings.hpp"

namespace cavity::detail {
namespace {

Vector label_counts(std::size_t labels, const VectorView& observations, const Vector& weights) {
  Vector counts = Vector::Zero(static_cast<Eigen::Index>(labels));
  for (Eigen::Index row = 0; row < observations.size(); ++row)
    counts[static_cast<Eigen::Index>(observations[row])] += weights.size() > 0 ? weights[row] : 1;
  return counts;
}

}  // namespace

void refuse_categories(std::string_view where, const Likelihood& likelihood) {
  if (!likelihood.is_categorical()) return;
  throw InvalidArgument(fmt::format(
      "{}: the likelihood {} is only for regression and mixed models; here use {}", where, likelihood.name,
      likelihood.is_ordinal() ? "quantised, whose cut points are given"
                              : "probit or logistic, for each class against the rest"));
}

Likelihood with_labels(std::string_view where, Likelihood likelihood, const VectorView& observations,
                       const Vector& weights) {
  if (!likelihood.is_categorical()) return likelihood;
  std::vector<std::string>& labels = likelihood.labels;
  const bool is_named = !labels.empty();
  if (labels.size() > most_labels) {
    throw InvalidArgument(
        fmt::format("{}: the response has {} different values, but {} takes at most {}; merge "
                    "some, or use gaussian for a measurement",
                    where, labels.size(), likelihood.name, most_labels));
  }
  const auto last = static_cast<double>((is_named ? labels.size() : most_labels) - 1);
  for (Eigen::Index row = 0; row < observations.size(); ++row) {
    const double y = observations[row];
    if (!(y >= 0 && y <= last && y == std::floor(y)))
      refuse_element(where, "observations", row, y, fmt::format("a whole number from 0 to {}", last));
    while (static_cast<double>(labels.size()) <= y) labels.push_back(std::to_string(labels.size()));
  }
  const std::string_view word = likelihood.is_ordinal() ? "level" : "class";
  if (labels.size() < 2)
    throw InvalidArgument(fmt::format("{}: the observations are all of one {}, but need two", where, word));
  Eigen::Index rarest = 0;
  if (label_counts(labels.size(), observations, weights).minCoeff(&rarest) == 0) {
    throw InvalidArgument(
        fmt::format("{}: the {} {} is never observed, so the data cannot place it; {}", where, word,
                    labels[rarest], is_named ? "leave it out" : "number those that are from 0, with no gap"));
  }
  return likelihood;
}

std::size_t score_count(const Likelihood& likelihood) {
  return likelihood.is_softmax() ? likelihood.labels.size() : 1;
}

std::vector<std::string> score_names(const std::string& name, const Likelihood& likelihood) {
  if (!likelihood.is_softmax()) return {name};
  std::vector<std::string> names;
  for (const std::string& label : likelihood.labels) names.push_back(fmt::format("{}[{}]", name, label));
  return names;
}

std::vector<std::string> cut_names(const Likelihood& likelihood) {
  std::vector<std::string> names;
  for (std::size_t k = 1; likelihood.is_ordinal() && k < likelihood.labels.size(); ++k)
    names.push_back(fmt::format("cut[{}|{}]", likelihood.labels[k - 1], likelihood.labels[k]));
  return names;
}

double link_deviation(const Likelihood& likelihood) {
  const AnyFactor first = likelihood.factor(0);
  const auto* ordinal = first.get_if<Ordinal>();
  return ordinal != nullptr && ordinal->link == Link::probit ? 1 : logistic_deviation;
}

Vector cut_centres(const Likelihood& likelihood, const VectorView& observations, const Vector& weights) {
  const Vector counts = label_counts(likelihood.labels.size(), observations, weights);
  const auto log_odds = [&](Eigen::Index k) {
    return std::log(counts.head(k + 1).sum() / counts.tail(counts.size() - k - 1).sum());
  };
  return Vector::NullaryExpr(counts.size() - 1, log_odds) * (link_deviation(likelihood) / logistic_deviation);
}

/// Any prior would do, as the readings see only the differences from it.
Variable<Gaussian> add_reference(Graph& graph) {
  const auto reference = graph.add_variable<Gaussian>("reference(scores)");
  graph.add_factor(GaussianPrior{0, 4}, reference);
  return reference;
}

std::vector<AnyFactor> label_factors(const Likelihood& likelihood) {
  std::vector<AnyFactor> factors;
  for (std::size_t k = 0; k < likelihood.labels.size(); ++k)
    factors.push_back(likelihood.factor(static_cast<double>(k)));
  return factors;
}

void set_probabilities(Prediction& prediction, const Likelihood& likelihood, const Matrix& expectations) {
  const Vector totals = expectations.rowwise().sum();
  for (Eigen::Index row = 0; row < totals.size(); ++row) {
    if (totals[row] > 0) continue;
    throw ImproperMessage(
        fmt::format("{}: row {} has no proper belief to predict from", likelihood.name, row));
  }
  prediction.probabilities = expectations.array().colwise() / totals.array();
  if (!likelihood.is_ordinal()) return;
  const Vector levels =
      Vector::LinSpaced(expectations.cols(), 0, static_cast<double>(expectations.cols() - 1));
  prediction.observation_mean = prediction.probabilities.lazyProduct(levels);
  prediction.observation_variance = Vector::NullaryExpr(expectations.rows(), [&](Eigen::Index row) {
    const Vector squares = (levels.array() - prediction.observation_mean[row]).square();
    return prediction.probabilities.row(row).dot(squares);
  });
}

}  // namespace cavity::detail
