// Is there a trend in these readings? A gate compares a line with a level, each built from lists and sums.
#include <cavity/cavity.hpp>
#include <iostream>

namespace {

using namespace cavity;

/// Readings of design·w with unit noise.
Graph regression(const Matrix& design, const std::vector<double>& readings) {
  Graph graph;
  const auto w = graph.add_variables<Gaussian>("w", design.cols());
  graph.add_factors(GaussianPrior{.variance = 4}, w);
  graph.add_factors([&](std::size_t i) { return GaussianPrior{readings[i], 1}; }, sums(design, w));
  if (w.size() > 1) graph.add_variable("next", w[0] + 3 * w[1]);
  return graph;
}

}  // namespace

int main() {
  const Matrix design{{1, -2}, {1, -1}, {1, 0}, {1, 1}, {1, 2}};
  const std::vector readings{-1.0, 0.5, 0.5, 2.0, 3.0};
  const Graph level = regression(design.leftCols(1), readings);
  const Graph line = regression(design, readings);

  Graph graph;
  const auto has_trend = graph.add_variable<Categorical>("has_trend", 2);
  graph.add_factor(CategoricalPrior{{0.5, 0.5}}, has_trend);
  const auto gate = graph.add_factor(Gate{{level, line}}, has_trend);
  const Result result = infer(graph);

  const double chance = result.belief(has_trend).probabilities()[1];
  const auto next = static_cast<VariableId>(line.variable_count() - 1);
  std::cout << "a trend has the probability " << chance << ", and would lead to "
            << branch(result, gate.id, 1).belief(next).as<Gaussian>().mean() << '\n';
  // The columns are orthogonal, so the slope's Bayes factor stands alone.
  const double odds = std::exp(0.5 * 9.5 * 9.5 / 10.25) / std::sqrt(41);
  return std::abs(chance - odds / (1 + odds)) < 1e-9 ? 0 : 1;
}
