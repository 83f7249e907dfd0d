// The factors on several variables of small families, against quadrature and enumeration.
#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

/// Cavities in a row.
struct GivenCavities {
  template <Family... Fs>
  explicit GivenCavities(const Fs&... messages) {
    (add(messages), ...);
  }
  template <Family F>
  void add(const F& message) {
    offsets.push_back(offsets.back() + parameter_count(message));
    held.resize(offsets.back());
    store(message, std::span(held).last(parameter_count(message)));
  }
  Messages all() const { return {held.data(), offsets}; }

  template <Family F>
  F tilted(const AnyFactor& factor, std::size_t slot) const {
    std::vector<double> out(all()[slot].size());
    REQUIRE(factor.model().send(slot, all(), out) == Outcome::sent);
    return F(load<F>(out));
  }

  std::vector<double> held;
  std::vector<std::size_t> offsets{0};
};

/// Weighted sums of a vector and of its square.
struct GridMoments {
  explicit GridMoments(Eigen::Index size) : first(Vector::Zero(size)), second(Matrix::Zero(size, size)) {}
  void add(double weight, const Vector& x) {
    mass += weight;
    first += weight * x;
    second += weight * x.lazyProduct(x.transpose());
  }
  Vector mean() const { return first / mass; }
  Matrix covariance() const { return second / mass - mean().lazyProduct(mean().transpose()); }

  double mass = 0;
  Vector first;
  Matrix second;
};

/// The midpoint rule over six deviations each way, in each of the cavity's own directions.
template <class Visit>
void over_grid(const Vector& mean, const Matrix& root, int steps, const Visit& visit) {
  Vector white(mean.size());
  for (int index = 0; index < static_cast<int>(std::pow(steps, mean.size())); ++index) {
    double weight = 1;
    for (int j = 0, rest = index; j < mean.size(); ++j, rest /= steps) {
      white[j] = 12 * (rest % steps + 0.5) / steps - 6;
      weight *= 12.0 / steps * std::exp(GaussianPrior{}.log_density(white[j]));
    }
    visit(weight, Vector(mean + root.lazyProduct(white)));
  }
}

template <class F, class Value>
void check_jointly(const F& factor, const Vector& mean, const Matrix& root, int steps, double tolerance,
                   const Value& value) {
  GridMoments right(mean.size());
  over_grid(mean, root, steps, [&](double weight, const Vector& x) { right.add(weight * value(x), x); });
  const std::optional<JointTilted> found = factor.tilted_jointly({mean, root.lazyProduct(root.transpose())});
  REQUIRE(found);
  CHECK(std::abs(found->log_normaliser - std::log(right.mass)) < tolerance);
  CHECK((found->mean - right.mean()).norm() < tolerance);
  CHECK(support::gap(found->covariance, right.covariance()) < tolerance);
}

void check_passes(const FactorReport& report) { CHECK_MESSAGE(report.passed(), report.table()); }

double log_indicator(bool holds) { return holds ? 0 : -HUGE_VAL; }

}  // namespace

TEST_CASE("and, or and not match enumeration, as messages and as tables") {
  const auto bits = [](std::size_t count) { return std::vector(count, checked<Categorical>(2)); };
  const auto all = [](std::span<double> x) { return log_indicator((x[0] * x[1] * x[2] > 0) == (x[3] > 0)); };
  const auto any = [](std::span<double> x) { return log_indicator((x[0] + x[1] + x[2] > 0) == (x[3] > 0)); };
  check_passes(check_factor(And{}, bits(4), {all}));
  check_passes(check_factor(Or{}, bits(4), {any}));
  check_passes(
      check_factor(Not{}, bits(2), {[](std::span<double> x) { return log_indicator(x[0] != x[1]); }}));
  CHECK(std::ranges::equal(And::as_table(3), std::vector{1, 0, 1, 0, 1, 0, 0, 1}));
  CHECK(std::ranges::equal(Or::as_table(3), std::vector{1, 0, 0, 1, 0, 1, 0, 1}));
  CHECK(std::ranges::equal(Not::as_table(2), std::vector{0, 1, 1, 0}));
}

TEST_CASE("an indicator matches quadrature") {
  const Indicator factor{-0.5, 1, 0.3};
  const GivenCavities given(Gaussian::from_moments(0.4, 2), Categorical::from_probabilities({0.2, 0.8}));
  GridMoments right(2);
  over_grid(Vector{{0.4}}, Matrix{{std::sqrt(2)}}, 200, [&](double weight, const Vector& x) {
    const double inside = std::exp(Interval{-0.5, 1, 0.3}.log_density(x[0]));
    right.add(0.8 * weight * inside, Vector{{x[0], 1}});
    right.add(0.2 * weight * (1 - inside), Vector{{x[0], 0}});
  });
  support::check_moments(given.tilted<Gaussian>(factor, 0), right.mean()[0], right.covariance()(0, 0), 1e-6);
  CHECK(given.tilted<Categorical>(factor, 1).probabilities()[1] == support::near(right.mean()[1], 1e-7));

  Graph graph;
  const auto x = graph.add_variable<Gaussian>();
  const auto is_positive = graph.add_variable<Categorical>("", 2);
  graph.add_factor(GaussianPrior{1, 4}, x);
  graph.add_factor(Indicator{}, x, is_positive);
  CHECK(infer(graph).belief(is_positive).probabilities()[1] == support::near(0.691462461274013, 1e-12));
  graph.add_factor(Table{{1, 0}}, is_positive);
  CHECK(*infer(graph).log_evidence == support::near(std::log(1 - 0.691462461274013), 1e-12));
}

TEST_CASE("a draw from a picked row matches quadrature over the simplex") {
  const std::array rows{std::vector{2.0, 3.0, 4.0}, std::vector{5.0, 2.0, 2.0}};
  const std::array picks{0.3, 0.7};
  const std::array reads{0.1, 0.6, 0.3};
  Graph graph;
  const auto selector = graph.add_variable<Categorical>("", 2);
  const auto first = graph.add_variable<Dirichlet>("", 3);
  const auto second = graph.add_variable<Dirichlet>("", 3);
  const auto value = graph.add_variable<Categorical>("", 3);
  graph.add_factor(CategoricalPrior{{picks.begin(), picks.end()}}, selector);
  graph.add_factor(DirichletPrior{rows[0]}, first);
  graph.add_factor(DirichletPrior{{4, 2, 1}}, second);
  graph.add_factor(Multinomial{{1, 0, 1}}, second);
  graph.add_factor(Table{{reads.begin(), reads.end()}}, value);
  graph.add_factor(CategoricalDraw{}, selector, first, second, value);
  const Result result = infer(graph, {.policy = Plain{}});

  // The second row enters only through its means, 5/9, 2/9 and 2/9.
  const double by_second = picks[1] * (5 * reads[0] + 2 * reads[1] + 2 * reads[2]) / 9;
  constexpr int steps = 150;
  GridMoments right(3);
  double prior_mass = 0;
  for (int k = 0; k < steps * steps; ++k) {
    const double a = (k % steps + 0.5) / steps;
    const int column = k / steps;
    const double b = (1 - a) * (column + 0.5) / steps;
    const double density = (1 - a) * a * b * b * std::pow(1 - a - b, 3);
    prior_mass += density;
    right.add(density * (by_second + picks[0] * (a * reads[0] + b * reads[1] + (1 - a - b) * reads[2])),
              Vector{{a, b, 1 - a - b}});
  }
  const std::vector<double> variances = result.belief(first).variance();
  CHECK(support::gap(Vector::Map(result.belief(first).mean().data(), 3), right.mean()) < 1e-4);
  CHECK(variances[0] + variances[1] + variances[2] == support::relative(right.covariance().trace(), 1e-3));
  CHECK(result.belief(selector).probabilities()[1] ==
        support::near(by_second * prior_mass / right.mass, 1e-4));
  CHECK(*result.log_evidence == support::near(std::log(right.mass / prior_mass * 2 * 4 / 7 / 8), 1e-4));
}

TEST_CASE("a draw of a bit and a switch match quadrature") {
  check_passes(check_factor(BernoulliDraw{}, {checked<Beta>(), checked<Categorical>(2)},
                            {[](std::span<double> x) { return std::log(x[1] > 0 ? x[0] : 1 - x[0]); }}));
  check_passes(check_factor(BernoulliDraw{.value = 0},
                            {checked<Categorical>(2), checked<Beta>(), checked<Beta>()},
                            {[](std::span<double> x) { return std::log1p(-x[x[0] > 0 ? 2 : 1]); }}));

  const GivenCavities given(Categorical::from_probabilities({0.4, 0.6}), Gaussian::from_moments(1, 0.5),
                            Gaussian::from_moments(-1, 2), Gaussian::from_moments(2, 1),
                            Gamma::from_shape(3, 2), Gamma::from_shape(5, 1));
  // Over the first component's value, mean and log precision. The second adds a weight that depends on the
  // value.
  GridMoments right(4);
  over_grid(Vector{{1, -1}}, Vector{{std::sqrt(0.5), std::sqrt(2)}}.asDiagonal(), 50,
            [&](double weight, const Vector& x) {
              double second = 0;
              for (int k = -30; k < 15; ++k) {
                const double own = std::exp(0.3 * k);
                second += 0.3 * own *
                          std::exp(GammaPrior{5, 1}.log_density(own) +
                                   GaussianPrior{2, 1 + 1 / own}.log_density(x[0]));
              }
              for (int k = -30; k < 15; ++k) {
                const double own = std::exp(0.3 * k);
                const double prior = weight * 0.3 * own * std::exp(GammaPrior{3, 2}.log_density(own));
                right.add(0.4 * prior * std::exp(GaussianPrior{x[1], 1 / own}.log_density(x[0])),
                          Vector{{x[0], x[1], own, 0}});
                right.add(0.6 * prior * second, Vector{{x[0], x[1], own, 1}});
              }
            });
  for (const int slot : {1, 2})
    support::check_moments(given.tilted<Gaussian>(Switch{}, slot), right.mean()[slot - 1],
                           right.covariance()(slot - 1, slot - 1), 1e-4);
  CHECK(given.tilted<Gamma>(Switch{}, 4).mean() == support::relative(right.mean()[2], 1e-4));
  CHECK(given.tilted<Gamma>(Switch{}, 4).variance() == support::relative(right.covariance()(2, 2), 1e-4));
  CHECK(given.tilted<Categorical>(Switch{}, 0).probabilities()[1] == support::near(right.mean()[3], 1e-4));
  const double scale = Gaussian{2, 2}.log_partition_about({2, 2}) + Gaussian{0.5, 0}.log_partition() +
                       Gaussian{1, 0}.log_partition() + Gamma{2, 2}.log_partition() +
                       Gamma{4, 1}.log_partition();
  CHECK(*Switch{}.log_normaliser(given.all(), given.all()) - scale ==
        support::near(std::log(right.mass), 1e-4));
}

TEST_CASE("a product and a function match quadrature, also with two modes and in a far tail") {
  struct Case {
    double x, y, reading, noise;
  };
  for (const Case& own : {Case{2, 3, 5, 0.3}, Case{0.3, -0.2, 2, 0.2}, Case{1, 1, -3, 0.5}}) {
    CAPTURE(own.x);
    GridMoments right(3);
    over_grid(
        Vector{{own.x, own.y}}, Vector{{1.2, 1.5}}.asDiagonal(), 500 / support::slice * 2,
        [&](double weight, const Vector& at) {
          const double prior =
              GaussianPrior{own.x, 0.5}.log_density(at[0]) - GaussianPrior{own.x, 1.44}.log_density(at[0]) +
              GaussianPrior{own.y, 1}.log_density(at[1]) - GaussianPrior{own.y, 2.25}.log_density(at[1]);
          right.add(
              weight * std::exp(prior + GaussianPrior{own.reading, own.noise}.log_density(at[0] * at[1])),
              Vector{{at[0], at[1], at[0] * at[1]}});
        });
    for (const AnyFactor& factor : std::vector<AnyFactor>{
             Product{}, Function("x1*x2"), Function([](const Vector& x) { return x.prod(); })}) {
      Graph graph;
      const auto all = graph.add_variables<Gaussian>("x", 3);
      const std::array priors{GaussianPrior{own.x, 0.5}, GaussianPrior{own.y, 1},
                              GaussianPrior{own.reading, own.noise}};
      graph.add_factors([&](std::size_t i) { return priors.at(i); }, all);
      graph.add_factor(factor, Variables(all).ids);
      const Result result = infer(graph, {.policy = Plain{}});
      for (int j = 0; j < 3; ++j)
        support::check_moments(result.belief(all[j]), right.mean()[j], right.covariance()(j, j), 1e-4);
      CHECK(*result.log_evidence == support::near(std::log(right.mass), 1e-4));
    }
  }
}

TEST_CASE("a function finds narrow peaks, and takes and gives vectors") {
  Graph graph;
  const auto x = graph.add_variable<Gaussian>();
  const auto square = graph.add_variable<Gaussian>();
  graph.add_factor(GaussianPrior{0.5, 4}, x);
  graph.add_factor(Function("x1^2"), x, square);
  graph.add_factor(GaussianPrior{4, 1e-3}, square);
  const double mean = 2 * std::tanh(0.25);
  support::check_moments(infer(graph, {.policy = Plain{}}).belief(x), mean, 4 - mean * mean, 1e-3);

  // Five arguments go to the quasi-random points. The moments of these two functions are known.
  Graph wide;
  const auto state = wide.add_variable<VectorGaussian>("", 5);
  const auto value = wide.add_variable<VectorGaussian>("", 2);
  wide.add_factor(VectorGaussianPrior{Vector::Constant(5, 0.5), 0.09 * Matrix::Identity(5, 5)}, state);
  wide.add_factor(Function("exp(x1 + x2 - x3), x4 * x5"), state, value);
  const VectorGaussian found = infer(wide).belief(value);
  CHECK(support::gap(found.mean(), Vector{{std::exp(0.635), 0.25}}) < 2e-3);
  CHECK(support::gap(found.covariance(), Matrix{{std::exp(1.27) * std::expm1(0.27), 0}, {0, 0.0531}}) < 2e-2);
}

TEST_CASE("a formula is read as on paper, and a fault is placed") {
  const auto at = [](const char* text) { return Function(text).batch()(Matrix{{2, 3}})(0, 0); };
  CHECK(at("-x1^2 + 2^x1**x2 / 4 - x2 - 1") == 56);
  CHECK(at(" log(exp(.5e1)) * logistic (0) * 2^-1") == support::near(1.25, 1e-15));
  CHECK_ERROR(InvalidArgument, "character 4 of the formula, an operator is missing", Function("x1 x2"));
  CHECK_ERROR(InvalidArgument, "closing bracket", Function("sin(x1"));
  CHECK_ERROR(InvalidArgument, "did you mean 'sqrt'", Function("sqr(x1)"));
  CHECK_ERROR(InvalidArgument, "x1 to x32", Function("x0"));
  CHECK_ERROR(InvalidArgument, "cannot be read", Function("1e999"));
  CHECK_ERROR(InvalidArgument, "is missing", Function(""));
  CHECK_ERROR(InvalidArgument, "nested", Function(std::string(1000, '(')));
  Graph graph;
  CHECK_ERROR(InvalidGraph, "must have from 2",
              graph.add_factor(Function("x2"), graph.add_variables<Gaussian>("x", 2)));
}

TEST_CASE("ordinal and softmax readings match quadrature under correlated cavities") {
  const Matrix root{{0.9, 0, 0}, {0.2, 0.3, 0}, {0.1, 0.15, 0.25}};
  for (const Link link : {Link::probit, Link::logistic}) {
    const auto below = [link](double u) { return std::exp(Binomial{1, 1, link}.log_density(u)); };
    const Vector mean{{0.3, -0.8, 0.9}};
    check_jointly(Ordinal{0, link}, mean, root, 20, 1e-5,
                  [&](const Vector& x) { return below(x[1] - x[0]); });
    check_jointly(Ordinal{2, link}, mean, root, 20, 1e-5,
                  [&](const Vector& x) { return below(x[0] - x[2]); });
    check_jointly(Ordinal{1, link}, mean, root, 20, 1e-5,
                  [&](const Vector& x) { return below(x[2] - x[0]) - below(x[1] - x[0]); });
    // Here the cut points are more often out of order than not.
    check_jointly(Ordinal{1, link, 0.5}, Vector{{0.4, 0}}, Matrix{{1, 0}, {0.3, 0.8}}, 300, 1e-4,
                  [&](const Vector& x) { return std::max(0.0, below(x[1] - 0.5) - below(x[0] - 0.5)); });
  }
  const auto second = [](const Vector& x) { return std::exp(x[1]) / x.array().exp().sum(); };
  check_jointly(Softmax{1}, Vector{{1, -2, 0}}, 2 * root, 24, 1e-5, second);
  if (support::slice > 1) return;
  const Matrix five = 0.6 * Matrix::Identity(5, 5) + 0.1 * support::Draws(0).matrix(5, 5);
  check_jointly(Softmax{1}, Vector{{1, 0, 0, -1, 0.5}}, five, 11, 5e-3, second);
}

TEST_CASE("sums and lists build the graph that single calls would") {
  Graph graph;
  const auto w = graph.add_variables<Gaussian>("w", 2);
  graph.add_factors(GaussianPrior{0, 4}, w);
  const Matrix design{{1, 2}, {1, -1}, {0, 3}};
  const Vector readings{{1, 2, -1}};
  graph.add_factors([&](std::size_t i) { return GaussianPrior{readings.data()[i], 1}; }, sums(design, w));
  const auto gap = graph.add_variable("gap", 3 * w[0] - (2 * w[1] + w[0]) / 2 + 1);
  const Result result = infer(graph);
  const Matrix covariance = Matrix{{14.25, -1}, {-1, 2.25}} / (14.25 * 2.25 - 1);
  const Vector weights{{2.5, -1}};
  support::check_moments(result.belief(gap), 1 + weights.dot(covariance * design.transpose() * readings),
                         weights.dot(covariance * weights), 1e-10);
  CHECK(graph.name(w[1].id) == "w[1]");

  const Graph before = graph;
  CHECK_ERROR(InvalidArgument, "variance is -1",
              graph.add_factors([](std::size_t i) { return GaussianPrior{0, i == 2 ? -1.0 : 1.0}; },
                                sums(design, w)));
  CHECK_ERROR(InvalidArgument, "as the first list has",
              graph.add_factors(Linear{{1, 1}}, w, std::vector{gap}));
  CHECK_ERROR(InvalidArgument, "constant", graph.add_variable("none", gap - Sum(gap)));
  CHECK(std::tuple(graph.variable_count(), graph.factor_count(), graph.edge_count()) ==
        std::tuple(before.variable_count(), before.factor_count(), before.edge_count()));
}

TEST_CASE("the factors that pick refuse variables that do not fit") {
  Graph graph;
  const auto z = graph.add_variable<Categorical>("z", 2);
  const auto rows = graph.add_variables<Dirichlet>("row", 2, 3);
  const auto x = graph.add_variables<Gaussian>("x", 2);
  CHECK_ERROR(InvalidGraph, "same number of states", graph.add_factor(CategoricalDraw{}, rows[0], z));
  CHECK_ERROR(InvalidGraph, "below the 3 states", graph.add_factor(CategoricalDraw{3}, z, rows[0], rows[1]));
  CHECK_ERROR(InvalidGraph, "takes 3 variables", graph.add_factor(CategoricalDraw{0}, z, rows[0]));
  CHECK_ERROR(InvalidGraph, "takes 5 variables", graph.add_factor(Switch{.value = 0}, z, x[0], x[1]));
  CHECK_ERROR(InvalidGraph, "at most the 1 cut", graph.add_factor(Ordinal{2}, x));
  CHECK_ERROR(InvalidGraph, "below the 2 classes", graph.add_factor(Softmax{2}, x));
  CHECK_ERROR(InvalidGraph, "one for each state", graph.add_factor(DirichletPrior{{1, 1}}, rows[0]));
}
