#include <boost/multiprecision/cpp_bin_float.hpp>
#include <map>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

using Wide = boost::multiprecision::cpp_bin_float_100;

AnyFactor any_prior(support::Draws& draws, double scale) {
  const double square = scale * scale;
  switch (draws.below(11)) {
    case 0:
      return GaussianPrior{scale * draws.normal(), square};
    case 1:
      return Mixture{{1, draws.uniform()},
                     {-scale, scale},
                     {square * draws.log_uniform(1e-4, 1), square * draws.below(2)}};
    case 2:
      return SpikeSlab{draws.uniform(0.01, 1), 0, square};
    case 3:
      return Discrete{{-scale, scale, 3 * scale}};
    case 4:
      return Laplace{0, scale};
    case 5:
      return StudentT{scale, scale, draws.log_uniform(1, 10)};
    case 6:
      return Exponential{1 / scale};
    case 7:
      return Uniform{-scale, 2 * scale};
    case 8:
      return Interval{.lower = -scale, .upper = scale, .noise_variance = square * draws.below(2)};
    case 9:
      return Powered{Laplace{0, scale}, 0.5};
    default:
      return LogDensity{[scale](double x) { return -std::pow(x / scale, 4); }};
  }
}

/// One in two has a repeated column, a column of zeros, or a rank of one.
Matrix any_matrix(support::Draws& draws) {
  const int rows = 1 + draws.below(7);
  Matrix matrix = draws.matrix(rows, 1 + draws.below(6));
  const int kind = draws.below(6);
  if (kind == 0) matrix.rightCols(1) = matrix.col(0);
  if (kind == 1 && matrix.cols() > 1) matrix.col(0).setZero();
  if (kind == 2) matrix = matrix.col(0).lazyProduct(matrix.row(0)).eval();
  return matrix;
}

/// The likelihood's message to one unknown, in a hundred digits. Nothing if the others do not normalise.
std::optional<Gaussian> wide_cavity(const GaussianLikelihood& likelihood, const Result& result, int unknown) {
  const Matrix& matrix = likelihood.matrix();
  const auto size = static_cast<int>(matrix.cols());
  std::vector system(size, std::vector<Wide>(size + 1));
  for (int j = 0; j < size; ++j) {
    for (int k = 0; k <= size; ++k) {
      for (int i = 0; i < matrix.rows(); ++i)
        system[j][k] += Wide(matrix(i, j)) * (k < size ? matrix(i, k) : likelihood.observations()[i]);
      system[j][k] /= *likelihood.noise().variance();
    }
    const Gaussian site = j == unknown ? Gaussian() : result.site(j).as<Gaussian>();
    system[j][j] += site.precision;
    system[j][size] += site.precision_mean;
  }
  for (int pivot = 0; pivot < size; ++pivot) {
    if (pivot == unknown) continue;
    if (system[pivot][pivot] <= 0) return std::nullopt;
    for (int j = 0; j < size; ++j) {
      const Wide multiple = j == pivot ? 0 : Wide(system[j][pivot] / system[pivot][pivot]);
      for (int k = 0; k <= size; ++k) system[j][k] -= multiple * system[pivot][k];
    }
  }
  return Gaussian{static_cast<double>(system[unknown][unknown]), static_cast<double>(system[unknown][size])};
}

void check_near(const Gaussian& found, double mean, double variance, bool variance_too) {
  REQUIRE(found.is_proper());
  CHECK(std::abs(found.mean() - mean) <= 1e-3 * std::sqrt(variance) + 1e-12 * std::abs(mean));
  if (variance_too) CHECK(found.variance() == support::relative(variance, 1e-3));
}

/// The beliefs follow from the sites, and each is its prior's tilted belief.
void check_fixed_point(const LinearModel& model, const Result& result) {
  const std::string_view policy = result.options.policy.name();
  for (int n = 0; n < std::ssize(model.unknowns()); ++n) {
    const std::optional<Gaussian> cavity = wide_cavity(model.graph().factor(model.likelihood()), result, n);
    REQUIRE(cavity);
    const auto site = result.site(n).as<Gaussian>();
    const Gaussian belief = result.belief(model.unknowns()[n]);
    check_near(*cavity * site, belief.mean(), belief.variance(), true);
    const AnyFactor& prior = model.graph().factor(n);
    // A damped site only tends to the zero precision of a constrained one.
    const bool constrained = std::abs(site.precision) < 1e-3 * belief.precision;
    if (policy == NoiseUnbiasing::name || (policy == Clipping::name && constrained)) continue;
    // Where the cavity is flat but for rounding, the sign of its precision is not to be trusted.
    const Gaussian given =
        std::abs(cavity->precision) < 1e-9 * belief.precision ? result.cavity(n).as<Gaussian>() : *cavity;
    const std::optional<Tilted> tilted =
        prior.tilted(prior.get_if<Powered>() != nullptr ? given * site.power(0.5) : given);
    REQUIRE(tilted);
    check_near(belief, tilted->mean(), tilted->variance(), !constrained);
  }
}

Graph any_other_graph(support::Draws& draws, double scale) {
  const Matrix matrix = any_matrix(draws);
  const Vector readings = draws.vector(static_cast<int>(matrix.rows()));
  const bool labels = draws.below(2) == 0;
  const Likelihood likelihood = labels ? Likelihood::one_bit(scale * scale)
                                       : Likelihood::student_t(scale * draws.log_uniform(0.01, 1), 3);
  const Vector observations = labels ? Vector(readings.cwiseSign()) : Vector(scale * readings);
  const int kind = draws.below(3);
  if (kind == 0)
    return RegressionModel(matrix, observations, likelihood, {.priors = any_prior(draws, scale)}).graph();
  if (kind == 1)
    return GaussianProcess(scale * scale * matrix.lazyProduct(matrix.transpose()), observations, likelihood)
        .graph();
  Graph ring;
  const auto size = static_cast<VariableId>(2 + matrix.cols());
  for (VariableId n = 0; n < size; ++n)
    ring.add_factor(any_prior(draws, scale), std::array{ring.add_variable<Gaussian>().id});
  for (VariableId n = 0; n < size; ++n) {
    ring.add_factor(
        Linear{{1, draws.normal()}, scale * draws.normal(), scale * scale * draws.log_uniform(0.01, 1)},
        std::array{n, (n + 1) % size});
  }
  return ring;
}

/// One more sweep, by another engine, moves nothing.
void check_at_rest(const Graph& graph, const Result& result) {
  Policy policy;
  for (const StageReport& stage : result.stages) {
    if (stage.kept) policy = result.options.stages[stage.stage].policy;
  }
  Engine engine(graph, Sequential{}, {.policy = policy, .threads = 1});
  engine.warm_start(result);
  engine.step();
  for (VariableId id = 0; id < graph.variable_count(); ++id) {
    const auto belief = result.belief(id).as<Gaussian>();
    check_near(engine.belief(id).as<Gaussian>(), belief.mean(), belief.variance(), true);
  }
}

/// A ring of Gaussians, which is joined, with some of the factors that reach beyond Gaussians.
Graph any_mixed_graph(support::Draws& draws, double scale) {
  Graph graph;
  const auto x = graph.add_variables<Gaussian>("x", 4);
  const auto noise = [&] { return scale * scale * draws.log_uniform(0.03, 3); };
  graph.add_factors([&](std::size_t /*i*/) { return GaussianPrior{scale * draws.normal(), scale * scale}; },
                    x);
  for (std::size_t n = 0; n < 4; ++n)
    graph.add_factor(Linear{{1, draws.normal()}, 0, 4 * noise()}, x[n], x[(n + 1) % 4]);
  const auto bits = graph.add_variables<Categorical>("bit", 3, 2);
  const auto rows = graph.add_variables<Dirichlet>("row", 2, 2);
  graph.add_factors([&](std::size_t /*i*/) { return CategoricalPrior{{1, draws.log_uniform(0.1, 10)}}; },
                    bits);
  graph.add_factors([&](std::size_t /*i*/) { return DirichletPrior{{1, draws.log_uniform(0.3, 10)}}; }, rows);
  const auto unit = [&](std::size_t n) { return graph.add_variable("", x[n] / scale); };
  const auto read = [&](double size) {
    const auto value = graph.add_variable<Gaussian>();
    graph.add_factor(GaussianPrior{size * draws.normal(), size * size * draws.log_uniform(0.03, 3)}, value);
    return value;
  };
  const auto branch = [&] {
    Graph own;
    own.add_factor(Laplace{scale * draws.normal(), scale}, own.add_variable<Gaussian>());
    return own;
  };
  const std::array<std::function<void(std::size_t, std::size_t)>, 9> additions{
      [&](std::size_t a, std::size_t /*b*/) {
        graph.add_factor(Indicator{.noise_variance = noise()}, x[a], bits[a % 3]);
      },
      [&](std::size_t /*a*/, std::size_t /*b*/) { graph.add_factor(Or{}, bits); },
      [&](std::size_t a, std::size_t /*b*/) {
        graph.add_factor(CategoricalDraw{}, bits[a % 2], rows[0], rows[1], bits[2]);
      },
      [&](std::size_t a, std::size_t b) {
        graph.add_factor(Switch{.value = scale * draws.normal(), .precisions = {1 / noise(), 1 / noise()}},
                         bits[a % 3], x[a], x[b]);
      },
      [&](std::size_t a, std::size_t /*b*/) {
        graph.add_factor(Gate{{branch(), branch()}}, bits[a % 3], x[a]);
      },
      [&](std::size_t a, std::size_t b) { graph.add_factor(Product{}, x[a], x[b], read(scale * scale)); },
      [&](std::size_t a, std::size_t /*b*/) {
        graph.add_factor(Function("tanh(x1) + x1 / 3"), std::vector{unit(a), read(1)});
      },
      [&](std::size_t a, std::size_t b) {
        graph.add_factor(Ordinal{.level = draws.below(3), .location = 0}, {unit(a), unit(b)});
      },
      [&](std::size_t a, std::size_t b) { graph.add_factor(Softmax{draws.below(2)}, {unit(a), unit(b)}); }};
  for (int count = 1 + draws.below(3); count > 0; --count) {
    const std::size_t first = draws.below(4);
    const std::size_t second = (first + 1 + draws.below(3)) % 4;
    additions.at(draws.below(additions.size()))(first, second);
  }
  return graph;
}

/// Whether the policy was Auto, and how the run ended.
std::pair<bool, Status> solve_any(unsigned seed) {
  CAPTURE(seed);
  support::Draws draws(seed);
  const double scale = draws.log_uniform(1e-12, 1e12);
  const std::vector<Policy> policies = built_in_policies();
  const Scheduler scheduler = built_in_schedulers(seed)[draws.below(5)];
  const Options options{.policy = policies[draws.below(static_cast<int>(policies.size()))],
                        .step = draws.below(2) == 0 ? 1 : 0.6,
                        .max_sweeps = 60,
                        .threads = 1};
  std::optional<LinearModel> linear;
  if (seed % 4 != 0) {
    const double gain = draws.log_uniform(1e-12, 1e12);
    const Matrix matrix = gain * any_matrix(draws);
    const double noise = scale * gain * draws.log_uniform(1e-6, 10);
    std::vector<AnyFactor> priors{any_prior(draws, scale)};
    for (const bool mixed = draws.below(2) == 0; mixed && std::ssize(priors) < matrix.cols();)
      priors.push_back(any_prior(draws, scale));
    const Vector signal = matrix * draws.vector(static_cast<int>(matrix.cols()), scale);
    linear.emplace(matrix, signal + draws.vector(static_cast<int>(matrix.rows()), noise), noise * noise,
                   priors);
  }
  const Graph graph = linear ? linear->graph() : any_other_graph(draws, scale);
  const Result result = infer(graph, scheduler, options);
  CHECK(!std::isnan(result.residual));
  for (VariableId id = 0; id < graph.variable_count(); ++id) {
    for (const double parameter : result.belief(id).parameters()) CHECK(std::isfinite(parameter));
  }
  const std::pair outcome{options.policy.is_auto(), result.status};
  if (result.status != Status::converged) return outcome;
  CHECK(result.log_evidence.has_value());
  if (linear) check_fixed_point(*linear, result);
  if (!linear) check_at_rest(graph, result);
  return outcome;
}

}  // namespace

TEST_CASE("random problems give no exception, no NaN and no false convergence") {
  const char* setting = std::getenv("CAVITY_STRESS_COUNT");
  const unsigned count = setting != nullptr ? std::stoul(setting) : 400;
  std::map<Status, double> statuses;
  double by_auto = 0;
  double converged_by_auto = 0;
  for (unsigned seed = 0; seed < count; ++seed) {
    const auto [is_auto, status] = solve_any(seed);
    ++statuses[status];
    by_auto += is_auto ? 1 : 0;
    converged_by_auto += is_auto && status == Status::converged ? 1 : 0;
  }
  for (const auto& entry : statuses) MESSAGE(entry.first, ": ", entry.second);
  // Some policies stall or block by design, and 60 sweeps are few. The first three bounds lie about three
  // standard errors of 400 problems from the usual shares.
  CHECK(statuses[Status::converged] >= 0.83 * count);
  CHECK(statuses[Status::max_sweeps] <= 0.075 * count);
  CHECK(statuses[Status::blocked] <= 0.02 * count);
  CHECK(converged_by_auto >= 0.85 * by_auto);
}

TEST_CASE(
    "random problems on joined graphs with mixed families give no exception, no NaN and no false "
    "convergence") {
  const char* setting = std::getenv("CAVITY_STRESS_COUNT");
  const unsigned count = setting != nullptr ? std::stoul(setting) / 4 : 200 / support::slice;
  std::map<Status, double> statuses;
  for (unsigned seed = 0; seed < count; ++seed) {
    CAPTURE(seed);
    support::Draws draws(seed);
    const Graph graph = any_mixed_graph(draws, draws.log_uniform(1e-9, 1e9));
    const Scheduler scheduler = built_in_schedulers(seed)[draws.below(4)];
    const Structure structure = seed % 4 == 0 ? Structure::as_written : Structure::joined;
    const Result result = infer(graph, scheduler, {.max_sweeps = 200, .threads = 1, .structure = structure});
    ++statuses[result.status];
    CHECK(!std::isnan(result.residual));
    if (result.status != Status::converged) continue;
    CHECK(std::isfinite(result.log_evidence.value_or(NAN)));
    const auto kept = std::ranges::find(result.stages | std::views::reverse, true, &StageReport::kept);
    Engine engine(
        graph, Sequential{},
        {.policy = result.options.stages[kept->stage].policy, .threads = 1, .structure = structure});
    engine.warm_start(result);
    engine.step();
    for (VariableId id = 0; id < graph.variable_count(); ++id)
      CHECK(graph.type(id).family->distance(result.belief(id).parameters(), engine.belief(id).parameters()) <
            1e-3);
  }
  for (const auto& entry : statuses) MESSAGE(entry.first, ": ", entry.second);
  CHECK(statuses[Status::converged] >= 0.9 * count);
}
