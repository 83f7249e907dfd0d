#include <array>
#include <cmath>
#include <numbers>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"

using namespace cavity;

TEST_CASE("ordinal regression agrees with a grid over its coefficient and cut points") {
  const Matrix features{{-1.5}, {-1}, {-0.5}, {0}, {0}, {0.3}, {0.5}, {1}, {1.2}, {2}, {-0.2}, {0.8}};
  const Vector levels{{0, 0, 1, 0, 1, 2, 1, 1, 2, 2, 1, 1}};
  const RegressionFit done =
      fit(RegressionModel(features, levels, Likelihood::ordinal(), {.intercept = GaussianPrior{}}));
  CHECK(done.names({"x"}) == std::vector<std::string>{"x", "cut[0|1]", "cut[1|2]"});

  const auto chance = [](const std::array<double, 3>& point, double x, double level) {
    const auto below = [&](double cut) { return std::erfc((point[0] * x - cut) / std::numbers::sqrt2) / 2; };
    return (level == 2 ? 1 : below(point[level == 0 ? 1 : 2])) -
           (level == 0 ? 0 : below(point[level == 1 ? 1 : 2]));
  };
  std::array<double, 3> sums{};
  double total = 0;
  double middle = 0;
  const auto node = [](int k) { return 0.25 * (k - 14); };
  for (int a = 0; a < 29; ++a) {
    for (int b = 0; b < 29; ++b) {
      for (int c = b + 1; c < 29; ++c) {
        const std::array point{node(a), node(b), node(c)};
        double weight = std::exp(-(point[0] * point[0] + point[1] * point[1] + point[2] * point[2]) / 2);
        for (Eigen::Index i = 0; i < levels.size(); ++i) weight *= chance(point, features(i, 0), levels[i]);
        total += weight;
        for (std::size_t k = 0; k < 3; ++k) sums[k] += weight * point[k];
        middle += weight * chance(point, features(0, 0), 1);
      }
    }
  }
  for (Eigen::Index k = 0; k < 3; ++k) CHECK(std::abs(done.mean[k] - sums[k] / total) < 0.01);
  CHECK(std::abs(done.fitted.probabilities(0, 1) - middle / total) < 0.01);
}

TEST_CASE("categories count from zero, with no gap") {
  const Matrix features{{1}, {2}, {3}};
  CHECK_ERROR(InvalidArgument, "level 1 is never observed",
              RegressionModel(features, Vector{{0, 2, 2}}, Likelihood::ordinal()));
  CHECK_ERROR(InvalidArgument, "a whole number from 0 to 1",
              MixedModel({features}, Vector{{0, 1, 2}}, Likelihood::softmax({"bus", "car"})));
}
