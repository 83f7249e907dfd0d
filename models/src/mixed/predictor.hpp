#pragma once

#include <optional>
#include <unordered_map>

#include "mixed/response.hpp"

namespace cavity::detail {

/// The effects of a mixed model, and how rows depend on them. The rows that are fitted and those that are
/// predicted enter a graph in the same way.
struct MixedPredictor {
  /// One for each score: softmax has a score for each class, and any other likelihood one.
  using Effect = std::vector<Variable<Gaussian>>;

  /// The latent value where the features are at their origins, less the response's origin. It may be empty.
  Effect level;
  std::vector<Effect> coefficients;
  Vector origins;

  /// Under softmax it stands in each score for what the first class's fixed effects add.
  std::optional<Variable<Gaussian>> reference;

  /// Less what the features add at their origins.
  std::vector<Variable<Gaussian>> cuts;

  /// With where each label's effects begin in its term.
  std::vector<MixedModel::Term> terms;
  std::vector<std::unordered_map<std::string, std::size_t>> effects;

  /// Gives the variables of each row's reading: its scores, which rows of one design share, and the cut
  /// points. A new label gets a new effect.
  std::vector<std::vector<VariableId>> add_rows(Graph& graph, const MixedDesign& design, Eigen::Index rows,
                                                const Response& response);

 private:
  void add_level(Graph& graph, std::size_t index, const std::string& label, const Likelihood& likelihood);
};

/// All that a model keeps beside its graph.
struct MixedLayout {
  Response response;
  MixedPredictor predictor{};
  std::vector<Variable<Gaussian>> fixed{};
  std::optional<Parameter> noise{};
  std::vector<MixedModel::Prior> priors{};

  /// The variance of each fixed effect's prior, where that is a default on the effect itself.
  std::map<VariableId, double> default_variances{};

  /// For each row, the factor that holds it. A row of no trials may have none.
  std::vector<std::optional<FactorId>> factors{};

  /// What each factor of labels or counts holds, and the logarithm of the rows' factors over these.
  std::unordered_map<FactorId, Tally> totals{};
  double log_constant = 0;

  std::vector<std::string> warnings{};
};

}  // namespace cavity::detail
