#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/dense.hpp"
#include "support/draws.hpp"

using namespace cavity;

TEST_CASE("a Gaussian process with Gaussian noise is the dense one") {
  support::Draws draws(21);
  Matrix inputs = draws.matrix(30, 2);
  inputs.row(1) = inputs.row(0);
  const Matrix elsewhere = draws.matrix(4, 2);
  const Vector observations = draws.vector(30);
  const Matrix kernel = rbf_kernel(inputs, inputs, 2, 1.5);
  const Matrix cross = rbf_kernel(elsewhere, inputs, 2, 1.5);
  CHECK(cross(1, 2) ==
        support::relative(2 * std::exp(-(elsewhere.row(1) - inputs.row(2)).squaredNorm() / 4.5), 1e-14));
  const GaussianProcessFit done =
      fit(GaussianProcess(kernel, observations, Likelihood::gaussian(0.1), {.mean = 3}));

  const Vector centred = observations.array() - 3;
  const support::DenseGaussian dense(kernel + 0.1 * Matrix::Identity(30, 30), centred);
  const Matrix prior = rbf_kernel(elsewhere, elsewhere, 2, 1.5);
  const JointBelief joint = done.predict_joint(cross, prior);
  CHECK(support::gap(joint.mean, Vector(cross.lazyProduct(dense.mean).array() + 3)) < 1e-10);
  CHECK(support::gap(joint.covariance,
                     prior - Matrix(cross.lazyProduct(dense.covariance)).lazyProduct(cross.transpose())) <
        1e-10);
  CHECK(done.log_evidence.value() ==
        support::near(-0.5 * (centred.dot(dense.mean) + dense.log_determinant + 30 * std::log(2 * M_PI)),
                      1e-10));
  const double left_out = 0.5 * (std::log(dense.covariance(5, 5) / (2 * M_PI)) -
                                 dense.mean[5] * dense.mean[5] / dense.covariance(5, 5));
  CHECK(done.leave_one_out[5] == support::near(left_out, 1e-9));
}

TEST_CASE("a linear kernel, which is singular, gives regression's answer") {
  support::Draws draws(22);
  Matrix features = draws.matrix(40, 3);
  features.row(7).setZero();
  const Vector labels = (features.col(0) + draws.vector(40)).cwiseSign();
  Vector weights = Vector::Ones(40);
  weights.head(2) << 0, 2.5;
  const Options tight{.tolerance = 1e-10};
  const RegressionFit primal =
      fit(RegressionModel(features, labels, Likelihood::logistic(), {.weights = weights}), tight);
  const GaussianProcessFit dual = fit(GaussianProcess(features.lazyProduct(features.transpose()), labels,
                                                      Likelihood::logistic(), {.weights = weights}),
                                      tight);
  REQUIRE(dual.status == Status::converged);
  CHECK(dual.log_evidence.value() == support::near(primal.log_evidence.value(), 1e-9));
  CHECK(support::gap(dual.fitted.mean, primal.fitted.mean) < 1e-8);
  CHECK(support::gap(dual.fitted.variance, primal.fitted.variance) < 1e-8);
  CHECK(support::gap(dual.leave_one_out, primal.leave_one_out) < 1e-8);
}

TEST_CASE(
    "the evidence's gradient matches differences, and predictions the beliefs, under sites of any sign") {
  support::Draws draws(23);
  const Matrix inputs = draws.matrix(30, 1);
  Vector readings = inputs.col(0).array().sin() + draws.vector(30, 0.2).array();
  readings[4] += 2;
  for (const bool robust : {false, true}) {
    const auto model = [&](double length) {
      return GaussianProcess(rbf_kernel(inputs, inputs, 2, length),
                             robust ? readings : Vector(readings.cwiseSign()),
                             robust ? Likelihood::student_t(0.2, 3) : Likelihood::probit());
    };
    const Options tight{.tolerance = 1e-10};
    const GaussianProcessFit done = fit(model(1), tight);
    REQUIRE(done.status == Status::converged);
    CHECK(std::ranges::any_of(done.sites, &Gaussian::is_negative) == robust);
    const Matrix change = rbf_kernel(inputs, inputs, 2, 1 + 1e-5) - rbf_kernel(inputs, inputs, 2, 1 - 1e-5);
    const double rise =
        fit(model(1 + 1e-5), tight).log_evidence.value() - fit(model(1 - 1e-5), tight).log_evidence.value();
    CHECK(done.kernel_gradient().cwiseProduct(change).sum() == support::relative(rise, 1e-6));

    const Matrix kernel = rbf_kernel(inputs, inputs, 2, 1);
    for (const GaussianProcessFit& any : {done, fit(model(1), {.policy = Continuation{}})}) {
      const Prediction again = any.predict(kernel, kernel.diagonal());
      CHECK(support::gap(again.mean, any.fitted.mean) < 1e-9);
      CHECK(support::gap(again.variance, any.fitted.variance) < 1e-9);
    }
  }
  CHECK_ERROR(InvalidArgument, "kernel(1, 1) is -1",
              GaussianProcess(Matrix{{1, 0}, {0, -1}}, Vector::Ones(2), Likelihood::probit()));
}

TEST_CASE("labels that no function could give never converge") {
  for (const int size : {2, 30}) {
    Vector labels = Vector::Ones(size);
    labels[0] = 0;
    const GaussianProcess model(Matrix::Ones(size, size), labels, Likelihood::one_bit());
    for (const Scheduler& scheduler : built_in_schedulers())
      CHECK_FALSE(succeeded(fit(model, scheduler).status));
  }
}

TEST_CASE("a rounded kernel gives the answer of the whole one, and an indefinite one is refused") {
  support::Draws draws(24);
  const Matrix inputs = draws.matrix(60, 1, 3);
  const Vector labels = (inputs.col(0).array().sin() + draws.vector(60, 0.5).array()).sign();
  const Matrix kernel = rbf_kernel(inputs, inputs, 1, 2);
  const GaussianProcessFit whole = fit(GaussianProcess(kernel, labels, Likelihood::probit()));
  for (const Matrix& rounded :
       {Matrix(kernel.cast<float>().cast<double>()), Matrix((1e6 * kernel).array().round() / 1e6)}) {
    const GaussianProcessFit done = fit(GaussianProcess(rounded, labels, Likelihood::probit()));
    CHECK(done.log_evidence.value() == support::near(whole.log_evidence.value(), 1e-5));
    CHECK(support::gap(done.predict(rounded, rounded.diagonal()).mean, whole.fitted.mean) < 1e-4);
    CHECK(sample({labels, rounded}, 50, 1).cwiseAbs().maxCoeff() < 6);
  }
  CHECK_ERROR(InvalidArgument, "positive semi-definite",
              GaussianProcess(kernel - 1e-3 * Matrix::Identity(60, 60), labels, Likelihood::probit()));
}

TEST_CASE("noise below a kernel's rounding interpolates, unless the rounding is as large as the signal") {
  const Matrix inputs = Vector::LinSpaced(40, 0, 10);
  const Matrix between = Vector::LinSpaced(7, 0.3, 9.1);
  const Vector readings = inputs.array().sin();
  const Matrix kernel = rbf_kernel(inputs, inputs, 1, 2);
  const Matrix single = kernel.cast<float>().cast<double>();
  for (const auto& [given, error] : {std::pair(kernel, 1e-6), std::pair(single, 1e-3)}) {
    const GaussianProcessFit done = fit(GaussianProcess(given, readings, Likelihood::gaussian(1e-100)));
    REQUIRE(done.status == Status::converged);
    REQUIRE(done.warnings.size() == 1);
    CHECK(support::contains(done.warnings[0], "diagonal was raised"));
    CHECK(support::gap(done.predict(rbf_kernel(between, inputs, 1, 2), Vector::Ones(7)).mean,
                       Vector(between.array().sin())) < error);
  }
  const GaussianProcessFit lost = fit(GaussianProcess(1e8 * single, readings, Likelihood::gaussian(0.01)));
  CHECK(lost.status == Status::blocked);
  CHECK(support::contains(lost.reason, "the kernel's digits"));
}

TEST_CASE("a kernel with a large term gives the answer of regression on its features") {
  support::Draws draws(25);
  // Whole numbers, so that the kernel is exact.
  Matrix features = (4 * draws.matrix(80, 3)).array().round();
  features.col(1) = (3e5 + 1e5 * draws.vector(80).array()).round();
  features.col(2).setOnes();
  const Vector labels = (features.col(0) + draws.vector(80, 4)).cwiseSign();
  const Options tight{.tolerance = 1e-9};
  const RegressionFit primal = fit(RegressionModel(features, labels, Likelihood::probit()), tight);
  const GaussianProcessFit dual =
      fit(GaussianProcess(features.lazyProduct(features.transpose()), labels, Likelihood::probit()), tight);
  REQUIRE(dual.status == Status::converged);
  CHECK(dual.log_evidence.value() == support::near(primal.log_evidence.value(), 1e-9));
  CHECK(support::gap(dual.fitted.mean, primal.fitted.mean) < 1e-8);
  CHECK(support::gap(dual.fitted.variance, primal.fitted.variance) < 1e-8);
}
