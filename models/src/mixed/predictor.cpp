#include "mixed/predictor.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/factors/linear.hpp"
#include "cavity/factors/priors.hpp"
#include "mixed/columns.hpp"

namespace cavity::detail {
namespace {

struct RowSum {
  std::vector<VariableId> variables;
  std::vector<double> weights;
  double offset = 0;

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

Variable<Gaussian> MixedPredictor::effect(Graph& graph, std::size_t index, const std::string& label) {
  if (const auto found = effects[index].find(label); found != effects[index].end()) return found->second;
  MixedModel::Term& term = terms[index];
  const auto added =
      graph.add_variable<Gaussian>(fmt::format("{}[{}]", term_name(term.group, term.slope), label));
  graph.bind(graph.add_factor(GaussianPrior{}, added).id, "variance", term.spread, {.exponent = 2});
  effects[index].emplace(label, added);
  term.levels.push_back(label);
  term.effects.push_back(added);
  return added;
}

std::vector<Variable<Gaussian>> MixedPredictor::add_rows(Graph& graph, const MixedDesign& design,
                                                         Eigen::Index rows, const Response& response) {
  // The effects come first, since an integral keeps the first variables' moments at each point.
  for (std::size_t t = 0; t < terms.size(); ++t) {
    for (const std::string& label : design.terms[t].labels) effect(graph, t, label);
  }
  std::map<RowSum, Variable<Gaussian>> known;
  std::vector<Variable<Gaussian>> latents;
  for (Eigen::Index row = 0; row < rows; ++row) {
    if (row % 1024 == 0) check_interruption();
    RowSum sum{.offset = response.inner_offset(design, row)};
    if (level) sum.add(*level, 1);
    for (Eigen::Index j = 0; j < origins.size(); ++j)
      sum.add(coefficients[j], design.features(row, j) - origins[j]);
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const RandomTerm& given = design.terms[t];
      sum.add(effect(graph, t, given.labels[row]), given.slope.empty() ? 1 : given.values[row]);
    }
    const auto [place, is_new] = known.try_emplace(std::move(sum));
    if (is_new) {
      place->second = graph.add_variable<Gaussian>(fmt::format("latent({})", graph.variable_count()));
      define_latent(graph, place->second, place->first, response.scale());
    }
    latents.push_back(place->second);
  }
  return latents;
}

}  // namespace cavity::detail
