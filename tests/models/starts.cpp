#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

void check_as_good_as_told(const Result& blind, const Result& told) {
  REQUIRE(blind.status == Status::converged);
  CHECK(*blind.log_evidence > *told.log_evidence - 3);
}

bool warns(const Result& result, const std::string& words) {
  return result.warnings.size() == 1 && support::contains(result.warnings.front(), words);
}

/// With a Gaussian prior whose variance is learned from the data's own scale, and an intercept.
RegressionFit fit_blind(const Matrix& features, const Vector& observations, const Likelihood& likelihood) {
  const RegressionGuess start = guess(features, observations, likelihood);
  RegressionModel model(
      features, observations, likelihood,
      {.priors = GaussianPrior{.variance = start.mean_square}, .intercept = start.intercept});
  model.learn_prior<GaussianPrior>(GaussianPrior::Learn::variance);
  return fit(model);
}

}  // namespace

TEST_CASE("small unknowns beside large ones are not taken for noise") {
  for (unsigned seed = 0; seed < 4; ++seed) {
    support::Draws draws(seed);
    const Matrix matrix = draws.matrix(48, 24);
    Vector truth = draws.vector(24);
    truth.head(4) *= seed % 2 == 0 ? 200 : 1e6;
    const Vector observations = matrix.lazyProduct(truth) + draws.vector(48, 0.02);
    const LinearSolution blind = solve(LinearModel(matrix, observations));
    check_as_good_as_told(blind, solve(LinearModel(matrix, observations, Noise(4e-4))));
    // Under one slab a million times as wide, the evidence itself prefers to call the small ones noise.
    if (seed % 2 == 0) CHECK((blind.mean - truth).cwiseAbs().maxCoeff() < 0.03);
    CHECK(support::contains(blind.reason, "the best of"));
  }
}

TEST_CASE("an offset column hides no signal from the real, complex or VAMP model") {
  support::Draws draws(2);
  Matrix matrix = draws.matrix(40, 30);
  matrix.col(0).setOnes();
  Vector truth = Vector::Zero(30);
  for (int n = 0; n < 30; n += 3) truth[n] = n == 0 ? 5000 : 1;
  const Vector observations = matrix.lazyProduct(truth) + draws.vector(40, 0.01);
  CHECK((solve(LinearModel(matrix, observations)).mean - truth).norm() < 0.03);
  CHECK((solve(VampModel(Svd::of(matrix), observations)).mean - truth).norm() < 0.03);
  const std::complex<double> turn(0.6, 0.8);
  const ComplexVector turned = turn * observations + std::complex(0.0, 1.0) * turn * draws.vector(40, 0.01);
  CHECK((solve(ComplexLinearModel(matrix.cast<std::complex<double>>(), turned)).mean - turn * truth).norm() <
        0.03);
}

TEST_CASE("an observer that stops a later start keeps the first answer") {
  support::Draws draws(0);
  const Matrix matrix = draws.matrix(48, 24);
  Vector truth = draws.vector(24);
  truth.head(4) *= 200;
  const LinearModel model(matrix, matrix.lazyProduct(truth) + draws.vector(48, 0.02));
  int starts = 0;
  const LinearSolution stopped =
      solve(model, {.on_sweep = [&](const SweepEvent& event) { return event.sweep > 0 || ++starts < 2; }});
  CHECK(stopped.status == Status::stopped);
  CHECK(stopped.log_evidence == infer(model.graph()).log_evidence);
}

TEST_CASE("pure noise converges and does not claim to know the unknowns") {
  int warned = 0;
  for (unsigned seed = 0; seed < 6; ++seed) {
    support::Draws draws(seed);
    const Matrix matrix = draws.matrix(60, 15);
    const LinearSolution solution = solve(LinearModel(matrix, draws.vector(60)));
    CHECK(solution.status == Status::converged);
    CHECK(solution.variance.minCoeff() > 1e-7);
    warned += warns(solution, "no signal stands out") ? 1 : 0;
  }
  CHECK(warned > 0);
}

TEST_CASE("two equal columns converge and their sum is known") {
  int held = 0;
  for (unsigned seed = 0; seed < 8; ++seed) {
    support::Draws draws(seed);
    Matrix matrix = draws.matrix(60, 8);
    matrix.col(1) = matrix.col(0);
    const LinearSolution solution =
        solve(LinearModel(matrix, matrix.col(0) + 0.3 * matrix.col(5) + draws.vector(60, 0.1)));
    CHECK(solution.status == Status::converged);
    CHECK(solution.mean[0] + solution.mean[1] == support::near(1, 0.06));
    held += warns(solution, "did not settle the variance") ? 1 : 0;
  }
  CHECK(held > 0);
}

TEST_CASE("features in their own units get the coefficients of least squares") {
  support::Draws draws(1);
  Matrix features = draws.matrix(400, 3);
  const Vector observations = features.rowwise().sum() + draws.vector(400, 0.1);
  const Eigen::Array3d units(4e4, 1, 3);
  features =
      (features.array().rowwise() * units.transpose()).rowwise() + Eigen::Array3d(1e5, 0, 2000).transpose();
  const RegressionFit done = fit_blind(features, observations, Likelihood::gaussian(0.01));
  CHECK(done.status == Status::converged);
  CHECK((done.mean.head(3).array() * units - 1).abs().maxCoeff() < 0.02);
  CHECK(done.warnings.empty());
}

TEST_CASE("separated data end at moderate coefficients with a warning") {
  support::Draws draws(1);
  const Matrix features = draws.matrix(120, 3);
  const Vector latent = features.rowwise().sum();
  const RegressionFit apart = fit_blind(features, (latent.array() > 0).cast<double>(), Likelihood::probit());
  CHECK(apart.status == Status::converged);
  CHECK(apart.mean.norm() < 50);
  CHECK(warns(apart, "separate the observations"));
  CHECK(fit_blind(features, ((latent + draws.vector(120)).array() > 0).cast<double>(), Likelihood::probit())
            .warnings.empty());

  const Vector group{{0, 0, 0, 0, 1, 1, 1, 1}};
  const RegressionFit counts = fit_blind(group, Vector{{9, 14, 11, 8, 0, 0, 0, 0}}, Likelihood::poisson());
  CHECK(counts.status == Status::converged);
  CHECK(counts.fitted.observation_mean[7] < 1);
  CHECK(warns(counts, "separate the observations"));
}

TEST_CASE("a soft bound adds its vote only beyond its value") {
  for (const auto& [reading, expected] : {std::pair(0.5, 0.625), std::pair(2.0, 4.0), std::pair(5.0, 13.0)}) {
    Graph graph;
    const auto x = graph.add_variable<Gaussian>();
    const Parameter spread = graph.add_parameter({.name = "spread", .value = 1});
    graph.add_factor(GaussianPrior{reading, 1e-14}, x);
    graph.learn(graph.add_factor(GaussianPrior{}, x), GaussianPrior::Learn::variance, spread);
    graph.set_parameter(spread, {"spread", 2, 1e-9, 1e9, SoftBound{1, 1}, SoftBound{9, 3}});
    CHECK(infer(graph).learned(spread) == support::relative(expected, 1e-5));
    CHECK_ERROR(InvalidGraph, "variance is -1", graph.set_parameter(spread, {.value = -1}));
    CHECK_ERROR(InvalidArgument, "weight is 0",
                graph.set_parameter(spread, {.value = 1, .soft_lower = {{1, 0}}}));
  }
}

TEST_CASE("mixture weights with a positive bound keep their sum") {
  Graph graph;
  const std::array weights{graph.add_parameter({"a", 0.5, 1e-4}), graph.add_parameter({"b", 0.5, 1e-4})};
  for (const double value : {0, 0, 0, 0, 30}) {
    const auto x = graph.add_variable<Gaussian>();
    graph.add_factor(GaussianPrior{value, 1e-6}, x);
    const auto mixture = graph.add_factor(Mixture{{0.5, 0.5}, {0, 30}, {1, 1}}, x);
    for (const std::size_t k : {0, 1}) graph.learn(mixture, Mixture::Learn::weights, weights[k], k);
  }
  const Result result = infer(graph);
  CHECK(result.learned(weights[0]) == support::near(0.8, 1e-9));
  CHECK(result.learned(weights[1]) == support::near(0.2, 1e-9));
}

TEST_CASE("predictions and draws keep their digits when a feature is a Unix time") {
  const Vector steps = Vector::LinSpaced(21, -10, 10);
  const Vector observations = 0.5 * steps;
  for (const double origin : {1.8e9, 1.8e12}) {
    const Matrix times = steps.array() + origin;
    const RegressionFit done =
        fit(RegressionModel(times, observations, Likelihood::gaussian(1),
                            {.priors = GaussianPrior{0, 1e8}, .intercept = GaussianPrior{0, 1e36}}));
    const Matrix later = Matrix::Constant(1, 1, origin + 7);
    const double variance = 1.0 / 21 + 49 / steps.squaredNorm();
    CHECK(done.predict(later).mean[0] == support::near(3.5, 1e-3));
    CHECK(done.predict(later).variance[0] == support::relative(variance, 1e-3));
    CHECK(done.predict_joint(later).covariance(0, 0) == support::relative(variance, 1e-3));
    const Matrix draws = sample(done, 4000, 1);
    CHECK(((draws.row(0) * (origin + 7) + draws.row(1)).array() - 3.5).square().mean() ==
          support::relative(variance, 0.1));
  }
}
