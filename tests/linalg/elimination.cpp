#include "cavity/linalg/elimination.hpp"

#include <doctest/doctest.h>

#include <vector>

#include "cavity/linalg/double_double.hpp"

using namespace cavity::detail;

namespace {

/// The lower triangle of min(i, j) + 1, whose Cholesky factor is all ones, and whose inverse is the second
/// difference.
template <class Real>
struct RandomWalk {
  explicit RandomWalk(std::size_t n) : entries(n * n), thresholds(n, 1e-6), matrix{entries.data(), n} {
    for (std::size_t j = 0; j < n; ++j) std::fill_n(&matrix(j, j), n - j, static_cast<double>(j + 1));
  }

  double at(std::size_t i, std::size_t j) const { return static_cast<double>(matrix(i, j)); }

  std::vector<Real> entries;
  std::vector<double> thresholds;
  Block<Real> matrix;
};

}  // namespace

TEST_CASE_TEMPLATE("elimination leaves the Schur complement, and then the inverse", Real, double,
                   DoubleDouble) {
  for (const std::size_t n : {std::size_t{5}, blas_from, std::size_t{75}}) {
    CAPTURE(n);
    RandomWalk<Real> walk(n);
    const std::size_t half = n / 2;
    REQUIRE(eliminate(walk.matrix, n, half, walk.thresholds.data()) == Pivots::definite);
    for (std::size_t j = half; j < n; ++j) CHECK(walk.at(n - 1, j) == static_cast<double>(j + 1 - half));

    REQUIRE(eliminate(walk.matrix.at(half, half), n - half, n - half, walk.thresholds.data()) ==
            Pivots::definite);
    invert_from_cholesky(walk.matrix, n);
    for (std::size_t j = 0; j + 2 < n; ++j) {
      CHECK(walk.at(j, j) == 2);
      CHECK(walk.at(j + 1, j) == -1);
      CHECK(walk.at(n - 1, j) == 0);
    }
  }
}

TEST_CASE_TEMPLATE("elimination tells a weak pivot from a negative one", Real, double, DoubleDouble) {
  for (const std::size_t n : {5, 75}) {
    for (const double pivot : {1e-8, -0.5}) {
      RandomWalk<Real> walk(n);
      walk.matrix(n - 1, n - 1) += pivot - 1;
      CHECK(eliminate(walk.matrix, n, n, walk.thresholds.data()) ==
            (pivot > 0 ? Pivots::weak : Pivots::indefinite));
    }
  }
}

TEST_CASE("extended arithmetic keeps thirty digits") {
  const DoubleDouble near_one = DoubleDouble(1) + 0x1p-40;
  CHECK(static_cast<double>(near_one * near_one - 1 - 0x1p-39) == 0x1p-80);
  CHECK(std::abs(static_cast<double>(DoubleDouble(1) / 3 * 3 - 1)) < 1e-30);
  const DoubleDouble root = sqrt(DoubleDouble(2));
  CHECK(std::abs(static_cast<double>(root * root - 2)) < 1e-30);
}
