#include "mixed/predictor.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/factors/linear.hpp"
#include "cavity/factors/priors.hpp"
#include "latent/categories.hpp"
#include "mixed/columns.hpp"

namespace cavity::detail {
namespace {

struct RowSum {
  std::vector<VariableId> variables;
  std::vector<double> weights;
  double offset = 0;
  std::size_t score = 0;

  auto operator<=>(const RowSum&) const = default;

  void add(Variable<Gaussian> variable, double weight) {
    if (weight == 0) return;
    variables.push_back(variable.id);
    weights.push_back(weight);
  }
};

void define_latent(Graph& graph, Variable<Gaussian> latent, RowSum sum, double scale) {
  if (sum.variables.empty()) {
    // A row of zeros still tells of the noise. A belief must have a variance, so it gets 1e-12 of the data's.
    graph.add_factor(GaussianPrior{sum.offset, 1e-12 * scale * scale}, latent);
    return;
  }
  sum.add(latent, -1);
  graph.add_factor(AnyFactor(Linear{std::move(sum.weights), -sum.offset}), sum.variables);
}

}  // namespace

void MixedPredictor::add_level(Graph& graph, std::size_t index, const std::string& label,
                               const Likelihood& likelihood) {
  MixedModel::Term& term = terms[index];
  if (!effects[index].try_emplace(label, term.effects.size()).second) return;
  term.levels.push_back(label);
  for (const std::string& name : score_names(term_name(term.group, term.slope), likelihood)) {
    const auto added =
        term.effects.emplace_back(graph.add_variable<Gaussian>(fmt::format("{}[{}]", name, label)));
    graph.bind(graph.add_factor(GaussianPrior{}, added).id, "variance", term.spread, {.exponent = 2});
  }
}

std::vector<std::vector<VariableId>> MixedPredictor::add_rows(Graph& graph, const MixedDesign& design,
                                                              Eigen::Index rows, const Response& response) {
  // The effects come first, since an integral keeps the first variables' moments at each point.
  for (std::size_t t = 0; t < terms.size(); ++t) {
    for (const std::string& label : design.terms[t].labels) add_level(graph, t, label, response.likelihood());
  }
  const auto sum_of = [&](Eigen::Index row, std::size_t score) {
    RowSum sum{.offset = response.inner_offset(design, row), .score = score};
    bool has_fixed = false;
    const auto add_fixed = [&](const Effect& effect, double weight) {
      has_fixed = has_fixed || weight != 0;
      if (!reference || score > 0) sum.add(effect[score], weight);
      if (reference && score > 0) sum.add(effect[0], -weight);
    };
    if (!level.empty()) add_fixed(level, 1);
    for (Eigen::Index j = 0; j < origins.size(); ++j)
      add_fixed(coefficients[j], design.features(row, j) - origins[j]);
    if (reference && has_fixed) sum.add(*reference, 1);
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const RandomTerm& given = design.terms[t];
      sum.add(terms[t].effects[effects[t].at(given.labels[row]) + score],
              given.slope.empty() ? 1 : given.values[row]);
    }
    return sum;
  };
  std::map<RowSum, Variable<Gaussian>> known;
  std::vector<std::vector<VariableId>> variables(rows);
  for (Eigen::Index row = 0; row < rows; ++row) {
    if (row % 1024 == 0) check_interruption();
    for (std::size_t score = 0; score < score_count(response.likelihood()); ++score) {
      const auto [place, is_new] = known.try_emplace(sum_of(row, score));
      if (is_new) {
        place->second = graph.add_variable<Gaussian>(fmt::format("latent({})", graph.variable_count()));
        define_latent(graph, place->second, place->first, response.scale());
      }
      variables[row].push_back(place->second.id);
    }
    for (const auto cut : cuts) variables[row].push_back(cut.id);
  }
  return variables;
}

}  // namespace cavity::detail
