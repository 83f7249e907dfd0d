// A line through ten readings, written row by row: joined, and as written.
#include <cavity/cavity.hpp>
#include <iostream>

int main() {
  using namespace cavity;
  Graph graph;
  const auto level = graph.add_variable<Gaussian>("level");
  const auto slope = graph.add_variable<Gaussian>("slope");
  for (const auto unknown : {level, slope}) graph.add_factor(GaussianPrior{.variance = 1e4}, unknown);
  for (int age = 20; age < 30; ++age)
    graph.add_factor(Linear{.weights = {1, 1.0 * age}, .mean = 3 + 0.5 * age, .variance = 1}, level, slope);

  const Result joined = infer(graph);
  const Result written = infer(graph, {.structure = Structure::as_written});
  for (const Result* result : {&joined, &written}) {
    std::cout << result->reason << ", " << to_string(result->exactness) << ": slope "
              << result->belief(slope).mean() << " ± " << std::sqrt(result->belief(slope).variance()) << '\n';
  }
  const Gaussian at_40 = joined.sum({level, slope}, {1, 40});
  std::cout << "at 40: " << at_40.mean() << " ± " << std::sqrt(at_40.variance()) << '\n';
  // Least squares gives the slope a variance of 1 / Σ (age − 24.5)².
  return std::abs(joined.belief(slope).variance() * 82.5 - 1) < 1e-3 && written.exactness == Exactness::loopy
             ? 0
             : 1;
}
