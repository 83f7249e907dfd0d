// A user's program, as written against release 0.2.
#include <cavity/cavity.hpp>
#include <cmath>
#include <cstdio>

using namespace cavity;

namespace {

/// N(a − b; 0, 1), which joins.
struct Step {
  static constexpr bool exact = true;
  using Families = std::tuple<Gaussian, Gaussian>;

  static Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) {
    return Linear{{1, -1}, 0, 1}.send(slot, cavities, out);
  }
  static std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) {
    return Linear{{1, -1}, 0, 1}.log_normaliser(cavities, beliefs);
  }
  static void as_rows(GaussianRows& rows) { rows.add(std::array{1.0, -1.0}, 0, 1); }
};

/// A factor that holds a joint site, and says nothing.
struct Silent {
  using Family = Gaussian;
  static std::optional<JointTilted> tilted_jointly(const JointBelief& cavity) {
    return JointTilted{cavity, 0};
  }
};

}  // namespace

int main() {
  int wrong = 0;
  const auto expect = [&](const char* what, double found, double right, double tolerance = 1e-5) {
    if (std::abs(found - right) < tolerance) return;
    std::printf("%s is %g, not %g\n", what, found, right);
    ++wrong;
  };

  Graph graph;
  const std::vector<Variable<Gaussian>> x = graph.add_variables<Gaussian>("x", 2);
  graph.add_factors([](std::size_t i) { return GaussianPrior{3.0 * static_cast<double>(i), 1}; }, x);
  graph.add_factor(Step{}, x[0], x[1]);
  graph.add_factor(Silent{}, x);
  const auto gap = graph.add_variable("gap", x[1] - 2 * x[0] + 1);
  const auto square = graph.add_variable<Gaussian>("square");
  graph.add_factor(Function("x1^2"), x[0], square);
  const auto is_above = graph.add_variable<Categorical>("is_above", 2);
  graph.add_factor(Indicator{.lower = 1}, gap, is_above);
  const Result joined = infer(graph, {.structure = Structure::joined, .seed = 1});
  expect("a sum", joined.belief(gap).mean(), 1);
  expect("a covariance", joined.joint(x).covariance(0, 1), 1.0 / 3);
  expect("a weighted sum", joined.sum(x, {1, 1}).mean(), 3);
  expect("a function", joined.belief(square).mean(), 5.0 / 3);
  expect("a bit", joined.belief(is_above).probabilities()[1], 0.5);
  expect("an interval", joined.interval(gap, 0.5).lower + joined.interval(gap, 0.5).upper, 2);
  expect("exactness", joined.exactness == Exactness::projected ? 1 : 0, 1);

  Graph coin;
  const auto row = coin.add_variable<Dirichlet>("row", 2);
  coin.add_factor(DirichletPrior{.concentration = {1, 3}}, row);
  coin.add_factor(CategoricalDraw{.value = 0}, row);
  Graph gated;
  const auto selector = gated.add_variable<Categorical>("selector", 2);
  const auto gate = gated.add_factor(Gate{.branches = {Graph(), coin}}, selector);
  const Result chosen = infer(gated);
  expect("a gate", chosen.belief(selector).probabilities()[1], 0.2);
  expect("a branch", branch(chosen, gate.id, 1).belief(row).mean()[0], 0.4);

  Graph unsure;
  const auto y = unsure.add_variable<Gaussian>("y");
  const Parameter spread = unsure.add_parameter({.name = "spread", .value = 1, .lower = 0}, Uniform{0, 2});
  unsure.bind(unsure.add_factor(GaussianPrior{}, y), &GaussianPrior::variance, spread,
              {.exponent = 2, .multiplier = 3});
  const Result integrated = infer(unsure);
  expect("a parameter", integrated.parameters[0].median, 1, 0.02);
  expect("a mixed variance", integrated.belief(y).variance(), 4, 0.05);

  const MixedModel mixed({.terms = {{.group = "g", .labels = {"a", "a", "b", "b"}}}}, Vector{{1, 2, 4, 5}},
                         Likelihood::gaussian(1));
  expect("a fixed effect", fit(mixed).belief(mixed.fixed_effects()[0]).mean(), 3, 1e-3);
  const RegressionModel levels(Matrix{{-1}, {0}, {1}}, Vector{{0, 1, 2}}, Likelihood::ordinal());
  expect("a level's probability", fit(levels).predict(Matrix{{0}}).probabilities.sum(), 1);
  return wrong;
}
