// Gates, and the start of symmetric models.
#include <set>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

double log_density_at(double x, double mean, double variance) {
  return GaussianPrior{mean, variance}.log_density(x);
}

/// The shared variable, and a reading of it through an offset of this spread.
Graph biased_reading(double reading, double spread) {
  Graph graph;
  const auto shared = graph.add_variable<Gaussian>("shared");
  const auto offset = graph.add_variable<Gaussian>("offset");
  graph.add_factor(GaussianPrior{0, spread}, offset);
  graph.add_factor(Linear{{1, 1}, reading, 0.5}, shared, offset);
  return graph;
}

}  // namespace

TEST_CASE("a gate weighs its branches by their evidence, and mixes what they share") {
  Graph graph;
  const auto z = graph.add_variable<Categorical>("z", 3);
  const auto x = graph.add_variable<Gaussian>("x");
  graph.add_factor(CategoricalPrior{{0.3, 0.5, 0.2}}, z);
  graph.add_factor(GaussianPrior{100, 2}, x);
  Graph silent;
  silent.add_variable<Gaussian>();
  const auto gate = graph.add_factor(Gate{{biased_reading(103, 0.1), biased_reading(99, 4), silent}}, z, x);
  const Result result = infer(graph, {.policy = Plain{}});

  const Vector weights{
      {0.3 * std::exp(log_density_at(3, 0, 2.6)), 0.5 * std::exp(log_density_at(-1, 0, 6.5)), 0.2}};
  const Vector shifts{{3 * 2 / 2.6, -2 / 6.5, 0}};
  const Vector variances{{2 - 4 / 2.6, 2 - 4 / 6.5, 2}};
  const Vector shares = weights / weights.sum();
  CHECK(*result.log_evidence == support::near(std::log(weights.sum()), 1e-9));
  CHECK(result.belief(z).probabilities()[1] == support::near(shares[1], 1e-9));
  support::check_moments(result.belief(x), 100 + shares.dot(shifts),
                         shares.dot(variances + shifts.cwiseAbs2()) - std::pow(shares.dot(shifts), 2), 1e-9);
  support::check_moments(branch(result, gate.id, 1).belief(1).as<Gaussian>(), -4 / 6.5, 4 - 16 / 6.5, 1e-9);
  CHECK_ERROR(InvalidArgument, "is no gate", branch(result, 0, 0));
  CHECK_ERROR(InvalidGraph, "branch 1 must begin", graph.add_factor(Gate{{silent, {}, silent}}, z, x));
}

TEST_CASE("a branch that contradicts itself is ruled out, and one that does not normalise is reported") {
  Graph contradiction;
  const auto bit = contradiction.add_variable<Categorical>("bit", 2);
  contradiction.add_factor(Table{{1, 0}}, bit);
  contradiction.add_factor(Table{{0, 1}}, bit);
  Graph graph;
  const auto z = graph.add_variable<Categorical>("z", 2);
  Graph other = graph;
  graph.add_factor(Gate{{contradiction, {}}}, z);
  CHECK(infer(graph).belief(z).probabilities() == std::vector{0.0, 1.0});

  Graph improper;
  improper.add_factor(Probit{1}, improper.add_variable<Gaussian>("free"));
  other.add_factor(Gate{{improper, {}}}, z);
  const Result result = infer(other);
  CHECK(!succeeded(result.status));
  REQUIRE(result.warnings.size() == 1);
  CHECK(support::contains(result.warnings[0], "in branch 0 of factor 0"));
}

TEST_CASE("a parameter outside a gate sets one within") {
  Graph within;
  const auto x = within.add_variable<Gaussian>();
  within.bind(within.add_factor(GaussianPrior{}, x).id, "variance", within.add_parameter({"spread", 1, 0}),
              {.exponent = 2, .multiplier = 3});
  within.add_factor(GaussianPrior{2, 1}, x);
  Graph graph;
  const auto z = graph.add_variable<Categorical>("z", 2);
  graph.add_factor(Table{{0, 1}}, z);
  const auto gate = graph.add_factor(Gate{{within, within}, {1}}, z);
  graph.bind(gate.id, "arguments", graph.add_parameter({"spread", 1, 0, 2}, Uniform{0, 2}));
  double right = 0;
  for (int k = 0; k < 1000; ++k)
    right += std::exp(log_density_at(2, 0, 1 + 3 * std::pow((k + 0.5) / 500, 2))) / 1000;
  CHECK(*infer(graph).log_evidence == support::near(std::log(right), 1e-3));
}

TEST_CASE("alike components are told apart from a seed, and others are left alone") {
  const auto mixture = [](double apart) {
    support::Draws draws(0);
    Graph graph;
    const auto centres = graph.add_variables<Gaussian>("centre", 2);
    graph.add_factors([&](std::size_t k) { return GaussianPrior{k == 0 ? -apart : apart, 25}; }, centres);
    const auto reading = [&](std::size_t i) {
      return Switch{.value = (i % 2 == 0 ? -3 : 3) + draws.normal(), .precisions = {1, 1}};
    };
    graph.add_factors(reading, graph.add_variables<Categorical>("z", 40, 2), centres[0], centres[1]);
    return graph;
  };
  const Result told = infer(mixture(3));
  CHECK(told.warnings.empty());
  std::set<bool> orders;
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    const Result result = infer(mixture(0), {.seed = seed});
    REQUIRE(result.status == Status::converged);
    REQUIRE(result.warnings.size() == 1);
    CHECK(support::contains(result.warnings[0], "seed " + std::to_string(seed)));
    const bool is_swapped = result.belief(0).as<Gaussian>().mean() > 0;
    orders.insert(is_swapped);
    const auto right = told.belief(0).as<Gaussian>();
    support::check_moments(result.belief(is_swapped ? 1 : 0).as<Gaussian>(), right.mean(), right.variance(),
                           0.05);
  }
  CHECK(orders.size() == 2);
}
