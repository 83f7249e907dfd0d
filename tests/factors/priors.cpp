#include "cavity/factors/priors.hpp"

#include "cavity/core/error.hpp"
#include "cavity/factors/log_density.hpp"
#include "support/scalar_checks.hpp"

using namespace cavity;
using support::check_against_brute_force;
using support::check_tilted;

namespace {

constexpr long double log_zero = -INFINITY;

long double log_gauss(long double x, long double mean, long double variance) {
  return -(x - mean) * (x - mean) / (2 * variance) - std::log(2 * M_PI * variance) / 2;
}

long double log_sum(long double a, long double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

}  // namespace

TEST_CASE("gaussian and mixture agree with brute force") {
  check_against_brute_force(GaussianPrior{.mean = 1, .variance = 2},
                            [](long double x) { return log_gauss(x, 1, 2); }, {1},
                            {{0, 0}, {0, 3}, {-0.4, 1}});
  const Mixture mixture{.weights = {7, 0, 3}, .means = {-1, 9, 2}, .variances = {0.01, 100, 1}};
  const auto log_mixture = [](long double x) {
    return log_sum(std::log(0.7L) + log_gauss(x, -1, 0.01), std::log(0.3L) + log_gauss(x, 2, 1));
  };
  check_against_brute_force(mixture, log_mixture, {-1, 2}, {{0, 0}, {0, -5}, {-0.9, 0.2}});
  CHECK_FALSE(mixture.tilted({-1, 0}));
}

TEST_CASE("laplace agrees with brute force and knows where it normalises") {
  const Laplace prior{.location = 0.5, .scale = 2};
  check_against_brute_force(prior, [](long double x) { return -std::abs(x - 0.5L) / 2 - std::log(4.0L); },
                            {0.5}, {{0, 0}, {0, 0.49}, {1e-20, -0.3}});
  CHECK_FALSE(prior.tilted({0, 0.5}));
  CHECK_FALSE(prior.tilted({-1e-9, 0}));
}

TEST_CASE("exponential agrees with brute force and knows where it normalises") {
  const Exponential prior{.rate = 0.5};
  check_against_brute_force(prior, [](long double x) { return x < 0 ? log_zero : std::log(0.5L) - x / 2; },
                            {0}, {{0, 0}, {0, 0.49}, {0, -1e6}, {1e-20, 0.1}, {1, -3.49}, {1, -3.51}});
  CHECK_FALSE(prior.tilted({0, 0.5}));
  CHECK_FALSE(prior.tilted({-1e-9, -1}));
}

TEST_CASE("uniform agrees with brute force under any cavity") {
  for (const double width : {1e-6, 0.7, 30.0}) {
    const Uniform prior{.lower = 0, .upper = width};
    check_against_brute_force(
        prior, [&](long double x) { return x <= 0 || x >= width ? log_zero : -std::log(width); }, {0, width},
        {{0, 0}, {0, 40}, {-1, 0}, {-3, -2}, {-50, -750.01}, {-1e-9, 1e3}});
  }
}

TEST_CASE("student-t agrees with brute force where it has two modes too") {
  const StudentT prior{.location = 1, .scale = 0.1, .dof = 5};
  const auto log_t = [](long double x) {
    return -3 * std::log1p((x - 1) * (x - 1) / 0.05L) + std::lgamma(3.0L) - std::lgamma(2.5L) -
           std::log(0.05L * M_PI) / 2;
  };
  check_against_brute_force(prior, log_t, {1},
                            {{0, 0}, Gaussian::from_moments(8, 1), Gaussian::from_moments(900, 1e4)});
  CHECK_FALSE(prior.tilted({0, 1e-9}));
  CHECK_FALSE(StudentT{.dof = 2}.tilted(Gaussian::flat()));
}

TEST_CASE("point masses agree with direct sums") {
  for (const Gaussian cavity :
       {Gaussian{0, 0}, Gaussian{2, 1}, Gaussian{-0.2, 0.5}, Gaussian{0, -3}, Gaussian{30, 40}}) {
    const auto at = [&](double x) { return std::exp(cavity.log_ratio(x, 0)); };
    const auto expect = [&](double mass, double first, double second) {
      const double mean = first / mass;
      return Tilted::anchored(mean, second / mass - mean * mean, std::log(mass / at(mean)));
    };
    const double a = 0.2 * at(-1);
    const double b = 0.5 * at(0.5);
    const double c = 0.3 * at(2);
    const Tilted points = expect(a + b + c, -a + 0.5 * b + 2 * c, a + 0.25 * b + 4 * c);
    check_tilted(Discrete{{-1, 7, 0.5, 2}, {2, 0, 5, 3}}.tilted(cavity), points, 1e-10);
    check_tilted(Mixture{{2, 5, 3}, {-1, 0.5, 2}, {0, 0, 0}}.tilted(cavity), points, 1e-10);

    const Tilted slab = support::brute_force([](long double x) { return log_gauss(x, 1, 3); }, cavity, {1});
    const double weight = 0.2 * std::exp(slab.log_mass()) * at(slab.mean());
    check_tilted(
        SpikeSlab{.density = 0.2, .mean = 1, .variance = 3}.tilted(cavity),
        expect(0.8 + weight, weight * slab.mean(), weight * (slab.variance() + slab.mean() * slab.mean())),
        1e-8);
  }
  CHECK_FALSE(SpikeSlab{.variance = 2}.tilted({-0.5, 0}));
}

TEST_CASE("the floor under point masses follows the problem's scale") {
  for (const double unit : {1e-20, 1.0, 1e20}) {
    const auto tilted =
        Discrete{.values = {-unit, unit}}.tilted(Gaussian::from_moments(500 * unit, 1e-4 * unit * unit));
    CHECK(tilted->mean() == unit);
    CHECK(tilted->variance() == support::relative(1e-16 * unit * unit, 1e-12));
  }
  CHECK(Mixture{{1}, {0}, {1e-30}}.tilted({1, 0})->variance() == support::relative(1e-30, 1e-12));
}

TEST_CASE("a lambda with kinks, jumps, bounds or several modes agrees with brute force") {
  const auto check = [](auto log_factor, const std::vector<long double>& centres,
                        const std::vector<Gaussian>& improper) {
    const LogDensity factor{[=](double x) { return static_cast<double>(log_factor(x)); }};
    check_against_brute_force(factor, log_factor, centres, improper);
  };
  check([](long double x) { return -std::abs(x - 0.301L); }, {0.301L}, {{0, 0}, {0, 0.9}});
  check([](long double x) { return -std::abs(x * x * x); }, {0}, {{0, 0}, {-4, 0.1}});
  check([](long double x) { return x > 0.25L ? 0 : -3.0L; }, {0.25L}, {});
  check([](long double x) { return log_sum(log_gauss(x, -3, 0.01), log_gauss(x, 5, 0.04)); }, {-3, 5},
        {{0, 0}, {-1, -1}});
  check([](long double x) { return log_sum(log_gauss(x, 0, 1e-4), log_gauss(x, 0, 1e8) - 30); }, {0},
        {{0, 0}});
  check([](long double x) { return x > 0 ? 2 * std::log(x) - x : log_zero; }, {0}, {{0, 0}});
}

TEST_CASE("a lambda needs no hint of its units and may be infinite at a bound") {
  for (const double unit : {1e-12, 1e12}) {
    const LogDensity factor{[=](double x) { return -std::abs(x) / unit - std::log(2 * unit); }};
    for (const Gaussian cavity : {Gaussian::flat(), Gaussian::from_moments(unit, unit * unit)}) {
      check_tilted(factor.tilted(cavity), *Laplace{.scale = unit}.tilted(cavity), 1e-9);
    }
  }
  const LogDensity gamma{.log_density = [](double x) { return -0.5 * std::log(x) - x; }, .lower = 0};
  check_tilted(gamma.tilted(Gaussian::flat()), Tilted::anchored(0.5, 0.5, std::lgamma(0.5)), 1e-9);
}

TEST_CASE("a lambda that does not normalise gives nothing and one that gives NaN is an error") {
  const LogDensity laplace{[](double x) { return -std::abs(x); }};
  CHECK_FALSE(laplace.tilted({-1e-6, 0}));
  CHECK_FALSE(laplace.tilted({0, 1.01}));
  CHECK_FALSE(LogDensity{[](double x) { return -std::log1p(x * x); }}.tilted(Gaussian::flat()));
  CHECK_FALSE(LogDensity{[](double /*x*/) { return 0; }}.tilted(Gaussian::flat()));
  CHECK_ERROR(InvalidArgument, "give lower and upper",
              LogDensity{[](double x) { return std::log(x); }}.tilted({1, 1}));
}

TEST_CASE("a lambda may throw where it has no mass, and its own exception passes where it has") {
  const LogDensity tabulated{
      [](double x) { return std::abs(x) < 100 ? -std::abs(x) - std::log(2) : throw std::out_of_range("x"); }};
  for (const Gaussian cavity : {Gaussian::flat(), Gaussian::from_moments(300, 1e6)})
    check_tilted(tabulated.tilted(cavity), *Laplace{}.tilted(cavity), 1e-9);
  CHECK_THROWS_AS(tabulated.tilted(Gaussian::from_moments(95, 4)), std::out_of_range);
}

TEST_CASE("bad parameters are named with their values") {
  CHECK_ERROR(InvalidArgument, "variance is -1", AnyFactor(GaussianPrior{.variance = -1}));
  CHECK_ERROR(InvalidArgument, "mean is nan", AnyFactor(GaussianPrior{.mean = std::nan("")}));
  CHECK_ERROR(InvalidArgument, "weights[1] is -2", AnyFactor(Mixture{{1, -2}, {0, 0}, {1, 1}}));
  CHECK_ERROR(InvalidArgument, "weights are all 0", AnyFactor(Discrete{{1, 2}, {0, 0}}));
  CHECK_ERROR(InvalidArgument, "means has size 1, but must have size 2",
              AnyFactor(Mixture{{1, 2}, {0}, {1, 1}}));
  CHECK_ERROR(InvalidArgument, "density is 1.5", AnyFactor(SpikeSlab{.density = 1.5}));
  CHECK_ERROR(InvalidArgument, "upper is 1, but must be above lower",
              AnyFactor(Uniform{.lower = 1, .upper = 1}));
  CHECK_ERROR(InvalidArgument, "dof is 0", AnyFactor(StudentT{.dof = 0}));
}
