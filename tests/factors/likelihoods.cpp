#include "cavity/factors/likelihoods.hpp"

#include "cavity/core/error.hpp"
#include "cavity/factors/log_density.hpp"
#include "cavity/factors/priors.hpp"
#include "support/draws.hpp"
#include "support/scalar_checks.hpp"

using namespace cavity;
using support::check_against_brute_force;

namespace {

long double log_cdf(long double x) {
  if (x > -100) return std::log(std::erfc(-x / std::sqrt(2.0L)) / 2);
  const long double r = 1 / (x * x);
  return -x * x / 2 - std::log(-x * std::sqrt(2 * M_PI)) + std::log1p(-r + 3 * r * r - 15 * r * r * r);
}

long double log_logistic(long double x) {
  return x < 0 ? x - std::log1p(std::exp(x)) : -std::log1p(std::exp(-x));
}

/// The factor and its cavity are drawn as a hierarchical model has them. The site is compared as well, since
/// under a narrow cavity it is a small difference of two precisions.
template <class Factor>
void check_usual_cavity(const Factor& factor, const std::function<long double(long double)>& log_factor,
                        double mean, double deviation) {
  INFO(Factor::name, " at the mean ", mean, " and the deviation ", deviation);
  const Gaussian cavity = Gaussian::from_moments(mean, deviation * deviation);
  const auto tilted = factor.tilted(cavity);
  REQUIRE(tilted);
  const Tilted expected = support::brute_force(log_factor, cavity, {tilted->mean()});
  support::check_tilted(tilted, expected, 1e-10);
  const Gaussian site = expected.belief() / cavity;
  CHECK(std::abs((tilted->belief() / cavity).precision - site.precision) <=
        1e-8 * std::abs(site.precision) + 1e-13 * cavity.precision);
}

/// The same density as a user's own, which always takes the adaptive quadrature.
template <class Factor>
void check_beside_quadrature(const Factor& factor, double mean) {
  for (double deviation = 1e-4; deviation < 1e3; deviation *= 1.5) {
    INFO(Factor::name, " at the mean ", mean, " and the deviation ", deviation);
    const Gaussian cavity = Gaussian::from_moments(mean, deviation * deviation);
    const LogDensity general{[&](double x) { return factor.log_density(x); }};
    support::check_tilted(factor.tilted(cavity), general.tilted(cavity).value(), 2e-12);
  }
}

}  // namespace

TEST_CASE("probit and logistic agree with brute force under sloping flat cavities too") {
  check_against_brute_force(Probit{1}, log_cdf, {0}, {{0, -0.01}, {0, -30}, {1e-18, -2}});
  check_against_brute_force(Logistic{0}, [](long double x) { return log_logistic(-x); }, {0},
                            {{0, 0.5}, {1e-12, 0}});
  CHECK_FALSE(Probit{1}.tilted({0, 0}));
  CHECK_FALSE(Probit{1}.tilted({-0.1, -3}));
  CHECK_FALSE(Logistic{0}.tilted({0, 1}));
}

TEST_CASE("a sharp binomial and a large count agree with brute force") {
  const long double ways = std::lgamma(4001.0L) - std::lgamma(2801.0L) - std::lgamma(1201.0L);
  check_against_brute_force(Binomial{2800, 4000},
                            [&](long double x) { return ways + 2800 * log_cdf(x) + 1200 * log_cdf(-x); },
                            {0.5}, {{0, 0}, {-100, 3}});
  for (const std::int64_t count : {0, 3, 50000, 100000000}) {
    const auto k = static_cast<long double>(count);
    check_against_brute_force(Poisson{count},
                              [=](long double x) { return k * x - std::exp(x) - std::lgamma(k + 1); }, {0},
                              {{0, 0.5}});
  }
  CHECK_FALSE(Poisson{0}.tilted({0, 0}));
}

TEST_CASE("the usual cavities agree with brute force, in their sites too") {
  support::Draws draws(1);
  for (const double deviation : {0.01, 0.06, 0.3, 1.0, 2.0}) {
    const double mean = draws.uniform(-3, 3);
    check_usual_cavity(Logistic{1}, log_logistic, mean, deviation);

    const auto trials = static_cast<std::int64_t>(draws.log_uniform(2, 5000));
    const auto count = static_cast<std::int64_t>(draws.log_uniform(1, static_cast<double>(trials))) - 1;
    const auto n = static_cast<long double>(trials);
    const auto k = static_cast<long double>(count);
    const long double ways = std::lgamma(n + 1) - std::lgamma(k + 1) - std::lgamma(n - k + 1);
    for (const Link link : {Link::logistic, Link::probit}) {
      const auto log_link = link == Link::probit ? log_cdf : log_logistic;
      check_usual_cavity(
          Binomial{count, trials, link},
          [&](long double x) { return ways + k * log_link(x) + (n - k) * log_link(-x); }, mean, deviation);
    }
    check_usual_cavity(
        Poisson{count, 3},
        [&](long double x) { return k * (x + std::log(3.0L)) - 3 * std::exp(x) - std::lgamma(k + 1); }, mean,
        deviation);
    check_usual_cavity(
        StudentT{.scale = 0.5, .dof = 4},
        [](long double x) { return std::log(0.75L) - 2.5L * std::log1p(x * x); }, mean, deviation);
  }
}

TEST_CASE("the short rule meets the adaptive one without a jump, from narrow cavities to wide ones") {
  for (const double mean : {-9.0, -0.4, 3.0}) {
    check_beside_quadrature(Logistic{0}, mean);
    check_beside_quadrature(Binomial{0, 300, Link::logistic}, mean);
    check_beside_quadrature(Binomial{37, 40, Link::logistic}, mean);
    check_beside_quadrature(Binomial{2, 15, Link::probit}, mean);
    check_beside_quadrature(Poisson{0, 0.2}, mean);
    check_beside_quadrature(Poisson{60}, mean);
    check_beside_quadrature(StudentT{.scale = 0.3, .dof = 1}, mean);
    check_beside_quadrature(StudentT{.scale = 0.5, .dof = 12}, mean);
  }
}

TEST_CASE("bad observations are named with their values") {
  CHECK_ERROR(InvalidArgument, "label is 2", AnyFactor(Probit{2}));
  CHECK_ERROR(InvalidArgument, "successes is 5, but must be from 0 to trials", AnyFactor(Binomial{5, 4}));
  CHECK_ERROR(InvalidArgument, "count is -1", AnyFactor(Poisson{-1}));
  CHECK_ERROR(InvalidArgument, "upper is 0, but must be above lower", AnyFactor(Interval{1, 0}));
}
