#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

TEST_CASE("VAMP under a Gaussian prior has the exact mean, mean variance and evidence") {
  support::Draws draws(51);
  for (const int rows : {5, 8, 12, 13}) {
    Matrix matrix = draws.matrix(rows, 8);
    if (rows < 13) matrix.col(3) = matrix.col(2);
    const Vector observations = draws.vector(rows);
    const LinearSolution exact = solve(LinearModel(matrix, observations, 0.2, GaussianPrior{1, 3}));
    const VampSolution shared = solve(VampModel(Svd::of(matrix), observations, 0.2, GaussianPrior{1, 3}));
    REQUIRE(shared.status == Status::converged);
    CHECK(support::gap(shared.mean, exact.mean) < 1e-10);
    CHECK(shared.variance.mean() == support::relative(exact.variance.mean(), 1e-10));
    CHECK(shared.log_evidence.value() == support::near(exact.log_evidence.value(), 1e-10));
  }
}

TEST_CASE("VAMP recovers a sparse signal from an SVD or an operator, and learns what it is not told") {
  support::Draws draws(52);
  const Matrix matrix = draws.matrix(150, 300);
  Vector truth = Vector::Zero(300);
  truth.head(30) = draws.vector(30);
  const Vector observations = matrix * truth + draws.vector(150, 0.2);
  const Svd svd = Svd::of(matrix);
  const auto error = [&](const Vector& mean) { return (mean - truth).squaredNorm(); };
  const double full = error(solve(LinearModel(matrix, observations, 0.04, SpikeSlab{})).mean);
  const VampSolution told = solve(VampModel(svd, observations, 0.04, SpikeSlab{}));
  const VampSolution blind = solve(VampModel(svd, observations));
  CHECK(told.status == Status::converged);
  CHECK(blind.status == Status::converged);
  CHECK(error(told.mean) < 1.26 * full);
  CHECK(error(blind.mean) < 1.26 * full);
  CHECK(blind.graph().parameters()[0].value == support::relative(0.04, 0.3));
  CHECK(solve(VampModel(svd, observations, 0.04, StudentT{0, 0.01, 1})).status == Status::converged);

  const Matrix rotated = svd.values.asDiagonal() * svd.v.transpose();
  Operator rows{150, 300,
                [&](std::span<const double> x, std::span<double> out) {
                  Vector::Map(out.data(), 150) = rotated * Vector::Map(x.data(), 300);
                },
                [&](std::span<const double> y, std::span<double> out) {
                  Vector::Map(out.data(), 300) = rotated.transpose() * Vector::Map(y.data(), 150);
                },
                svd.values};
  CHECK(support::gap(solve(VampModel(rows, svd.u.transpose() * observations, 0.04, SpikeSlab{})).mean,
                     told.mean) < 1e-7);
  rows.row_norms = {};
  CHECK_ERROR(InvalidArgument, "rows must be orthogonal", VampModel(rows, observations));
}

TEST_CASE("VAMP does not claim to know what the matrix sees faintly, or not at all") {
  support::Draws draws(53);
  for (const int rows : {30, 60}) {
    Matrix matrix = draws.matrix(rows, 40);
    const Vector observations = matrix.rightCols(3) * draws.vector(3) + draws.vector(rows, 0.01);
    matrix.col(0).setZero();
    matrix.col(1) *= 1e-3;
    const LinearSolution exact = solve(LinearModel(matrix, observations, 1e-4, GaussianPrior{1, 3}));
    const VampSolution dense = solve(VampModel(Svd::of(matrix), observations, 1e-4, GaussianPrior{1, 3}));
    CHECK(support::gap(dense.mean, exact.mean) < 1e-8);
    CHECK(support::gap(dense.variance.cwiseQuotient(exact.variance), Vector::Ones(40)) < 1e-8);

    const VampSolution sparse =
        solve(VampModel(Svd::of(matrix), observations, 1e-4, SpikeSlab{.density = 0.1}));
    CHECK(sparse.variance[0] == support::relative(0.1, 1e-12));
    REQUIRE(sparse.warnings.size() == 1);
    CHECK(support::contains(sparse.warnings[0], "x1 least"));
  }

  const Operator first_two{
      2, 3, [](std::span<const double> x, std::span<double> out) { std::copy_n(x.begin(), 2, out.begin()); },
      [](std::span<const double> y, std::span<double> out) {
        std::ranges::copy(y, out.begin());
        out[2] = 0;
      }};
  const VampSolution masked = solve(VampModel(first_two, Vector{{2.0, 4.0}}, 1, GaussianPrior{}));
  CHECK(support::gap(masked.mean, Vector{{1.0, 2.0, 0.0}}) < 1e-12);
  CHECK(support::gap(masked.variance, Vector{{0.5, 0.5, 1.0}}) < 1e-12);
}
