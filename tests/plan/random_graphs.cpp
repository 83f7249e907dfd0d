#include <algorithm>

#include "support/checks.hpp"
#include "support/conditioned.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

/// Distinct, from the first `count` of these.
std::vector<VariableId> pick(support::Draws& draws, std::vector<VariableId> all, int most) {
  const int count = std::min<int>(most, static_cast<int>(all.size()));
  for (int k = 0; k < count; ++k) std::swap(all[k], all[k + draws.below(static_cast<int>(all.size()) - k)]);
  all.resize(count);
  return all;
}

struct RandomGaussians {
  explicit RandomGaussians(unsigned seed) : draws(seed) {
    for (int k = 0; k < 3; ++k)
      graph.add_factor(GaussianPrior{draws.normal(), draws.log_uniform(0.1, 10)}, std::array{scalar()});
    for (int k = 0; k < 2; ++k) readings.push_back(graph.add_factor(reading(3, 1), scalars));
    const VariableId first = vector(3);
    graph.add_factor(VectorGaussianPrior{draws.vector(3), square(3, 1 + draws.below(3))}, std::array{first});
  }

  VariableId scalar() { return scalars.emplace_back(graph.add_variable<Gaussian>().id); }
  VariableId vector(int size) {
    return vectors.emplace_back(graph.add_variable<VectorGaussian>("", size).id);
  }
  Matrix square(int size, int rank) {
    if (rank == 0) return Matrix::Zero(size, size);
    const Matrix root = draws.matrix(size, rank);
    return root.lazyProduct(root.transpose()) + Matrix::Identity(size, size) * (rank == size ? 0.1 : 0);
  }
  Linear reading(std::size_t size, double variance) {
    Linear row{{}, draws.normal(), variance};
    while (row.weights.size() < size) row.weights.push_back(draws.uniform(0.3, 2) * (2 * draws.below(2) - 1));
    return row;
  }

  void grow() {
    std::vector<VariableId> some = pick(draws, scalars, 2 + draws.below(3));
    const auto count = static_cast<int>(some.size());
    const VariableId old = pick(draws, vectors, 1)[0];
    const auto size = static_cast<int>(graph.type(old).shape);
    switch (draws.below(9)) {
      case 0:
        readings.push_back(graph.add_factor(reading(count, draws.log_uniform(0.01, 10)), some));
        break;
      case 1:
        some.push_back(scalar());
        graph.add_factor(reading(count + 1, draws.below(2)), some);
        break;
      case 2:
        // An equality among old variables and a fresh source, which keeps it independent of the others.
        some.push_back(scalar());
        graph.add_factor(GaussianPrior{1, 2}, std::array{some.back()});
        graph.add_factor(reading(count + 1, 0), some);
        break;
      case 3: {
        const int rows = 2 + draws.below(2);
        graph.add_factor(
            LinearMap{draws.matrix(rows, size, 0.6), draws.vector(rows), square(rows, draws.below(rows + 1))},
            std::array{old, vector(rows)});
        break;
      }
      case 4:
        graph.add_factor(InnerProduct{draws.vector(size), 0.5}, std::array{old, some[0]});
        graph.add_factor(Element{1}, std::array{old, scalar()});
        break;
      case 5:
        graph.add_factor(
            GaussianLikelihood(draws.matrix(2, count), draws.vector(2), Noise::full(square(2, 2))), some);
        break;
      case 6:
        graph.add_factor(JointGaussian{draws.vector(3), square(3, 2 + draws.below(2))},
                         std::array{scalar(), scalar(), scalar()});
        break;
      case 7:
        some.insert(some.end(), {scalar(), scalar()});
        graph.add_factor(LinearPredictor(draws.matrix(2, count)), some);
        break;
      default:
        graph.add_factor(Normal{.precision = 3}, std::array{some[0], some[1]});
    }
  }

  support::Draws draws;
  Graph graph;
  std::vector<VariableId> scalars, vectors;
  std::vector<FactorId> readings;
};

void check_gaussians(const Result& result) {
  REQUIRE_MESSAGE(result.status == Status::converged, result.reason);
  CHECK(result.exactness == Exactness::exact);
  const support::Conditioned exact(result.graph());
  CHECK(result.log_evidence.value_or(NAN) == support::near(exact.log_evidence, 1e-8));
  std::vector<VariableId> all;
  for (VariableId id = 0; id < result.graph().variable_count(); ++id) {
    all.push_back(id);
    const JointBelief right = exact.belief({id});
    if (const Message belief = result.belief(id); belief.is<Gaussian>()) {
      support::check_moments(belief.as<Gaussian>(), right.mean[0], right.covariance(0, 0), 1e-8);
    } else {
      CHECK(support::gap(belief.as<VectorGaussian>().mean(), right.mean) < 1e-5);
      CHECK(support::gap(belief.as<VectorGaussian>().covariance(), right.covariance) < 1e-5);
      CHECK(support::gap(result.joint({id}).covariance, right.covariance) < 1e-9);
    }
  }
  const JointBelief joint = result.joint(all);
  CHECK(support::gap(joint.mean, exact.belief(all).mean) < 1e-9);
  CHECK(support::gap(joint.covariance, exact.belief(all).covariance) < 1e-9);
}

/// The weight of each joint state of all the variables, the last changing fastest.
std::vector<double> enumerate(const Graph& graph, FactorId left_out = -1) {
  std::vector<double> weights;
  std::vector<std::size_t> states(graph.variable_count());
  for (std::size_t turning = 1; turning > 0;) {
    double weight = 1;
    for (FactorId id = 0; id < graph.factor_count(); ++id) {
      std::size_t index = 0;
      for (const VariableId variable : graph.variables(id))
        index = index * graph.type(variable).shape + states[variable];
      if (id != left_out) weight *= graph.factor(FactorHandle<Table>{id}).values[index];
    }
    weights.push_back(weight);
    for (turning = states.size(); turning > 0 && ++states[turning - 1] == graph.type(turning - 1).shape;)
      states[--turning] = 0;
  }
  return weights;
}

double total_of(const std::vector<double>& weights) {
  return Vector::Map(weights.data(), std::ssize(weights)).sum();
}

void check_tables(const Result& result) {
  const Graph& graph = result.graph();
  const std::vector<double> weights = enumerate(graph);
  const double total = total_of(weights);
  if (total == 0) {
    CHECK(result.status == Status::blocked);
    CHECK(support::contains(result.reason, "probability zero"));
    return;
  }
  REQUIRE(result.status == Status::converged);
  CHECK(result.exactness == Exactness::exact);
  CHECK(result.log_evidence.value_or(NAN) == support::near(std::log(total), 1e-11));
  std::vector<VariableId> all;
  std::size_t stride = weights.size();
  for (VariableId id = 0; id < graph.variable_count(); ++id) {
    all.push_back(id);
    std::vector<double> gaps = result.belief(id).as<Categorical>().probabilities();
    stride /= gaps.size();
    for (std::size_t k = 0; k < weights.size(); ++k) gaps[k / stride % gaps.size()] -= weights[k] / total;
    CHECK(Vector::Map(gaps.data(), std::ssize(gaps)).norm() < 1e-11);
  }
  const std::vector<double> joint = result.probabilities(all);
  CHECK(support::gap(Vector::Map(joint.data(), std::ssize(joint)),
                     Vector::Map(weights.data(), std::ssize(weights)) / total) < 1e-11);
  std::size_t best = 0;
  const std::vector<std::size_t> states = result.most_probable(all);
  for (const VariableId id : all) best = best * graph.type(id).shape + states[id];
  CHECK(weights[best] == support::relative(std::ranges::max(weights), 1e-12));
}

}  // namespace

TEST_CASE("random cyclic Gaussian graphs equal a dense solve, also after replace and extend") {
  for (unsigned seed = 0; seed < 150 / support::slice; ++seed) {
    CAPTURE(seed);
    RandomGaussians made(seed);
    for (int k = 0; k < 8; ++k) made.grow();
    Engine engine(made.graph);
    engine.run();
    check_gaussians(engine.result());

    const FactorId changed = made.readings.back();
    const Result before = engine.result();
    CHECK(before.leave_one_out(changed).value_or(NAN) ==
          support::near(
              before.log_evidence.value_or(NAN) - support::Conditioned(made.graph, changed).log_evidence,
              1e-7));
    Linear other = made.reading(made.graph.variables(changed).size(), 0.3);
    if (seed % 2 == 0) other.weights[0] = 0;
    engine.replace(FactorHandle<Linear>{changed}, other, seed % 3 == 0 ? Start::cold : Start::warm);
    engine.run();
    check_gaussians(engine.result());

    for (int k = 0; k < 6; ++k) made.grow();
    engine.extend(made.graph);
    engine.run();
    check_gaussians(engine.result());
  }
}

TEST_CASE("a vector that its block sees in few directions has the evidence of a dense solve") {
  for (unsigned seed = 0; seed < 300 / support::slice; ++seed) {
    CAPTURE(seed);
    RandomGaussians made(seed);
    const VariableId seen = made.vector(4);
    const Matrix covariance = made.square(4, 4);
    made.graph.add_factor(VectorGaussianPrior{made.draws.vector(4), covariance}, std::array{seen});
    for (int k = 0; k < 2; ++k) {
      Vector weights = made.draws.vector(4);
      for (double& weight : weights) weight *= made.draws.below(2);
      made.graph.add_factor(InnerProduct{weights, 0.5}, std::array{seen, made.scalars[k]});
    }
    // A sharp reading makes the block work in twice the digits.
    if (seed % 2 == 0) made.graph.add_factor(made.reading(3, 1e-10), made.scalars);
    CHECK(infer(made.graph).log_evidence.value_or(NAN) ==
          support::near(support::Conditioned(made.graph).log_evidence, 1e-9));
  }
}

TEST_CASE("a vector that a tree sees in few directions has the evidence of a dense solve") {
  for (unsigned seed = 0; seed < 1000 / support::slice; ++seed) {
    CAPTURE(seed);
    RandomGaussians made(seed);
    Graph graph;
    const VariableId seen = graph.add_variable<VectorGaussian>("", 4).id;
    const Matrix covariance = made.square(4, 4);
    graph.add_factor(VectorGaussianPrior{made.draws.vector(4), covariance}, std::array{seen});
    for (int k = 0; k < 3; ++k) {
      Vector weights = made.draws.vector(4);
      for (double& weight : weights) weight *= made.draws.below(2);
      const VariableId product = graph.add_variable<Gaussian>().id;
      graph.add_factor(InnerProduct{weights, 0.5}, std::array{seen, product});
      graph.add_factor(GaussianPrior{made.draws.normal(), 1}, std::array{product});
    }
    CHECK(infer(graph).log_evidence.value_or(NAN) ==
          support::near(support::Conditioned(graph).log_evidence, 1e-9));
  }
}

TEST_CASE("a vector with dependent elements keeps its mean far from zero") {
  for (const double offset : {0.0, 1e3, 1e6}) {
    for (unsigned seed = 0; seed < 20; ++seed) {
      CAPTURE(offset);
      CAPTURE(seed);
      RandomGaussians made(seed);
      const VariableId far = made.vector(3);
      const Vector mean = made.draws.vector(3).array() + offset;
      const Matrix covariance = made.square(3, 1);
      made.graph.add_factor(VectorGaussianPrior{mean, covariance}, std::array{far});
      const auto belief = infer(made.graph).belief(far).as<VectorGaussian>();
      const Vector deviations = covariance.diagonal().cwiseSqrt();
      CHECK((belief.mean() - mean).cwiseQuotient(deviations).cwiseAbs().maxCoeff() < 1e-2);
      CHECK(support::gap(belief.covariance(), covariance) < 1e-3);
    }
  }
}

TEST_CASE("random cyclic tables equal enumeration, also after replace and extend") {
  int impossible = 0;
  for (unsigned seed = 0; seed < 150 / support::slice; ++seed) {
    CAPTURE(seed);
    support::Draws draws(seed);
    Graph graph;
    std::vector<VariableId> variables;
    const auto table_on = [&](std::span<const VariableId> some) {
      Table table{{1}};
      for (const VariableId id : some) table.values.resize(table.values.size() * graph.type(id).shape);
      for (double& value : table.values) value = draws.below(5) == 0 ? 0 : draws.log_uniform(0.01, 100);
      table.values[draws.below(static_cast<int>(table.values.size()))] = 1;
      return table;
    };
    const auto grow = [&](int more, int factors) {
      while (more-- > 0) variables.push_back(graph.add_variable<Categorical>("", 2 + draws.below(2)).id);
      for (int k = 0; k < factors; ++k) {
        const std::vector<VariableId> some = pick(draws, variables, k < 2 ? 4 : 1 + draws.below(3));
        graph.add_factor(table_on(some), some);
      }
    };
    grow(5, 7);
    const FactorHandle<Table> evidence =
        graph.add_factor(table_on(graph.variables(0).first(1)), Variable<Categorical>{graph.variables(0)[0]});
    Engine engine(graph);
    engine.run();
    const Result first = engine.result();
    check_tables(first);
    impossible += first.status == Status::blocked ? 1 : 0;
    for (const FactorId id : {FactorId{0}, evidence.id}) {
      if (first.status == Status::converged) {
        CHECK(first.leave_one_out(id).value_or(NAN) ==
              support::near(std::log(total_of(enumerate(graph)) / total_of(enumerate(graph, id))), 1e-10));
      }
      engine.replace(FactorHandle<Table>{id}, table_on(graph.variables(id)));
      engine.run();
      check_tables(engine.result());
    }
    grow(2, 4);
    engine.extend(graph);
    engine.run();
    check_tables(engine.result());
  }
  CHECK(impossible < 20);
}
