#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/dense.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

std::vector<Variable<Gaussian>> add_variables(Graph& graph, int count) {
  std::vector<Variable<Gaussian>> variables(count);
  for (auto& variable : variables) variable = graph.add_variable<Gaussian>();
  return variables;
}

}  // namespace

TEST_CASE("the covariance form equals the precision form under every policy") {
  std::size_t negative = 0;
  for (const int size : {5, 40}) {
    support::Draws draws(size);
    const Matrix root = draws.matrix(size, 2 * size, 0.5 / std::sqrt(size));
    const Matrix covariance = root.lazyProduct(root.transpose());
    const Vector mean = draws.vector(size, 0.3);
    const auto build = [&](const auto& prior) {
      Graph graph;
      const auto x = add_variables(graph, size);
      graph.add_factor(prior, x);
      for (const auto variable : x) graph.add_factor(Mixture{{1, 1}, {-1, 1}, {0.05, 0.3}}, variable);
      return graph;
    };
    const Graph by_covariance = build(JointGaussian{mean, covariance});
    const Graph by_precision =
        build(GaussianLikelihood(Matrix::Identity(size, size), mean, Noise::full(covariance)));
    for (const Policy& policy : built_in_policies()) {
      for (const Scheduler& scheduler : {Scheduler(Sequential{}), Scheduler(Parallel{})}) {
        INFO(size, " ", policy.name(), " ", scheduler.name());
        const Options options{.policy = policy, .max_sweeps = 3};
        const Result result = infer(by_covariance, scheduler, options);
        const Result expected = infer(by_precision, scheduler, options);
        CHECK(Reference(expected).distance(result) < 1e-8);
        CHECK(result.interventions == expected.interventions);
        CHECK(result.log_evidence.value_or(0) == support::near(expected.log_evidence.value_or(0), 1e-8));
        negative += result.negatives.sites;
      }
    }
  }
  CHECK(negative > 50);
}

TEST_CASE("a large prior sends what dense algebra does, under flat, sloping, sharp and negative inputs") {
  constexpr int size = 70;
  support::Draws draws(3);
  const Matrix root = draws.matrix(size, 2 * size, 0.2);
  JointGaussian prior{draws.vector(size), root.lazyProduct(root.transpose())};
  const support::DenseGaussian inverse(prior.covariance, prior.mean);
  // Only the lower triangle may be read.
  for (int j = 1; j < size; ++j) prior.covariance.col(j).head(j) *= 1 + 1e-6;

  std::vector<Gaussian> inputs(size);
  std::vector<std::size_t> offsets(size + 1);
  for (int n = 0; n <= size; ++n) offsets[n] = 2 * static_cast<std::size_t>(n);
  const auto dense = [&](const std::vector<Gaussian>& given) {
    Matrix precision = inverse.covariance;
    Vector linear = inverse.mean;
    for (int n = 0; n < size; ++n) {
      precision(n, n) += given[n].precision;
      linear[n] += given[n].precision_mean;
    }
    return support::DenseGaussian(precision, linear);
  };
  const auto state = prior.make_state();
  state->reset({&inputs.front().precision, offsets});

  std::vector<std::uint32_t> order(size);
  for (const int stride : {1, 1, 3, 9}) {
    CAPTURE(stride);
    for (int n = 0; n < size; ++n) order[n] = n * stride % size;
    state->plan(order, false);
    for (const std::uint32_t slot : order) {
      Gaussian sent;
      REQUIRE(state->send(slot, {&sent.precision, 2}) == Outcome::sent);
      if (slot % 7 == 0) {
        inputs[slot] = {};
        const support::DenseGaussian expected = dense(inputs);
        support::check_moments(sent, expected.mean[slot], expected.covariance(slot, slot), 1e-10);
      }
      const double precision = std::array{0.0, 1e-20, 1.0, 1e5}[draws.below(4)];
      inputs[slot] = {precision, slot % 2 == 0 ? precision * draws.normal() + 0.3 : 0};
      if (stride == 9 && slot == 27) inputs[slot].precision = -0.1 * sent.precision;
      state->receive(slot, {&inputs[slot].precision, 2});
    }

    const support::DenseGaussian joint = dense(inputs);
    const Vector offset = joint.mean - prior.mean;
    std::vector<Gaussian> beliefs(size);
    for (int n = 0; n < size; ++n) beliefs[n] = Gaussian::from_moments(joint.mean[n], joint.covariance(n, n));
    const double expected = -0.5 * (offset.dot(inverse.covariance.lazyProduct(offset)) +
                                    joint.log_determinant + inverse.log_determinant);
    CHECK(state->log_normaliser({&beliefs.front().precision, offsets}).value() ==
          support::near(expected, 1e-10));
  }
}

TEST_CASE("a singular and diffuse covariance stays accurate") {
  for (const int size : {3, 80}) {
    for (const double variance : {1.0, 1e8, 1e15}) {
      // All the variables are one, which is read once through each.
      Graph graph;
      const auto x = add_variables(graph, size);
      const auto prior =
          graph.add_factor(JointGaussian{Vector::Zero(size), Matrix::Constant(size, size, variance)}, x);
      for (const auto variable : x) graph.add_factor(GaussianPrior{.mean = 2}, variable);
      const Result result = infer(graph);
      const double posterior = 1 / (size + 1 / variance);
      support::check_moments(result.belief(x.back()), 2 * size * posterior, posterior, 1e-6);
      CHECK(result.joint(prior).covariance(0, 1) == support::relative(posterior, 1e-6));
    }
  }
  CHECK_ERROR(InvalidArgument, "positive semi-definite",
              AnyFactor(JointGaussian{Vector::Zero(2), Matrix{{1, 2}, {2, 1}}}));
}

TEST_CASE("joint beliefs at sums and maps equal a dense solve") {
  for (const int size : {3, 50}) {
    support::Draws draws(size);
    const Matrix weights = draws.matrix(1, size);
    Graph graph;
    const auto x = add_variables(graph, size);
    const auto sum = graph.add_factor(Linear{{weights.data(), weights.data() + size}, 2, 0.5}, x);
    for (const auto variable : x) graph.add_factor(GaussianPrior{1, 2}, variable);
    const auto dense = support::likelihood_belief(weights, Vector::Constant(1, 2), 0.5,
                                                  std::vector(size, Gaussian{0.5, 0.5}));
    const Result result = infer(graph);
    support::check_moments(result.belief(x[1]), dense.mean[1], dense.covariance(1, 1), 1e-11);
    CHECK(result.joint(sum).mean.isApprox(dense.mean, 1e-11));
    CHECK(result.joint(sum).covariance.isApprox(dense.covariance, 1e-11));
    CHECK(*result.log_evidence ==
          support::near(GaussianPrior{weights.sum(), 0.5 + 2 * weights.squaredNorm()}.log_density(2), 1e-11));
  }

  Graph graph;
  const auto x = graph.add_variable<VectorGaussian>("x", 1);
  const auto y = graph.add_variable<VectorGaussian>("y", 1);
  graph.add_factor(VectorGaussianPrior{Vector::Ones(1), Matrix{{2}}}, x);
  const auto map = graph.add_factor(LinearMap{Matrix{{3}}, Vector::Ones(1)}, x, y);
  CHECK(infer(graph).joint(map).mean.isApprox(Vector{{1.0, 4.0}}));
  CHECK(infer(graph).joint(map).covariance.isApprox(Matrix{{2, 6}, {6, 18}}));

  // The two elements of this vector are equal, which no message can say.
  const auto twice = graph.add_variable<VectorGaussian>("twice", 2);
  graph.add_factor(LinearMap{Matrix::Ones(2, 1)}, std::array{graph.variables(map.id)[0], twice.id});
  CHECK(infer(graph).joint({twice}).covariance.isApprox(Matrix::Constant(2, 2, 2)));
  CHECK(infer(graph, Sequential{}).status == Status::blocked);
}
