#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/dense.hpp"
#include "support/mimo.hpp"

using namespace cavity;

namespace {

/// The posterior of x ~ N(0, I) given A·x = y exactly, for independent rows.
Estimate given_exactly(const Matrix& matrix, const Vector& observations) {
  const support::DenseGaussian dual(matrix.lazyProduct(matrix.transpose()), observations);
  const Matrix weights = dual.covariance.lazyProduct(matrix);
  return {matrix.transpose().lazyProduct(dual.mean),
          1 - matrix.cwiseProduct(weights).colwise().sum().transpose().array(),
          -0.5 * (observations.dot(dual.mean) + dual.log_determinant +
                  static_cast<double>(matrix.rows()) * std::log(2 * M_PI))};
}

}  // namespace

TEST_CASE("with next to no noise, wide and square models reach the noise-free limit") {
  support::Draws draws(61);
  for (const int columns : {8, 14}) {
    const Matrix matrix = draws.matrix(8, columns);
    const Vector observations = draws.vector(8);
    const Estimate limit = given_exactly(matrix, observations);
    for (const double noise : {1e-23, 1e-28, 1e-100}) {
      INFO(columns, " columns, noise ", noise);
      const LinearModel model(matrix, observations, noise, GaussianPrior{});
      for (const Scheduler& scheduler : built_in_schedulers()) {
        const LinearSolution found = solve(model, scheduler);
        REQUIRE(found.status == Status::converged);
        CHECK(support::gap(found.mean, limit.mean) < 1e-8);
        CHECK((found.variance - limit.variance).norm() < 1e-8);
        CHECK((found.joint(model.likelihood()).mean - limit.mean).norm() < 1e-7);
        CHECK(found.log_evidence.value() == support::near(limit.log_evidence, 1e-8));
      }
      CHECK(support::gap(lmmse(model).mean, limit.mean) < 1e-8);
      const VampSolution shared = solve(VampModel(Svd::of(matrix), observations, noise, GaussianPrior{}));
      CHECK(support::gap(shared.mean, limit.mean) < 1e-8);
      CHECK(shared.log_evidence.value() == support::near(limit.log_evidence, 1e-8));

      // With no imaginary parts the mean is the same.
      const ComplexSolution complex = solve(ComplexLinearModel(
          matrix.cast<Complex>(), observations.cast<Complex>(), noise, ComplexGaussianPrior{}));
      CHECK(support::gap(complex.mean.real(), limit.mean) < 1e-8);
    }
  }
}

TEST_CASE("two equal columns share what they explain, and the others keep the variance of the noise") {
  support::Draws draws(62);
  const Matrix distinct = draws.matrix(9, 3);
  Matrix matrix(9, 4);
  matrix << distinct, distinct.col(2);
  const Vector truth{{1.0, -2.0, 0.5, 0.5}};
  const Vector observations = matrix * truth;
  const support::DenseGaussian fitted(distinct.transpose().lazyProduct(distinct), Vector::Zero(3));
  const double noise = 1e-60;
  const LinearSolution found = solve(LinearModel(matrix, observations, noise, GaussianPrior{}));
  REQUIRE(found.status == Status::converged);
  CHECK(support::gap(found.mean, truth) < 1e-8);
  CHECK(found.variance[0] == support::relative(noise * fitted.covariance(0, 0), 1e-8));
  CHECK(found.variance[3] == support::relative(0.5, 1e-8));
  // The prior's density at (1, −2, 1), whose last part has the variance 2, and six directions of noise.
  const double expected =
      -0.5 * (5.5 + std::log(2) + fitted.log_determinant + 6 * std::log(noise) + 9 * std::log(2 * M_PI));
  CHECK(found.log_evidence.value() == support::near(expected, 1e-8));
  CHECK(support::gap(solve(VampModel(Svd::of(matrix), observations, noise, GaussianPrior{})).mean, truth) <
        1e-8);
}

TEST_CASE("one row with next to no noise does not drown the others") {
  support::Draws draws(63);
  Matrix matrix = draws.matrix(5, 7);
  matrix(0, 2) = 0;
  const Vector observations = draws.vector(5);
  const Vector noise{{1e-80, 1.0, 1.0, 1.0, 1.0}};
  // The other rows' noise is four more unknowns.
  Matrix widened(5, 11);
  widened << matrix, Matrix::Identity(5, 5).rightCols(4);
  const Estimate limit = given_exactly(widened, observations);
  const Estimate found = lmmse(LinearModel(matrix, observations, Noise::diagonal(noise), GaussianPrior{}));
  CHECK(support::gap(found.mean, limit.mean.head(7)) < 1e-7);
  CHECK(support::gap(found.variance, limit.variance.head(7)) < 1e-7);
  CHECK(found.log_evidence == support::near(limit.log_evidence, 1e-7));
}

TEST_CASE("with next to no noise, a sparse signal and symbols are recovered from fewer observations") {
  support::Draws draws(64);
  const Matrix matrix = draws.matrix(12, 20);
  Vector truth = Vector::Zero(20);
  truth.tail(2) << 1.3, -0.7;
  const Constellation qam = Constellation::qam(4);
  for (const double noise : {1e-28, 1e-100}) {
    CAPTURE(noise);
    const LinearSolution found = solve(LinearModel(matrix, matrix * truth, noise, SpikeSlab{.density = 0.1}));
    CHECK(found.status == Status::converged);
    CHECK(support::gap(found.mean, truth) < 1e-9);

    const support::Transmission link(qam, 5, 6, -10 * std::log10(noise), 4, draws);
    for (std::size_t k = 0; k < link.sent.size(); ++k)
      CHECK(link.errors(k, detect(link.receptions[k], qam).indices) == 0);
  }
}

TEST_CASE("a singular process noise may be rounded") {
  support::Draws draws(65);
  const Vector shock{{1 / 6.0, 1 / 3.0}};
  StateSpace space{Matrix{{1, 1}, {0, 1}}, shock.lazyProduct(shock.transpose()), Matrix{{1, 0}}};
  const Matrix readings = draws.matrix(20, 1);
  const Smoothing whole = smooth(SmoothingModel(space, readings, Likelihood::gaussian(1)));
  space.process_noise = Matrix{{0.0277778, 0.0555556}, {0.0555556, 0.111111}};
  CHECK(support::gap(smooth(SmoothingModel(space, readings, Likelihood::gaussian(1))).mean, whole.mean) <
        1e-5);
}
