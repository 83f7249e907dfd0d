#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

TEST_CASE("a blocked run advises a prior only where one is missing") {
  const auto reason = [](const Graph& graph) {
    const Result result = infer(graph, Sequential{});
    CHECK(result.status == Status::blocked);
    return result.reason;
  };
  Graph loose;
  loose.add_factor(Linear{{1, -1}, 0, 1}, {loose.add_variable<Gaussian>(), loose.add_variable<Gaussian>()});
  CHECK(support::contains(reason(loose), "a prior would"));

  Graph labelled;
  labelled.add_factor(Probit{1}, labelled.add_variable<Gaussian>());
  CHECK(support::contains(reason(labelled), "factor 0 (probit on v0) has no finite moments by itself"));
}

TEST_CASE("a second answer that was undone is warned of") {
  int warned = 0;
  for (unsigned seed = 0; seed < 400; ++seed) {
    support::Draws draws(seed);
    const Matrix matrix = draws.matrix(6, 6);
    const LinearModel model(matrix, matrix.rowwise().sum() + draws.vector(6, 0.7), 0.49, Discrete{{-1, 1}});
    const LinearSolution solution = solve(model);
    const StageReport& last = solution.stages.back();
    REQUIRE(solution.warnings.size() == (!last.kept && last.status == Status::converged ? 1 : 0));
    if (solution.warnings.empty()) continue;
    ++warned;
    Options options{.stages = solution.options.stages};
    options.stages.back().tentative = false;
    options.stages.back().max_departure = Stage{}.max_departure;
    const Variable<Gaussian> moved{last.departed};
    CHECK(solve(model, options).belief(moved).distance(solution.belief(moved)) ==
          support::relative(last.departure, 1e-3));
    CHECK(support::contains(solution.warnings.front(), model.graph().name(moved.id) + " lies"));
  }
  CHECK(warned > 0);
}
