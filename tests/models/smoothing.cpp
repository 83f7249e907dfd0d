#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/conditioned.hpp"
#include "support/dense.hpp"
#include "support/draws.hpp"

using namespace cavity;

TEST_CASE("smoothing Gaussian observations with gaps equals a dense solve, also from a diffuse start") {
  constexpr int steps = 12;
  support::Draws draws(31);
  StateSpace space{draws.matrix(3, 3, 0.6), Vector{{0.5, 0.2, 1}}.asDiagonal(), draws.matrix(2, 3)};
  Matrix observations = draws.matrix(steps, 2);
  observations.row(0).fill(missing);
  observations.row(steps - 1).fill(missing);
  observations(4, 1) = missing;
  for (const bool diffuse : {true, false}) {
    if (!diffuse) space.start = JointBelief{Vector::Ones(3), 4 * Matrix::Identity(3, 3)};
    Matrix precision = Matrix::Zero(3 * steps, 3 * steps);
    Vector linear = Vector::Zero(3 * steps);
    double constant = 0;
    const auto add = [&](const Vector& weights, double value, double variance) {
      precision += weights.lazyProduct(weights.transpose()) / variance;
      linear += weights * value / variance;
      constant -= 0.5 * (value * value / variance + std::log(2 * M_PI * variance));
    };
    for (int k = 0; k < 3 * steps; ++k) {
      const int t = k / 3;
      Vector weights = Vector::Unit(3 * steps, k);
      if (t > 0) weights.segment(3 * (t - 1), 3) = -space.transition.row(k % 3);
      if (t > 0) add(weights, 0, space.process_noise(k % 3, k % 3));
      if (t == 0 && !diffuse) add(weights, 1, 4);
      if (k % 3 == 2 || std::isnan(observations(t, k % 3))) continue;
      weights.setZero().segment(3 * t, 3) = space.observation.row(k % 3);
      add(weights, observations(t, k % 3), 0.3);
    }
    const support::DenseGaussian dense(precision, linear);
    const Smoothing done = smooth(SmoothingModel(space, observations, Likelihood::gaussian(0.3)));
    REQUIRE(done.status == Status::converged);
    CHECK(done.sweeps == 1);
    CHECK(support::gap(done.mean.reshaped<Eigen::RowMajor>(), dense.mean) < 1e-10);
    for (int t = 0; t < steps; ++t)
      CHECK(support::gap(done.covariance[t], dense.covariance.block(3 * t, 3 * t, 3, 3)) < 1e-10);
    CHECK(done.signals[1].mean[4] ==
          support::near(space.observation.row(1).dot(dense.mean.segment(12, 3)), 1e-10));
    CHECK(done.log_evidence.value() ==
          support::near(constant + 0.5 * (linear.dot(dense.mean) - dense.log_determinant +
                                          3 * steps * std::log(2 * M_PI)),
                        1e-10));
  }
}

TEST_CASE("smoothing counts and labels equals the Gaussian process of the same walk") {
  const Vector observations{{1, 0, 0, 1, 1, 1, 0, 1, 1, 1}};
  const auto walk = [](double start) {
    return Matrix(Matrix::NullaryExpr(10, 10, [=](Eigen::Index s, Eigen::Index t) {
      return start + 0.2 * static_cast<double>(std::min(s, t));
    }));
  };
  const Options tight{.tolerance = 1e-9};
  for (const Likelihood& likelihood : {Likelihood::poisson(), Likelihood::probit(), Likelihood::logistic()}) {
    StateSpace space = StateSpace::local_level(0.2);
    const Smoothing diffuse = smooth(SmoothingModel(space, observations, likelihood), tight);
    REQUIRE(diffuse.status == Status::converged);
    CHECK(support::gap(diffuse.signals[0].mean,
                       fit(GaussianProcess(walk(1e7), observations, likelihood), tight).fitted.mean) < 1e-5);

    space.start = JointBelief{Vector::Zero(1), Matrix{{2.0}}};
    const Smoothing done = smooth(SmoothingModel(space, observations, likelihood), tight);
    const GaussianProcessFit process = fit(GaussianProcess(walk(2), observations, likelihood), tight);
    CHECK(support::gap(done.signals[0].observation_mean, process.fitted.observation_mean) < 1e-8);
    CHECK(done.log_evidence.value() == support::near(process.log_evidence.value(), 1e-8));
  }
}

TEST_CASE("an outlier in a short series does not block a diffuse start") {
  const Smoothing robust = smooth(SmoothingModel(StateSpace::local_level(0.1), Vector{{1, 1.1, 9, 1.2, 1}},
                                                 Likelihood::student_t(0.2, 3)));
  REQUIRE(robust.status == Status::converged);
  CHECK(std::abs(robust.mean(2, 0) - 1.15) < 0.1);
}

TEST_CASE("a trend without noise is a line, and one point does not pin it down") {
  const Smoothing line = smooth(
      SmoothingModel(StateSpace::local_trend(0, 0), Vector{{1, 2, 6, missing}}, Likelihood::gaussian(1)));
  CHECK(support::gap(line.signals[0].mean, Vector{{0.5, 3, 5.5, 8}}) < 1e-12);
  const Smoothing loose =
      smooth(SmoothingModel(StateSpace::local_trend(1, 1), Vector{{1, missing}}, Likelihood::gaussian(1)));
  CHECK(loose.status == Status::blocked);
  CHECK(std::isnan(loose.mean(0, 0)));
  CHECK_ERROR(InvalidArgument, "observations(1, 0): poisson",
              SmoothingModel(StateSpace::local_level(1), Vector{{1, 0.5}}, Likelihood::poisson()));
}

TEST_CASE("singular noise and a singular start are smoothed exactly") {
  support::Draws draws(32);
  Matrix weekdays = Matrix::Zero(8, 8);
  weekdays.topLeftCorner(2, 2) << 1, 1, 0, 1;
  weekdays.block(2, 2, 1, 6).fill(-1);
  weekdays.block(3, 2, 5, 5).setIdentity();
  const auto diagonal = [](const Vector& entries) { return Matrix(entries.asDiagonal()); };
  const Matrix reading{{1, 0, 1, 0, 0, 0, 0, 0}};
  const std::vector<StateSpace> spaces{
      {weekdays, diagonal(Vector{{0.1, 0.01, 0.05, 0, 0, 0, 0, 0}}), reading},
      {weekdays, diagonal(Vector::Unit(8, 1) * 1e-6), reading},
      {Matrix{{0.75, 0.25}, {0.25, 0.75}}, Matrix::Ones(2, 2), Matrix{{1, 0}}},
      {diagonal(Vector{{1, 1e-5}}), diagonal(Vector{{0.1, 0}}), Matrix{{1, 1}}},
      {Matrix{{0.5, 1}, {0, 0}}, Matrix{{1, 2}, {2, 4}}, Matrix{{1, 0}}},
      {Matrix{{0.9, 0}, {0, 0}}, diagonal(Vector{{1, 0}}), Matrix{{1, 1}}}};
  for (StateSpace space : spaces) {
    const Eigen::Index size = space.transition.rows();
    for (const int known : {0, 1}) {
      space.start = JointBelief{Vector::Ones(size), Matrix::Identity(size, size)};
      space.start->covariance(1, 1) = 1 - known;
      const SmoothingModel model(space, draws.vector(size > 2 ? 20 : 70), Likelihood::gaussian(0.5));
      const Smoothing done = smooth(model);
      REQUIRE_MESSAGE(done.status == Status::converged, done.reason);
      const support::Conditioned exact(model.graph());
      CHECK(done.log_evidence.value() == support::near(exact.log_evidence, 1e-9));
      for (std::size_t t = 0; t < model.states().size(); t += 6) {
        const JointBelief right = exact.belief({model.states()[t]});
        CHECK(support::gap(done.mean.row(static_cast<int>(t)).transpose(), right.mean) < 1e-9);
        CHECK(support::gap(done.covariance[t], right.covariance) < 1e-9);
      }
    }
  }
}

TEST_CASE("the evidence of a chain settles as either noise goes to nothing") {
  const Vector y = support::Draws(33).vector(30);
  const auto evidence = [&](double process, double reading) {
    return smooth(SmoothingModel(StateSpace::local_trend(process, process), y, Likelihood::gaussian(reading)))
        .log_evidence.value_or(NAN);
  };
  for (const double slight : {1e-30, 1e-60}) {
    CHECK(evidence(1, slight) == support::near(evidence(1, 1e-13), 1e-10));
    // Two such noises are beyond 31 digits, and the run says so.
    const SmoothingModel beyond(StateSpace::local_trend(slight, slight), y, Likelihood::gaussian(1));
    CHECK(support::contains(smooth(beyond).reason, "31 digits"));
  }
  for (const double slight : {1e-18, 1e-20})
    CHECK(evidence(slight, 1) == support::near(evidence(0, 1), 1e-10));
}
