#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

/// A factor that counts how often it is asked.
struct Counted {
  AnyFactor factor;
  std::size_t* calls;

  std::optional<Tilted> tilted(const Gaussian& cavity) const {
    ++*calls;
    return factor.tilted(cavity);
  }
};

/// The non-persistent rules through the public preview, which visits every neighbour.
struct Exhaustive {
  static constexpr bool previews = true;
  bool strict;

  Decision decide(const PendingUpdate& update) const {
    if (!update.candidate) return Decision::skipped;
    const auto test = [&](const Neighbour& one) {
      return strict ? one.normalises() : one.cavity().is_proper();
    };
    return update.preview(update.candidate->parameters(), test) ? Decision::accepted : Decision::rejected;
  }
};

/// Residual, with a count of how often it looks ahead.
struct CountedResidual {
  struct Counter final : Sweep {
    Counter(Sweep& given, std::size_t& count) : inner(given), calls(count) {}
    const Topology& topology() const override { return inner.topology(); }
    int index() const override { return inner.index(); }
    double tolerance() const override { return inner.tolerance(); }
    void announce(std::span<const EdgeId> order) override { inner.announce(order); }
    double update(EdgeId edge) override { return inner.update(edge); }
    void update_together(std::span<const EdgeId> edges) override { inner.update_together(edges); }
    void expect_convergence() override { inner.expect_convergence(); }
    double residual(EdgeId edge) override {
      ++calls;
      return inner.residual(edge);
    }

    Sweep& inner;
    std::size_t& calls;
  };

  void prepare(const Topology& topology) { residual.prepare(topology); }
  void sweep(Sweep& sweep) {
    Counter counter(sweep, *calls);
    residual.sweep(counter);
  }

  std::size_t* calls;
  Residual residual{};
};

/// Mixtures, which send negative sites, on one variable and on a few that hang from it.
Graph hub_of_mixtures(int count, unsigned seed, std::size_t* calls) {
  support::Draws draws(seed);
  const auto reading = [&] {
    return Counted{Mixture{{0.1, 0.9}, {draws.uniform(-8, 8), 0}, {draws.log_uniform(0.01, 1), 400}}, calls};
  };
  Graph graph;
  const auto hub = graph.add_variable<Gaussian>();
  graph.add_factor(GaussianPrior{0, 10}, hub);
  for (int k = 0; k < count; ++k) graph.add_factor(reading(), hub);
  for (int k = 0; k < 3; ++k) {
    const auto leaf = graph.add_variable<Gaussian>();
    graph.add_factor(Linear{{1, -1}, 0, 0.1}, hub, leaf);
    graph.add_factor(reading(), leaf);
  }
  return graph;
}

}  // namespace

TEST_CASE("at a hub the non-persistent policies decide as if they had visited every neighbour") {
  std::size_t calls = 0;
  for (const bool strict : {false, true}) {
    std::size_t rejected = 0;
    for (unsigned seed = 0; seed < 6; ++seed) {
      const Graph graph = hub_of_mixtures(37, seed, &calls);
      for (const Scheduler& scheduler : {Scheduler(Sequential{}), Scheduler(Parallel{})}) {
        const Policy policy = strict ? Policy(NonPersistentStrict{}) : Policy(NonPersistentRelaxed{});
        const Result found = infer(graph, scheduler, {.policy = policy, .max_sweeps = 5});
        const Result expected = infer(graph, scheduler, {.policy = Exhaustive{strict}, .max_sweeps = 5});
        CHECK(found.interventions == expected.interventions);
        CHECK(found.residuals == expected.residuals);
        rejected += found.interventions.rejected;
      }
    }
    CHECK(rejected > 10);
  }
}

TEST_CASE("previews at a hub, and the residual schedule on a long sum, cost a few calls for each edge") {
  constexpr std::size_t count = 1000;
  std::size_t calls = 0;
  infer(hub_of_mixtures(count, 1, &calls), {.policy = NonPersistentStrict{}, .max_sweeps = 2});
  CHECK(calls < 20 * count);

  Graph graph;
  std::vector<Variable<Gaussian>> terms(count);
  for (auto& term : terms) {
    term = graph.add_variable<Gaussian>();
    graph.add_factor(Laplace{}, term);
  }
  graph.add_factor(Linear{std::vector(count, 1.0), 100, 1}, terms);
  calls = 0;
  const Result found = infer(graph, CountedResidual{&calls});
  REQUIRE(found.status == Status::converged);
  CHECK(calls < 200 * count);
  CHECK(Reference(infer(graph, Sequential{})).distance(found) < 1e-5);
}

TEST_CASE("categorical sites stay normalised under every scheduler and damping") {
  support::Draws draws(5);
  Graph graph;
  const auto choice = graph.add_variable<Categorical>("choice", 2);
  graph.add_factor(CategoricalPrior{{0.7, 0.3}}, choice);
  std::array log_weights{std::log(0.7), std::log(0.3)};
  FactorId last = 0;
  for (int k = 0; k < 12; ++k) {
    const auto x = graph.add_variable<Gaussian>();
    const double reading = draws.uniform(0, 0.6);
    graph.add_factor(GaussianPrior{reading, 0.2}, x);
    last = graph.add_factor(MixtureComponent{{0, 0.5}, {0.01, 0.3}}, choice, x).id;
    log_weights[0] += GaussianPrior{0, 0.21}.log_density(reading);
    log_weights[1] += GaussianPrior{0.5, 0.5}.log_density(reading);
  }
  const double evidence = std::log(std::exp(log_weights[0]) + std::exp(log_weights[1]));
  for (const Scheduler& scheduler : built_in_schedulers()) {
    for (const Damping damping : {Damping::natural, Damping::moments}) {
      for (const double step : {1.0, 0.7}) {
        INFO(scheduler.name(), " ", step);
        const Result result =
            infer(graph, scheduler,
                  {.policy = Plain{}, .step = step, .damping = damping, .max_sweeps = 60, .tolerance = 0});
        CHECK(result.log_evidence.value() == support::near(evidence, 1e-9));
        CHECK(std::ranges::max(result.site(last).parameters()) == 0);
      }
    }
  }
}
