#include <memory>
#include <stdexcept>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

/// Log-concave, and throws once a shared fuse has burnt down.
struct Fused {
  std::shared_ptr<int> fuse;
  double location = 0;

  std::optional<Tilted> tilted(const Gaussian& cavity) const {
    if (*fuse > 0 && --*fuse == 0) throw std::domain_error("the fuse has blown");
    return Laplace{location, 2}.tilted(cavity);
  }
};

/// Each sweep begins one edge further on, by a count of its own. It holds on to its topology.
struct Rotating {
  void prepare(const Topology& given) { topology = &given; }
  void sweep(Sweep& sweep) {
    ++turn;
    for (std::size_t k = 0; k < topology->edge_count(); ++k)
      sweep.update(static_cast<EdgeId>((k + turn) % topology->edge_count()));
  }
  const Topology* topology = nullptr;
  std::size_t turn = 0;
};

double widest_gap(const Result& a, const Result& b) {
  double widest = 0;
  for (VariableId id = 0; id < a.graph().variable_count(); ++id) {
    const Message belief = a.belief(id);
    if (std::ranges::equal(belief.parameters(), b.belief(id).parameters())) continue;
    const double gap = belief.family().distance(belief.parameters(), b.belief(id).parameters());
    if (!(gap <= widest)) widest = gap;
  }
  return widest;
}

void check_alike(const Result& a, const Result& b, double tolerance) {
  CHECK(a.status == b.status);
  CHECK(a.sweeps == b.sweeps);
  CHECK(a.updates == b.updates);
  CHECK(a.residuals.size() == b.residuals.size());
  CHECK(widest_gap(a, b) <= tolerance);
}

Result finish(Engine& engine) {
  for (int slice = 0; slice < 2000 && !succeeded(engine.run());) ++slice;
  return engine.result();
}

/// Needs damping and both stages of Auto, as a rule.
LinearModel hard_model(unsigned seed) {
  support::Draws draws(seed);
  return {draws.matrix(8, 10), draws.vector(8, 3), 0.5, SpikeSlab{.density = 0.3, .variance = 2}};
}

/// An engine on a graph with one fixed point, and every call that a user can make on it.
class Session {
 public:
  explicit Session(unsigned seed) : draws_(seed), engine_(build(), pick_scheduler(seed), pick_options()) {}

  void act() {
    const int call = draws_.below(14);
    CAPTURE(call);
    const Start start = draws_.below(2) == 0 ? Start::warm : Start::cold;
    if (call <= 1) engine_.step();
    if (call == 2) engine_.run();
    if (call == 3) engine_.replace(prior_, {draws_.normal(), draws_.uniform(0.5, 2)}, start);
    if (call == 4) engine_.replace(link_, any_link(), start);
    if (call == 5) engine_.replace(clamp_, any_clamp(), start);
    if (call == 6) engine_.observe(likelihood_, draws_.vector(4), start);
    if (call == 7) grow();
    if (call == 8) saved_ = {engine_.snapshot(), engine_.result()};
    if (call == 9 && saved_) restore();
    if (call == 10) engine_.restart(start);
    if (call == 11 && saved_) engine_.warm_start(saved_->second);
    if (call >= 12) be_refused(start);
  }

  void check_against_a_fresh_engine() {
    const Result got = finish(engine_);
    const Result fresh = infer(got.graph(), Sequential{}, {.tolerance = 1e-9});
    REQUIRE(got.status == Status::converged);
    REQUIRE(fresh.status == Status::converged);
    CHECK(widest_gap(got, fresh) < 1e-6);
    CHECK(got.log_evidence.value() == support::near(fresh.log_evidence.value(), 1e-7));
  }

 private:
  const Graph& build() {
    for (int k = 0; k < 5; ++k) {
      reals_.push_back(graph_.add_variable<Gaussian>());
      prior_ = graph_.add_factor(GaussianPrior{draws_.normal(), 1}, reals_.back());
    }
    likelihood_ = graph_.add_factor(GaussianLikelihood(draws_.matrix(4, 5), draws_.vector(4), 4.0), reals_);
    std::vector<Variable<Gaussian>> linked{reals_[0]};
    for (int k = 0; k < 4; ++k) {
      linked.push_back(graph_.add_variable<Gaussian>());
      fused_ = graph_.add_factor(Fused{fuse_, draws_.normal()}, linked.back());
    }
    link_ = graph_.add_factor(any_link(), linked);

    // Around this ring of equalities a zero sustains itself.
    std::vector<Variable<Categorical>> ring;
    for (int k = 0; k < 3; ++k) ring.push_back(graph_.add_variable<Categorical>("", 2));
    for (int k = 0; k < 3; ++k) graph_.add_factor(Table{{1, 0, 0, 1}}, ring[k], ring[(k + 1) % 3]);
    clamp_ = graph_.add_factor(any_clamp(), ring[0]);
    return graph_;
  }

  Scheduler pick_scheduler(unsigned seed) {
    const int kind = draws_.below(6);
    return kind < 5 ? built_in_schedulers(seed)[kind] : Rotating{};
  }
  Options pick_options() {
    return {.policy = draws_.below(2) == 0 ? Policy(Auto{}) : Policy(NonPersistentStrict{}),
            .max_sweeps = 1 + draws_.below(8),
            .tolerance = 1e-9};
  }
  LinearPredictor any_link() {
    const int columns = 2 + draws_.below(3);
    return LinearPredictor(draws_.matrix(5 - columns, columns));
  }
  Table any_clamp() { return draws_.below(2) == 0 ? Table{{1, 0}} : Table{{0, 1}}; }

  void grow() {
    const auto added = graph_.add_variable<Gaussian>();
    graph_.add_factor(Linear{{1, -1}, 0, 1}, added, reals_[draws_.below(5)]);
    graph_.add_factor(Probit{1}, added);
    engine_.extend(graph_);
  }

  void restore() {
    if (saved_->second.graph().factor_count() != graph_.factor_count())
      return CHECK_ERROR(InvalidArgument, "not of this graph", engine_.restore(saved_->first));
    engine_.restore(saved_->first);
    check_unchanged(saved_->second);
  }

  void check_unchanged(const Result& before) {
    const Result now = engine_.result();
    check_alike(now, before, 1e-9);
    CHECK(now.graph().factor(prior_).mean == before.graph().factor(prior_).mean);
    CHECK(now.graph().factor(fused_).location == before.graph().factor(fused_).location);
    CHECK(now.graph().factor(likelihood_).observations() ==
          before.graph().factor(likelihood_).observations());
  }

  void be_refused(Start start) {
    const Result before = engine_.result();
    const int kind = draws_.below(7);
    CAPTURE(kind);
    *fuse_ = kind >= 4 ? 1 + draws_.below(4) : 0;
    if (kind == 0) CHECK_THROWS(engine_.replace(prior_, {9, -1}, start));
    if (kind == 1) CHECK_THROWS(engine_.replace(link_, LinearPredictor(draws_.matrix(2, 2)), start));
    if (kind == 2) CHECK_THROWS(engine_.observe(likelihood_, draws_.vector(3), start));
    if (kind == 3) CHECK_THROWS(engine_.extend(hard_model(1).graph()));
    if (kind == 4) CHECK_THROWS(engine_.replace(fused_, {fuse_, 9}, Start::cold));
    if (kind == 5) CHECK_THROWS(engine_.restart(Start::cold));
    if (kind == 6 && !succeeded(before.status)) CHECK_THROWS(engine_.run());
    *fuse_ = 0;
    check_unchanged(before);
  }

  support::Draws draws_;
  std::shared_ptr<int> fuse_ = std::make_shared<int>(0);
  Graph graph_;
  std::vector<Variable<Gaussian>> reals_;
  FactorHandle<GaussianPrior> prior_;
  FactorHandle<GaussianLikelihood> likelihood_;
  FactorHandle<LinearPredictor> link_;
  FactorHandle<Fused> fused_;
  FactorHandle<Table> clamp_;
  std::optional<std::pair<Engine::Snapshot, Result>> saved_;
  Engine engine_;
};

}  // namespace

TEST_CASE("after any calls the answer is that of a fresh engine on the reported graph") {
  for (unsigned seed = 0; seed < 300 / support::slice; ++seed) {
    CAPTURE(seed);
    Session session(seed);
    for (int call = 0; call < 25; ++call) session.act();
    session.check_against_a_fresh_engine();
  }
}

TEST_CASE("a run in slices follows the path of a run at once") {
  int polished = 0;
  for (unsigned seed = 0; seed < 60 / support::slice; ++seed) {
    CAPTURE(seed);
    LinearModel model = hard_model(seed);
    if (seed % 3 == 1) model.learn_prior<SpikeSlab>(SpikeSlab::Learn::variance);
    const Scheduler scheduler = seed % 2 == 0 ? Scheduler(Sequential{}) : Scheduler(Parallel{});
    Options options{.acceleration = seed % 3 == 2 ? 3 : 0};
    Engine engine(model.graph(), scheduler, options);
    if (engine.run() != Status::converged) continue;
    const Result whole = engine.result();
    polished += whole.stages.size() > 1 ? 1 : 0;

    // Every slice ends with a test for convergence, which may pass a sweep or two before the whole run's.
    options.max_sweeps = 1 + static_cast<int>(seed % 5);
    if (seed % 4 == 3) options.on_sweep = [](const SweepEvent& event) { return event.sweep % 2 == 0; };
    Engine sliced(model.graph(), scheduler, options);
    const Result pieces = finish(sliced);
    REQUIRE(pieces.sweeps <= whole.sweeps);
    CHECK(std::equal(pieces.residuals.begin(), pieces.residuals.end(), whole.residuals.begin()));
    CHECK(pieces.stages.size() == whole.stages.size());
    CHECK(widest_gap(pieces, whole) < 1e-5);
  }
  CHECK(polished >= 20 / support::slice);
}

TEST_CASE("a tentative stage that runs out of sweeps is given up by infer and resumed by an engine") {
  const Graph graph = hard_model(0).graph();
  const Result whole = infer(graph);
  REQUIRE(whole.stages.size() == 2);
  for (const int beyond : {0, 1}) {
    const Options options{.max_sweeps = whole.stages[0].sweeps + beyond};
    const Result once = infer(graph, options);
    CHECK(once.status == Status::converged);
    Engine engine(graph, Sequential{}, options);
    CHECK(engine.run() == Status::max_sweeps);
    CHECK(support::contains(engine.result().reason, "that of the stage before"));
    CHECK(widest_gap(engine.result(), once) == 0);
  }
}

TEST_CASE("a snapshot holds the scheduler and the step control, and outlives its engine") {
  for (unsigned seed = 0; seed < 10 / support::slice; ++seed) {
    const Graph graph = hard_model(seed).graph();
    std::vector<Engine::Snapshot> snapshots;
    const auto keep = [&](const SweepEvent& event) {
      if (event.sweep % 7 == 2) snapshots.push_back(event.engine.snapshot());
      return true;
    };
    Result whole;
    {
      Engine first(graph, Rotating{}, {.max_sweeps = 60, .on_sweep = keep});
      first.run();
      whole = first.result();
    }
    Engine second(graph, Rotating{}, {.max_sweeps = 60});
    for (const Engine::Snapshot& snapshot : snapshots) {
      second.restore(snapshot);
      second.run();
      check_alike(second.result(), whole, 1e-8);
    }
  }
}

TEST_CASE("a snapshot of other data gives a start and not an answer") {
  const auto with_mean = [](double mean) {
    Graph graph;
    const auto x = graph.add_variable<Gaussian>();
    graph.add_factor(GaussianPrior{mean, 1}, x);
    graph.add_factor(Probit{1}, x);
    return graph;
  };
  Engine first(with_mean(0), Sequential{});
  first.run();
  Engine second(with_mean(-3), Sequential{});
  second.restore(first.snapshot());
  CHECK(widest_gap(finish(second), infer(with_mean(-3))) < 1e-9);
}

TEST_CASE("a run that throws leaves its scheduler and its counts as they were") {
  const Graph graph = hard_model(3).graph();
  bool throws = true;
  Options options{.max_sweeps = 20};
  options.on_sweep = [&](const SweepEvent& event) {
    return throws && event.sweep == 5 ? throw std::domain_error("enough") : true;
  };
  Engine engine(graph, Rotating{}, options);
  engine.step();
  CHECK_THROWS_AS(engine.run(), std::domain_error);
  CHECK(engine.summary().sweeps == 1);
  throws = false;
  Engine untroubled(graph, Rotating{}, options);
  CHECK(engine.run() == untroubled.run());
  check_alike(engine.result(), untroubled.result(), 1e-8);
}

TEST_CASE("a replacement that lacks a learned number changes nothing") {
  Graph graph;
  const auto x = graph.add_variable<Gaussian>();
  const auto prior = graph.add_factor(Mixture{{1, 1, 1}, {-1, 0, 1}, {1, 1, 1}}, x);
  graph.add_factor(GaussianPrior{2, 1}, x);
  graph.learn(prior, Mixture::Learn::means, graph.add_parameter({.name = "last", .value = 1}), 2);
  Engine engine(graph, Sequential{});
  const Result before = finish(engine);
  for (const Start start : {Start::warm, Start::cold}) {
    CHECK_THROWS_AS(engine.replace(prior, Mixture{{1}, {9}, {1}}, start), InvalidArgument);
    CHECK(engine.result().graph().factor(prior).means == before.graph().factor(prior).means);
    check_alike(engine.result(), before, 0);
  }
}

TEST_CASE("observations that fail half way are taken back, also in a factor that cannot be assigned") {
  struct Reading {
    const double variance;
    double value;
    void set_observations(double given) {
      value = given;
      if (given > 10) throw std::domain_error("too large");
    }
    std::optional<Tilted> tilted(const Gaussian& cavity) const {
      return GaussianPrior{value, variance}.tilted(cavity);
    }
  };
  Graph graph;
  const auto x = graph.add_variable<Gaussian>();
  graph.add_factor(GaussianPrior{}, x);
  const auto reading = graph.add_factor(Reading{1, 2}, x);
  Engine engine(graph, Sequential{});
  engine.observe(reading, 4.0);
  CHECK_THROWS_AS(engine.observe(reading, 20.0), std::domain_error);
  support::check_moments(finish(engine).belief(x), 2, 0.5, 1e-12);
}
