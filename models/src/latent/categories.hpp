#pragma once

#include <numbers>
#include <string>
#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/models/likelihood.hpp"

/// What regression and mixed models share for ordinal and softmax likelihoods. A reading is a factor on a
/// row's scores and then the cut points. Any other likelihood has one score, and no cut point.
namespace cavity::detail {

/// Each reading holds a site of this many variables squared.
inline constexpr std::size_t most_labels = 100;

/// The standard deviation of the logistic distribution.
inline constexpr double logistic_deviation = std::numbers::pi / std::numbers::sqrt3;

/// For the presets that take no categories.
void refuse_categories(std::string_view where, const Likelihood& likelihood);

/// The likelihood with a name for each category. Every one must be observed, with some weight.
Likelihood with_labels(std::string_view where, Likelihood likelihood, const VectorView& observations,
                       const Vector& weights = {});

std::size_t score_count(const Likelihood& likelihood);

/// The name itself, or under softmax "name[class]" for each class.
std::vector<std::string> score_names(const std::string& name, const Likelihood& likelihood);

/// As "cut[low|mid]".
std::vector<std::string> cut_names(const Likelihood& likelihood);

/// The standard deviation of the noise that the link stands for.
double link_deviation(const Likelihood& likelihood);

/// About where the cut points would lie if every latent value were zero. They rise.
Vector cut_centres(const Likelihood& likelihood, const VectorView& observations, const Vector& weights = {});

/// What the classes' coefficients share stays as wide as their prior, and would cost a softmax reading its
/// digits. So a score is its difference from the first class's, plus this variable, which no reading can see.
Variable<Gaussian> add_reference(Graph& graph);

/// One for each label.
std::vector<AnyFactor> label_factors(const Likelihood& likelihood);

/// From those factors' expectations, a column for each. A Gaussian belief gives cut points a small chance of
/// crossing, which counts some values twice, so each row is scaled to sum to one.
void set_probabilities(Prediction& prediction, const Likelihood& likelihood, const Matrix& expectations);

}  // namespace cavity::detail
