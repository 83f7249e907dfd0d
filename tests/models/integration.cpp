#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"
#include "support/marginalised.hpp"

using namespace cavity;

namespace {

using support::LinearGaussian;
using support::Marginalised;

void check_parameters(const Result& result, const Marginalised& right, double tolerance) {
  REQUIRE(result.status == Status::converged);
  REQUIRE(std::ssize(result.parameters) == right.parameter_mean.size());
  for (Eigen::Index j = 0; j < right.parameter_mean.size(); ++j) {
    INFO(result.parameters[j].name);
    support::check_moments(Gaussian::from_moments(result.parameters[j].mean, result.parameters[j].variance),
                           right.parameter_mean[j], right.parameter_variance[j], tolerance);
  }
  CHECK(std::abs(result.log_evidence.value() - right.log_evidence) < tolerance);
}

void check_moments_of(const Vector& mean, const Vector& variance, const Marginalised& right,
                      double tolerance) {
  for (Eigen::Index k = 0; k < mean.size(); ++k) {
    INFO("value ", k);
    support::check_moments(Gaussian::from_moments(mean[k], variance[k]), right.mean[k],
                           right.covariance(k, k), tolerance);
  }
}

double spread_of(const Vector& y) { return std::sqrt((y.array() - y.mean()).square().mean()); }

/// Eight effects about a level, each read once with a known error. Their spread has a half-normal prior.
struct Schools {
  Vector y{{28, 8, -3, 7, -1, 1, 18, 12}};
  Vector errors{{15, 10, 16, 11, 9, 11, 10, 18}};
  Graph graph;
  Parameter spread = graph.add_parameter({"spread", 1, 0}, GaussianPrior{0, 100});
  std::vector<Variable<Gaussian>> values;
  std::vector<FactorId> readings;

  Schools() {
    const auto level = graph.add_variable<Gaussian>("level");
    graph.add_factor(GaussianPrior{0, 25}, level);
    for (Eigen::Index k = 0; k < y.size(); ++k) {
      values.push_back(graph.add_variable<Gaussian>());
      graph.bind(graph.add_factor(Linear{{1, -1}, 0, 1}, values.back(), level), &Linear::variance, spread,
                 {.exponent = 2});
      readings.push_back(graph.add_factor(GaussianPrior{y[k], errors[k] * errors[k]}, values.back()).id);
    }
  }

  Marginalised right() const {
    return {y, {{1e-5, 80, 150}}, [&](const Vector& at) {
              return LinearGaussian{Matrix::Identity(8, 8),
                                    Matrix::Constant(8, 8, 25) + at[0] * at[0] * Matrix::Identity(8, 8),
                                    errors.cwiseAbs2(), support::log_half_normal(at[0], 10)};
            }};
  }
};

/// A user's own factor, which declares nothing and has no statistic.
struct ShiftedBell {
  double centre = 0;
  std::optional<Tilted> tilted(const Gaussian& cavity) const {
    return GaussianPrior{centre, 1}.tilted(cavity);
  }
};

/// Groups of labels about a level, under one Gamma precision.
Graph labelled_groups(double shape, double rate, int groups) {
  support::Draws draws(4);
  Graph graph;
  const auto level = graph.add_variable<Gaussian>("level");
  const auto precision = graph.add_variable<Gamma>("precision");
  graph.add_factor(GaussianPrior{0, 10}, level);
  graph.add_factor(GammaPrior{shape, rate}, precision);
  for (int k = 0; k < groups; ++k) {
    const auto group = graph.add_variable<Gaussian>();
    graph.add_factor(Normal{}, group, level, precision);
    const double chance = draws.uniform(0.15, 0.85);
    for (int row = 0; row < 30; ++row) graph.add_factor(Logistic{draws.uniform() < chance ? 1 : 0}, group);
  }
  return graph;
}

}  // namespace

TEST_CASE("a spread is integrated out of the beliefs, the joint belief, the scores and the evidence") {
  const Schools schools;
  const Marginalised right = schools.right();
  const Result result = infer(schools.graph);
  check_parameters(result, right, 3e-3);
  CHECK(support::gap(result.joint(schools.values).covariance, right.covariance) < 2e-3);
  for (int k = 0; k < 8; ++k) {
    support::check_moments(result.belief(schools.values[k]), right.mean[k], right.covariance(k, k), 2e-3);
    CHECK(result.leave_one_out(schools.readings[k]).value() == support::near(right.leave_one_out[k], 1e-3));
  }
  CHECK(result.integration.value().unconverged == 0);
  CHECK(result.warnings.empty());
}

TEST_CASE("draws of an integral follow its intervals and quantiles, and go with their parameters") {
  const Schools schools;
  const Result result = infer(schools.graph);
  constexpr int count = 20000;
  const Matrix drawn = result.draw(schools.values, count, 3);
  const Vector spreads = result.draw_parameters(count, 3);
  const auto [lower, upper] = result.interval(schools.values[0], 0.9);
  const auto share = [](const auto& holds) { return static_cast<double>(holds.count()) / count; };
  CHECK(std::abs(share(drawn.col(0).array() < lower) - 0.05) < 0.006);
  CHECK(std::abs(share(drawn.col(0).array() > upper) - 0.05) < 0.006);
  CHECK(std::abs(spreads.mean() - schools.right().parameter_mean[0]) < 0.1);
  CHECK(std::abs(share(spreads.array() > result.parameters[0].upper) - 0.025) < 0.005);
  // Where the spread is slight, the effects are all but equal.
  CHECK((spreads.array() < 0.3).select((drawn.col(0) - drawn.col(1)).array().abs(), 0.0).maxCoeff() < 3);
  CHECK(result.draw(schools.values, 5, 1) == result.draw(schools.values, 5, 1));
}

TEST_CASE("an integral does not depend on the threads, and an observer stops it") {
  const Schools schools;
  const Result one = infer(schools.graph, {.threads = 1});
  CHECK(infer(schools.graph, {.threads = 2}).parameters[0].mean ==
        support::relative(one.parameters[0].mean, 1e-12));
  const Result stopped =
      infer(schools.graph, {.on_sweep = [](const SweepEvent& event) { return event.sweep < 20; }});
  CHECK(stopped.status == Status::stopped);
  CHECK_FALSE(stopped.log_evidence);
  CHECK(stopped.parameters.empty());

  Engine held(schools.graph);
  held.run();
  CHECK(support::contains(held.result().warnings.at(0), "was held at 1"));
}

TEST_CASE("a parameter may stand for a number of a user's own factor, or of one inside another") {
  for (const bool is_wrapped : {false, true}) {
    Graph graph;
    const auto x = graph.add_variable<Gaussian>();
    const Parameter centre = graph.add_parameter({"centre", 0}, GaussianPrior{1, 4});
    graph.add_factor(GaussianPrior{5, 3}, x);
    if (is_wrapped) {
      graph.bind(graph.add_factor(Weighted{GaussianPrior{0, 2}, 2}, x).id, "mean", centre);
    } else {
      graph.bind(graph.add_factor(ShiftedBell{}, x), &ShiftedBell::centre, centre);
    }
    const Result result = infer(graph);
    const ParameterBelief& found = result.parameters.at(0);
    support::check_moments(Gaussian::from_moments(found.mean, found.variance), 3, 2, 2e-3);
    CHECK(found.upper == support::near(3 + 1.959964 * std::numbers::sqrt2, 2e-3));
    support::check_moments(result.belief(x), 3.5, 15.0 / 8, 2e-3);
  }
}

TEST_CASE("both signs of a weight are found") {
  Graph graph;
  const auto x = graph.add_variable<Gaussian>();
  const Parameter weight = graph.add_parameter({"weight", 1}, GaussianPrior{0, 9});
  graph.add_factor(Mixture{{0.5, 0.5}, {-1, 1}, {0.01, 0.01}}, x);
  graph.bind(graph.add_factor(Linear{{1}, 4, 0.01}, x).id, "weights", weight);
  const Result result = infer(graph);
  CHECK(result.integration.value().modes == 2);
  CHECK(std::abs(result.parameters[0].mean) < 0.02);
  CHECK(result.belief(x).variance() == support::near(1, 0.05));
}

TEST_CASE("what cannot be integrated is refused or reported, with its cause") {
  Graph graph;
  const auto x = graph.add_variable<Gaussian>();
  const FactorId prior = graph.add_factor(GaussianPrior{}, x).id;
  CHECK_ERROR(InvalidArgument, "must be one with a density", graph.add_parameter({"p", 1}, Discrete{{1, 2}}));

  const auto with = [&](const ParameterInfo& info, const AnyFactor& density) {
    Graph grown = graph;
    grown.bind(prior, "variance", grown.add_parameter(info, density));
    return infer(grown);
  };
  CHECK_ERROR(InvalidArgument, "give it narrower bounds", with({"p", 1}, GaussianPrior{}));
  CHECK_ERROR(InvalidArgument, "does not integrate", with({"p", 1, 0}, Interval{0}));

  Graph learned = graph;
  learned.bind(prior, "variance", learned.add_parameter({"p", 1, 0}), {.exponent = 2});
  CHECK_ERROR(InvalidGraph, "needs a prior", infer(learned));

  Graph many = graph;
  for (int k = 0; k < 11; ++k) many.add_parameter({"p" + std::to_string(k), 0}, GaussianPrior{});
  CHECK_ERROR(InvalidArgument, "at most 10", infer(many));

  // Equal readings make the evidence grow without bound as their noise shrinks.
  Graph equal = graph;
  const Parameter noise = equal.add_parameter({"noise", 1, 0}, GaussianPrior{});
  for (int k = 0; k < 5; ++k)
    equal.bind(equal.add_factor(GaussianPrior{0.5, 1}, x).id, "variance", noise, {.exponent = 2});
  CHECK_FALSE(succeeded(infer(equal).status));
}

TEST_CASE("a Gamma precision is integrated out, under any proper prior") {
  const Schools schools;
  for (const GammaPrior prior : {GammaPrior{2, 20}, GammaPrior{1, 1}}) {
    Graph graph;
    const auto level = graph.add_variable<Gaussian>();
    const auto precision = graph.add_variable<Gamma>("precision");
    graph.add_factor(GaussianPrior{0, 25}, level);
    graph.add_factor(prior, precision);
    for (int k = 0; k < 8; ++k) {
      const auto value = graph.add_variable<Gaussian>();
      graph.add_factor(Normal{}, value, level, precision);
      graph.add_factor(GaussianPrior{schools.y[k], 4}, value);
    }
    const Marginalised right(schools.y, {{1e-5, 10, 150}}, [&](const Vector& at) {
      const double log_prior =
          prior.shape * std::log(prior.rate * at[0]) - std::log(at[0]) - prior.rate * at[0];
      return LinearGaussian{Matrix::Identity(8, 8),
                            Matrix::Constant(8, 8, 25) + Matrix::Identity(8, 8) / at[0],
                            Vector::Constant(8, 4), log_prior};
    });
    const Result result = infer(graph);
    check_parameters(result, right, 5e-3);
    CHECK(result.belief(precision).mean() == support::relative(right.parameter_mean[0], 2e-3));
  }
}

TEST_CASE("a hierarchy under a vague Gamma prior starts, also as written") {
  for (const double shape : {0.001, 1.0}) {
    INFO("shape ", shape);
    const Graph graph = labelled_groups(shape, shape, 8);
    const Result integrated = infer(graph);
    const Result written = infer(graph, {.structure = Structure::as_written});
    REQUIRE(integrated.status == Status::converged);
    REQUIRE(written.status == Status::converged);
    const auto right = integrated.belief(2).as<Gaussian>();
    support::check_moments(written.belief(2).as<Gaussian>(), right.mean(), right.variance(), 0.15);
  }
  // A value that nothing reads has no variance under such a prior.
  Graph unread;
  const auto value = unread.add_variable<Gaussian>();
  const auto precision = unread.add_variable<Gamma>();
  unread.add_factor(GammaPrior{1, 1}, precision);
  unread.add_factor(Normal{.mean = 0}, value, precision);
  CHECK(infer(unread, {.structure = Structure::as_written}).status == Status::blocked);
  // Integrated, it is Student's t with two degrees of freedom.
  const Result heavy = infer(unread);
  CHECK(support::contains(heavy.warnings.at(0), "may be larger or infinite"));
  CHECK(heavy.interval(value, 0.9).upper == support::relative(2.919986, 3e-3));
}

TEST_CASE("solve integrates the noise and the prior's variance out") {
  support::Draws draws(5);
  const Matrix matrix = draws.matrix(12, 4);
  const Vector y = matrix * draws.vector(4) + draws.vector(12, 0.5);
  LinearModel model(matrix, y, 0.01, GaussianPrior{0, 0.5});
  CHECK_ERROR(InvalidArgument, "nothing to integrate", [&] {
    LinearModel told = model;
    told.integrate();
    return solve(told);
  }());
  model.learn_noise();
  model.learn_prior<GaussianPrior>(GaussianPrior::Learn::variance);
  model.integrate();
  const Marginalised right(y, {{5e-3, 30, 30}, {1e-3, 3e3, 40}}, [&](const Vector& at) {
    const Vector roots = at.cwiseSqrt();
    return LinearGaussian{matrix, at[1] * Matrix::Identity(4, 4), Vector::Constant(12, at[0]),
                          support::log_half_t(roots[0], 1) +
                              support::log_half_t(roots[1], 2.5 * std::sqrt(0.5)) -
                              std::log(4 * roots.prod())};
  });
  const LinearSolution solution = solve(model);
  CHECK(std::abs(solution.log_evidence.value() - right.log_evidence) < 5e-3);
  CHECK(solution.parameters.at(0).mean == support::relative(right.parameter_mean[0], 5e-3));
  check_moments_of(solution.mean, solution.variance, right, 5e-3);
  check_moments_of(solution.tilted_mean, solution.tilted_variance, right, 5e-3);
}

TEST_CASE("regress integrates an unknown noise out of its coefficients, predictions and scores") {
  support::Draws draws(6);
  const Matrix features = draws.matrix(14, 2);
  const Vector y = features * Vector{{1, -2}} + draws.vector(14, 0.7);
  const Marginalised right(y, {{0.1, 20, 80}}, [&](const Vector& at) {
    return LinearGaussian{features, 4 * Matrix::Identity(2, 2), Vector::Constant(14, at[0] * at[0]),
                          support::log_half_t(at[0], spread_of(y))};
  });
  const RegressionFit done =
      fit(RegressionModel(features, y, Likelihood::unknown_gaussian(), {.priors = GaussianPrior{0, 4}}));
  check_parameters(done, right, 5e-3);
  CHECK(support::gap(done.covariance, right.covariance) < 2e-3);
  CHECK(support::gap(done.leave_one_out, right.leave_one_out) < 3e-3);
  CHECK(done.fitted.observation_variance[0] - done.fitted.variance[0] ==
        support::relative(right.parameter_variance[0] + std::pow(right.parameter_mean[0], 2), 2e-3));
}

TEST_CASE("a Gaussian process integrates its variance and its length scale out") {
  support::Draws draws(7);
  const Matrix inputs = Vector::LinSpaced(11, 0, 5);
  const Matrix seen = inputs.topRows(10);
  const Vector y = seen.col(0).array().sin().matrix() + draws.vector(10, 0.2);
  const double scale = 2.5 * std::sqrt(y.squaredNorm() / 10 + 0.04);
  const double distance = std::numbers::sqrt2 * spread_of(seen);
  const Marginalised right(y, {{0.05, 100, 36}, {0.03, 20, 45}}, [&](const Vector& at) {
    return LinearGaussian{
        Matrix::Identity(10, 11), rbf_kernel(inputs, inputs, at[0] * at[0], at[1]),
        Vector::Constant(10, 0.04),
        support::log_half_t(at[0], scale) + std::log(at[1] / distance / distance) - at[1] / distance};
  });
  const RbfFit done = fit(RbfProcess(seen, y, Likelihood::gaussian(0.04)));
  check_parameters(done, right, 0.05);
  check_moments_of(done.fitted.mean, done.fitted.variance, right, 5e-3);
  const Prediction prediction = done.predict(inputs);
  check_moments_of(prediction.mean, prediction.variance, right, 5e-3);
  CHECK(support::gap(done.leave_one_out, right.leave_one_out) < 0.02);
  CHECK_ERROR(InvalidArgument, "the noise must be given",
              GaussianProcess(Matrix::Identity(10, 10), y, Likelihood::unknown_gaussian()));
}

TEST_CASE("smoothing integrates the variances of a level and of its readings out") {
  constexpr int steps = 14;
  support::Draws draws(8);
  const Matrix sums = Matrix::Ones(steps, steps).triangularView<Eigen::Lower>();
  const Vector y = sums * draws.vector(steps, 0.6) + draws.vector(steps, 0.8);
  const Marginalised right(y, {{2e-4, 15, 45}, {2e-4, 15, 45}}, [&](const Vector& at) {
    Vector changes = Vector::Constant(steps, at[1] * at[1]);
    changes[0] = 9;
    return LinearGaussian{Matrix::Identity(steps, steps),
                          Matrix(sums * changes.asDiagonal()).lazyProduct(sums.transpose()),
                          Vector::Constant(steps, at[0] * at[0]),
                          support::log_half_t(at[0], spread_of(y)) +
                              support::log_half_t(at[1], spread_of(y) * std::sqrt(10.0 / 9))};
  });
  StateSpace space = StateSpace::local_level(0);
  space.start = {Vector::Zero(1), Matrix{{9.0}}};
  space.unknown = {{"level", {0}}};
  const Smoothing done = smooth(SmoothingModel(space, y, Likelihood::unknown_gaussian()));
  check_parameters(done, right, 0.01);
  check_moments_of(done.signals[0].mean, done.signals[0].variance, right, 0.01);
  space.unknown = {{"slope", {1}}};
  CHECK_ERROR(InvalidArgument, "an element of slope is 1", SmoothingModel(space, y, Likelihood::gaussian(1)));
}

TEST_CASE(
    "a mixed model with intercepts, slopes and noise agrees with a grid, and predicts for a new group") {
  constexpr int rows = 12;
  support::Draws draws(9);
  const Vector x = draws.vector(rows);
  const Vector effects = draws.vector(6);
  // The values are the intercept, the coefficient, three intercepts, three slopes, and a new group's two.
  Matrix design = Matrix::Zero(rows, 10);
  std::vector<std::string> labels;
  for (int row = 0; row < rows; ++row) {
    labels.push_back(std::to_string(row % 3));
    design(row, 0) = design(row, 2 + row % 3) = 1;
    design(row, 1) = design(row, 5 + row % 3) = x[row];
  }
  const Vector y = design.middleCols(2, 6) * effects + draws.vector(rows, 0.5);
  const Marginalised right(y, {{0.01, 5, 14}, {0.01, 5, 14}, {0.1, 4, 14}}, [&](const Vector& at) {
    const Vector deviations{{2, 2, at[0], at[0], at[0], at[1], at[1], at[1], at[0], at[1]}};
    return LinearGaussian{design, deviations.cwiseAbs2().asDiagonal(), Vector::Constant(rows, at[2] * at[2]),
                          support::log_half_normal(at[0], 1) + support::log_half_normal(at[1], 1) +
                              support::log_half_normal(at[2], 1)};
  });
  const GaussianPrior wide{0, 4};
  const MixedFit done = fit(MixedModel(
      {x, {"x"}, {{"g", labels}, {"g", labels, "x", x}}}, y, Likelihood::unknown_gaussian(),
      {.priors = {
           {"intercept", wide}, {"x", wide}, {"spreads", GaussianPrior{}}, {"noise", GaussianPrior{}}}}));
  check_parameters(done, right, 0.15);
  support::check_moments(done.belief(done.model().fixed_effects()[1]), right.mean[1], right.covariance(1, 1),
                         0.05);
  CHECK(support::gap(done.leave_one_out(), right.leave_one_out) < 0.1);

  const std::vector<std::string> asked{"1", "new"};
  const Vector two = Vector::Constant(2, 2);
  const MixedPrediction prediction = done.predict({two, {"x"}, {{"g", asked}, {"g", asked, "x", two}}});
  CHECK(prediction.unseen == 1);
  const Matrix weights{{1, 2, 0, 1, 0, 0, 2, 0, 0, 0}, {1, 2, 0, 0, 0, 0, 0, 0, 1, 2}};
  for (int k = 0; k < 2; ++k) {
    const Vector row = weights.row(k);
    support::check_moments(Gaussian::from_moments(prediction.mean[k], prediction.variance[k]),
                           row.dot(right.mean), row.dot(right.covariance.lazyProduct(row)), 0.08);
  }
}

TEST_CASE("equal rows of a mixed model share a site, and keep their evidence and their scores") {
  // One intercept, so that plain quadrature is the reference.
  const Vector counts{{0, 3, 1, 7, 2}};
  const Vector sizes{{4, 5, 2, 9, 6}};
  for (const bool is_poisson : {false, true}) {
    MixedDesign design{Matrix(5, 0)};
    (is_poisson ? design.exposure : design.trials) = sizes;
    const MixedModel model(design, counts, is_poisson ? Likelihood::poisson() : Likelihood::logistic(),
                           {.priors = {{"intercept", GaussianPrior{}}}});
    CHECK(model.graph().factor_count() == 3);
    const auto log_evidence = [&](int without) {
      double total = 0;
      for (int node = -600; node <= 600; ++node) {
        const double z = node / 100.0;
        double log_term = -0.5 * z * z;
        for (int row = 0; row < 5; ++row) {
          const double k = counts[row];
          const double n = sizes[row];
          if (row == without) continue;
          log_term +=
              k * z - std::lgamma(k + 1) +
              (is_poisson ? k * std::log(n) - n * std::exp(z)
                          : std::lgamma(n + 1) - std::lgamma(n - k + 1) - n * std::log1p(std::exp(z)));
        }
        total += std::exp(log_term) / 100 / std::sqrt(2 * std::numbers::pi);
      }
      return std::log(total);
    };
    const MixedFit done = fit(model);
    CHECK(done.log_evidence.value() == support::near(log_evidence(-1), 1e-8));
    for (int row = 0; row < 5; ++row)
      CHECK(done.leave_one_out()[row] == support::near(log_evidence(-1) - log_evidence(row), 1e-8));
  }
}
