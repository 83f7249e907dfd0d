#include "support/checks.hpp"
#include "support/conditioned.hpp"
#include "support/dense.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

using Real = Variable<Gaussian>;

template <class Prior>
std::vector<Real> add_unknowns(Graph& graph, int count, const Prior& prior) {
  std::vector<Real> made;
  for (int k = 0; k < count; ++k) graph.add_factor(prior, made.emplace_back(graph.add_variable<Gaussian>()));
  return made;
}

std::vector<Real> add_flat(Graph& graph, int count) {
  std::vector<Real> made(count);
  for (Real& variable : made) variable = graph.add_variable<Gaussian>();
  return made;
}

std::vector<FactorHandle<Linear>> add_rows(Graph& graph, const std::vector<Real>& x, const Matrix& matrix,
                                           const Vector& y, double noise) {
  std::vector<FactorHandle<Linear>> rows;
  for (int i = 0; i < matrix.rows(); ++i)
    rows.push_back(graph.add_factor(Linear{{matrix.row(i).begin(), matrix.row(i).end()}, y[i], noise}, x));
  return rows;
}

void check_same_beliefs(const Result& found, const Result& right, const std::vector<Real>& x,
                        double tolerance) {
  REQUIRE_MESSAGE(found.status == Status::converged, found.reason);
  REQUIRE(right.status == Status::converged);
  for (const Real unknown : x)
    support::check_moments(found.belief(unknown), right.belief(unknown).mean(),
                           right.belief(unknown).variance(), tolerance);
  CHECK(found.log_evidence.value_or(NAN) == support::near(right.log_evidence.value_or(NAN), tolerance));
}

/// 1 where the first variable exceeds the second, by the moments of a probit on their difference.
struct Exceeds {
  using Family = Gaussian;
  static std::optional<JointTilted> tilted_jointly(const JointBelief& cavity) {
    const Vector along = cavity.covariance.col(0) - cavity.covariance.col(1);
    const double spread = along[0] - along[1];
    const Gaussian gap = Gaussian::from_moments(cavity.mean[0] - cavity.mean[1], spread);
    const std::optional<Tilted> tilted = Probit{1}.tilted(gap);
    if (!tilted) return std::nullopt;
    return JointTilted{
        {cavity.mean + along * (tilted->mean() - gap.mean()) / spread,
         cavity.covariance + along * along.transpose() * (tilted->variance() - spread) / spread / spread},
        tilted->log_normaliser(gap)};
  }
};

}  // namespace

TEST_CASE("a regression written row by row is the preset's, under any prior and while it learns") {
  support::Draws draws(1);
  const Matrix matrix = draws.matrix(30, 8);
  const Vector y = matrix * Vector::Unit(8, 2) + draws.vector(30, 0.3);
  Graph rows;
  const std::vector<Real> x = add_unknowns(rows, 8, Laplace{.scale = 0.5});
  Graph dense = rows;
  const Parameter noise = rows.add_parameter({"noise", 1, 1e-9});
  const auto handles = add_rows(rows, x, matrix, y, 1);
  for (const auto handle : handles) rows.learn(handle, Linear::Learn::variance, noise);
  const auto whole = dense.add_factor(GaussianLikelihood(matrix, y, 1), x);
  dense.learn(whole, GaussianLikelihood::Learn::noise_variance, dense.add_parameter({"noise", 1, 1e-9}));

  const Result found = infer(rows, {.tolerance = 1e-9});
  const Result right = infer(dense, {.tolerance = 1e-9});
  check_same_beliefs(found, right, x, 1e-7);
  CHECK(found.exactness == Exactness::projected);
  CHECK(found.learned(noise) == support::relative(right.learned(noise), 1e-7));
  CHECK(found.leave_one_out(0).value_or(NAN) == support::near(right.leave_one_out(0).value_or(NAN), 1e-7));
  CHECK(support::gap(found.joint(handles[3]).covariance, right.joint(whole).covariance) < 1e-7);
  CHECK(support::gap(right.joint(x).covariance, right.joint(whole).covariance) < 1e-10);

  // A dense factor learns as well when it is joined with another.
  dense.add_factor(Linear{{1, 1}, 0, 1e30}, x[0], x[1]);
  CHECK(infer(dense, {.tolerance = 1e-9}).learned(noise) == support::relative(right.learned(noise), 1e-7));
}

TEST_CASE("point masses with next to no noise keep their variances, on unknowns and on differences") {
  support::Draws draws(2);
  const Matrix matrix = draws.matrix(30, 40);
  const Vector y = matrix.col(3) - 2 * matrix.col(17) + draws.vector(30, 1e-5);
  Graph graph;
  const std::vector<Real> x = add_unknowns(graph, 40, SpikeSlab{.density = 0.1});
  add_rows(graph, x, matrix, y, 1e-10);
  const Result result = infer(graph);
  REQUIRE(result.status == Status::converged);
  const auto on_support =
      support::likelihood_belief(matrix(Eigen::all, std::array{3, 17}), y, 1e-10, {{}, {}});
  support::check_moments(result.belief(x[17]), on_support.mean[1], on_support.covariance(1, 1), 1e-3);

  Graph steps;
  const std::vector<Real> level = add_flat(steps, 24);
  for (int t = 0; t < 24; ++t) {
    steps.add_factor(GaussianPrior{t < 12 ? 0.0 : 3.0, 1e-10}, level[t]);
    const Real jump = steps.add_variable<Gaussian>();
    steps.add_factor(Linear{{1, -1, -1}}, level[t], level[(t + 1) % 24], jump);
    steps.add_factor(SpikeSlab{.density = 0.1}, jump);
  }
  const Result flat = infer(steps);
  REQUIRE(flat.status == Status::converged);
  support::check_moments(flat.belief(level[15]), 3, 1e-10 / 12, 1e-3);
}

TEST_CASE("no digits are lost to a vague prior, a stiff row or an offset") {
  for (const double offset : {0.0, 1e9}) {
    Graph graph;
    const std::vector<Real> x = add_unknowns(graph, 2, GaussianPrior{offset, 2e12});
    graph.add_factor(Linear{{1, -1}, 1, 2e-8}, x);
    graph.add_factor(Linear{{1, -1}, 1, 2e-8}, x);
    const Result result = infer(graph);
    REQUIRE(result.status == Status::converged);
    support::check_moments(result.belief(x[0]), offset + 0.5, 1e12, 1e-9);
    support::check_moments(result.sum(x, {1, -1}), 1, 1e-8, 1e-9);
    CHECK(result.log_evidence.value_or(NAN) ==
          support::near(-std::log(2 * std::numbers::pi) - 0.5 * std::log(4e12 * 4e-8), 1e-9));
  }
  Graph graph;
  const std::vector<Real> x = add_unknowns(graph, 2, GaussianPrior{0, 1e30});
  for (int k = 0; k < 2; ++k) graph.add_factor(Linear{{1, -0.3}, 1, 1e-30}, x);
  CHECK(infer(graph).status == Status::blocked);
}

TEST_CASE("equalities may repeat each other or fix a variable, and a contradiction is named") {
  Graph graph;
  const std::vector<Real> x = add_unknowns(graph, 3, GaussianPrior{0, 3});
  graph.add_factor(Linear{{1, -1}, 0.1}, x[0], x[1]);
  graph.add_factor(Linear{{1, -1}, 0.2}, x[1], x[2]);
  const auto third = graph.add_factor(Linear{{1, -1}, 0.3}, x[0], x[2]);
  Engine engine(graph);
  REQUIRE(engine.run() == Status::converged);
  support::check_moments(engine.belief(x[1]), 0.1 / 3, 1, 1e-12);

  engine.replace(third, Linear{{1, 1}, 0.5});
  REQUIRE(engine.run() == Status::converged);
  CHECK(engine.belief(x[0]).mean() == support::relative(0.4, 1e-14));
  CHECK(engine.belief(x[0]).variance() < 1e-20);
  CHECK(engine.result().log_evidence.value_or(NAN) ==
        support::near(-1.5 * std::log(6 * std::numbers::pi) - (0.16 + 0.09 + 0.01) / 6 - std::log(2), 1e-9));

  engine.replace(third, Linear{{1, -1}, 0.31});
  CHECK(engine.run() == Status::blocked);
  CHECK(support::contains(engine.result().reason, "contradicts"));
  CHECK(support::contains(engine.result().reason, "(linear on "));
  CHECK_ERROR(ImproperMessage, "contradicts", engine.result().joint(x));
}

TEST_CASE("flat priors need only a posterior that normalises") {
  support::Draws draws(3);
  const auto logistic_regression = [&](double variance) {
    support::Draws same = draws;
    Graph graph;
    const std::vector<Real> x =
        variance > 0 ? add_unknowns(graph, 2, GaussianPrior{0, variance}) : add_flat(graph, 2);
    for (int i = 0; i < 40; ++i) {
      const double feature = same.normal();
      const Real score = graph.add_variable<Gaussian>();
      graph.add_factor(Linear{{1, feature, -1}}, x[0], x[1], score);
      graph.add_factor(Probit{feature + same.normal() > 0 ? 1 : 0}, score);
    }
    return infer(graph, {.tolerance = 1e-9});
  };
  const Result flat = logistic_regression(0);
  REQUIRE(flat.status == Status::converged);
  const auto slope = logistic_regression(1e10).belief(1).as<Gaussian>();
  support::check_moments(flat.belief(1).as<Gaussian>(), slope.mean(), slope.variance(), 1e-7);

  Graph loose;
  const Real held = add_unknowns(loose, 1, GaussianPrior{})[0];
  const Real a = loose.add_variable<Gaussian>("free a");
  const Real b = loose.add_variable<Gaussian>("free b");
  for (const double weight : {1, 2}) loose.add_factor(Linear{{weight, 1, -1}, 0, 1}, held, a, b);
  const Result result = infer(loose);
  CHECK(result.status == Status::blocked);
  CHECK(support::contains(result.reason, "variable free "));
}

TEST_CASE("a long row is no clique, whether it is noisy, an equality or has a site on its sum") {
  constexpr int size = 600;
  for (const double noise : {0.0, 0.5}) {
    Graph graph;
    const std::vector<Real> ring = add_flat(graph, size);
    for (int k = 0; k < size; ++k) graph.add_factor(Linear{{1, -1}, 0, 1}, ring[k], ring[(k + 1) % size]);
    std::vector<Real> all = ring;
    Linear total{std::vector(size, 1.0), 0, noise};
    total.weights.push_back(-1);
    graph.add_factor(GaussianPrior{size, 2}, all.emplace_back(graph.add_variable<Gaussian>()));
    graph.add_factor(total, all);
    const Result result = infer(graph);
    REQUIRE(result.status == Status::converged);
    CHECK(result.blocks.at(0).flops < 1e6);
    // The ring's own variance is a sum over its eigenvalues.
    support::check_moments(result.belief(ring[7]), 1,
                           (size * size - 1) / 12.0 / size + (2 + noise) / size / size, 1e-9);
    support::check_moments(result.sum(ring, std::vector(size, 1.0)), size, 2 + noise, 1e-8);
  }
}

TEST_CASE("a chain of equalities stays sparse and right") {
  for (const double decay : {1.0, 0.1, 1.5}) {
    support::Draws draws(4);
    Graph graph;
    std::vector<Real> chain = add_unknowns(graph, 2, GaussianPrior{});
    for (int t = 0; t < 70; ++t) {
      const Real last = chain.back();
      const Real shock = add_unknowns(graph, 1, GaussianPrior{0, 0.1})[0];
      graph.add_factor(Linear{{0.2, 1}, draws.normal(), 1}, shock, chain[0]);
      graph.add_factor(Linear{{decay, 1, -1}}, last, shock,
                       chain.emplace_back(graph.add_variable<Gaussian>()));
      graph.add_factor(Linear{{1, 1}, draws.normal(), 1}, chain.back(), chain[0]);
      graph.add_factor(Linear{{1, -1, -1}}, chain.back(), last, graph.add_variable<Gaussian>());
    }
    const Result result = infer(graph);
    REQUIRE(result.status == Status::converged);
    const support::Conditioned exact(graph);
    CHECK(support::gap(result.joint(chain).covariance, exact.belief(chain).covariance) < 1e-9);
    support::check_moments(result.belief(chain[40]), exact.belief({chain[40]}).mean[0],
                           exact.belief({chain[40]}).covariance(0), 1e-9);
    CHECK(result.log_evidence.value_or(NAN) == support::near(exact.log_evidence, 1e-9));
  }
}

TEST_CASE("a smooth kernel joins without being inverted") {
  support::Draws draws(5);
  Graph graph;
  const std::vector<Real> f = add_flat(graph, 30);
  const Matrix inputs = Vector::LinSpaced(30, 0, 3);
  graph.add_factor(JointGaussian{Vector::Ones(30), rbf_kernel(inputs, inputs, 1, 1)}, f);
  for (int k = 0; k < 10; ++k) graph.add_factor(Linear{{1, -1}, draws.normal(), 0.1}, f[k], f[29 - k]);
  const Result result = infer(graph);
  const support::Conditioned exact(graph);
  CHECK(support::gap(result.joint(f).covariance, exact.belief(f).covariance) < 1e-9);
  CHECK(result.log_evidence.value_or(NAN) == support::near(exact.log_evidence, 1e-9));
}

TEST_CASE("two complex likelihoods are the one that stacks them") {
  support::Draws draws(6);
  const ComplexMatrix matrix = draws.complex(8, 4);
  const ComplexVector y = draws.complex(8, 1);
  Graph halves;
  std::vector<Variable<ComplexGaussian>> x;
  for (int k = 0; k < 4; ++k)
    halves.add_factor(ComplexSpikeSlab{.density = 0.9},
                      x.emplace_back(halves.add_variable<ComplexGaussian>()));
  Graph stacked = halves;
  const auto top = halves.add_factor(ComplexLikelihood(matrix.topRows(5), y.head(5), 0.5), x);
  halves.add_factor(
      ComplexLikelihood(matrix.bottomRows(3), y.tail(3), ComplexNoise::diagonal(Vector::Constant(3, 0.5))),
      x);
  const auto whole = stacked.add_factor(ComplexLikelihood(matrix, y, 0.5), x);
  const Result found = infer(halves, {.tolerance = 1e-10});
  const Result right = infer(stacked, {.tolerance = 1e-10});
  REQUIRE(found.status == Status::converged);
  for (const auto unknown : x) CHECK(found.belief(unknown).distance(right.belief(unknown)) < 1e-8);
  CHECK(found.log_evidence.value_or(NAN) == support::near(right.log_evidence.value_or(NAN), 1e-9));
  CHECK(support::gap(found.joint(top).mean, right.joint(whole).mean) < 1e-8);
  CHECK(support::gap(found.joint(top).covariance, right.joint(whole).covariance) < 1e-8);
}

TEST_CASE("a factor with a joint site is as good as one on a variable of its own") {
  support::Draws draws(7);
  Graph jointly;
  const std::vector<Real> x = add_unknowns(jointly, 4, GaussianPrior{1, 9});
  Graph by_gaps = jointly;
  for (int k = 0; k < 24; ++k) {
    const int first = draws.below(4);
    const int second = (first + 1 + draws.below(3)) % 4;
    jointly.add_factor(Exceeds{}, x[first], x[second]);
    const Real gap = by_gaps.add_variable<Gaussian>();
    by_gaps.add_factor(Linear{{1, -1, -1}}, x[first], x[second], gap);
    by_gaps.add_factor(Probit{1}, gap);
  }
  const Options tight{.tolerance = 1e-9};
  const Result found = infer(jointly, tight);
  const Result right = infer(by_gaps, tight);
  check_same_beliefs(found, right, x, 1e-7);
  CHECK(found.exactness == Exactness::projected);
  CHECK(support::gap(found.joint(x).covariance, right.joint(x).covariance) < 1e-7);
  CHECK(found.leave_one_out(4).value_or(NAN) == support::near(right.leave_one_out(5).value_or(NAN), 1e-7));
  check_same_beliefs(infer(jointly, {.step = 0.5, .tolerance = 1e-9}), right, x, 1e-7);
  check_same_beliefs(infer(jointly, Sequential{}, tight), infer(by_gaps, Sequential{}, tight), x, 1e-6);

  Engine again(jointly);
  again.warm_start(found);
  again.run();
  CHECK(again.summary().sweeps <= 2);
}

TEST_CASE("draws have the joint belief's moments, keep the equalities, and follow their seed") {
  support::Draws draws(8);
  Graph graph;
  const std::vector<Real> x = add_unknowns(graph, 5, GaussianPrior{1, 2});
  add_rows(graph, x, draws.matrix(2, 5), draws.vector(2), 0.5);
  const Matrix equalities = draws.matrix(2, 5);
  add_rows(graph, x, equalities, Vector::Ones(2), 0);
  const Result result = infer(graph);
  const Matrix drawn = result.draw(x, 4000, 1);
  CHECK(drawn.topRows(10) == result.draw(x, 10, 1));
  CHECK(drawn.topRows(10) != result.draw(x, 10, 2));
  CHECK(support::gap(drawn.lazyProduct(equalities.transpose()), Matrix::Ones(4000, 2)) < 1e-10);
  const JointBelief right = support::Conditioned(graph).belief(x);
  const Matrix centred = drawn.rowwise() - right.mean.transpose();
  CHECK(support::gap(centred.transpose().lazyProduct(centred) / 4000, right.covariance) < 0.08);
}

TEST_CASE("hundreds of labels that move at once do not overshoot, under any prior") {
  support::Draws draws(9);
  const Matrix features = draws.matrix(300 / support::slice, 2);
  const Vector scores = (features.col(0) + draws.vector(300 / support::slice, 1.7)).array() + 2.5;
  for (const GaussianPrior prior : {GaussianPrior{0, 1e4}, GaussianPrior{0, 1e10}, GaussianPrior{30, 0.5}}) {
    Graph graph;
    const std::vector<Real> x = add_unknowns(graph, 3, prior);
    Graph dense = graph;
    std::vector<Real> all = x;
    for (int i = 0; i < scores.size(); ++i) {
      const Logistic label{scores[i] > 0 ? 1 : 0};
      graph.add_factor(label, all.emplace_back(graph.add_variable<Gaussian>()));
      graph.add_factor(Linear{{1, features(i, 0), features(i, 1), -1}}, x[0], x[1], x[2], all.back());
      dense.add_factor(label, dense.add_variable<Gaussian>());
    }
    Matrix design(scores.size(), 3);
    design << Vector::Ones(scores.size()), features;
    dense.add_factor(LinearPredictor(design), all);
    const Result result = infer(graph);
    check_same_beliefs(result, infer(dense), x, 1e-5);
    CHECK(result.sweeps < 40);
  }
}
