#include <set>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"

using namespace cavity;

namespace {

/// Two unknowns that two readings tie together, and a label on the first.
struct Pair {
  Pair() {
    for (const auto unknown : {a, b}) graph.add_factor(GaussianPrior{0, 100}, unknown);
    first = graph.add_factor(Linear{{1, 1}, 1, 1}, a, b);
    second = graph.add_factor(Linear{{1, 1.1}, 2, 1}, a, b);
    label = graph.add_factor(Probit{1}, a);
  }

  Graph graph;
  Variable<Gaussian> a = graph.add_variable<Gaussian>("a");
  Variable<Gaussian> b = graph.add_variable<Gaussian>("b");
  FactorHandle<Linear> first, second;
  FactorHandle<Probit> label;
};

Graph lattice(int side) {
  Graph graph;
  for (int k = 0; k < side * side; ++k) {
    const VariableId here = graph.add_variable<Categorical>("", 2).id;
    if (k % side > 0) graph.add_factor(Table{{1.1, 1, 1, 1.1}}, std::array{here - 1, here});
    if (k >= side) graph.add_factor(Table{{1.1, 1, 1, 1.1}}, std::array{here - side, here});
  }
  return graph;
}

/// A user's exact factor: the two bits differ.
struct Differ {
  static constexpr bool exact = true;
  using Family = Categorical;
  Table table{{0, 1, 1, 0}};
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
    return table.send(slot, cavities, out);
  }
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const {
    return table.log_normaliser(cavities, beliefs);
  }
};
struct JoinableDiffer : Differ {
  std::span<const double> as_table() const { return table.values; }
};

}  // namespace

TEST_CASE("the structure, a named scheduler and a policy's previews decide whether factors are joined") {
  const Pair pair;
  const Result joined = infer(pair.graph);
  CHECK(joined.exactness == Exactness::projected);
  CHECK(joined.caveat.empty());
  REQUIRE(joined.blocks.size() == 1);
  CHECK(joined.blocks[0].variables == 2);
  CHECK(joined.blocks[0].factors == 2);

  const std::vector<std::pair<Result, std::string>> loopy{
      {infer(pair.graph, {.structure = Structure::as_written}), "as-written"},
      {infer(pair.graph, Sequential{}), "schedule"},
      {infer(pair.graph, {.policy = NonPersistentStrict{}}), "non-persistent-strict"}};
  for (const auto& [result, cause] : loopy) {
    CHECK(result.exactness == Exactness::loopy);
    CHECK(support::contains(result.caveat, cause));
    CHECK(result.blocks.empty());
    CHECK(result.belief(pair.a).variance() < 0.7 * joined.belief(pair.a).variance());
    CHECK_ERROR(InvalidArgument, "ran as written", result.joint({pair.a, pair.b}));
  }

  std::vector<Scheduler> schedulers = built_in_schedulers();
  schedulers.emplace_back(Ordered::by_variables(pair.graph, {1, 0}));
  for (const Scheduler& scheduler : schedulers) {
    const Result result = infer(pair.graph, scheduler, {.structure = Structure::joined});
    CHECK(result.belief(pair.b).distance(joined.belief(pair.b)) < 1e-9);
  }
  CHECK_ERROR(InvalidArgument, "previews",
              infer(pair.graph, {.policy = NonPersistentStrict{}, .structure = Structure::joined}));
}

TEST_CASE("the user's ids hold in a joined run") {
  const Pair pair;
  std::set<EdgeId> seen;
  Engine engine(
      pair.graph, {.on_update = [&](const UpdateEvent& event) {
        seen.insert(event.edge);
        CHECK(pair.graph.edge(event.factor, pair.graph.slot(event.factor, event.variable)) == event.edge);
      }});
  REQUIRE(engine.run() == Status::converged);
  CHECK(seen == std::set{pair.graph.edge(pair.first.id, 0), pair.graph.edge(pair.first.id, 1),
                         pair.graph.edge(pair.label.id)});

  const Result result = engine.result();
  CHECK(result.graph().factor_count() == 5);
  Gaussian product;
  for (const FactorId id : {0, 2, 3, 4}) {
    const auto site = result.site(id).as<Gaussian>();
    product = product * site;
    CHECK((site * result.cavity(id).as<Gaussian>()).distance(result.belief(pair.a)) < 1e-12);
    CHECK(engine.site(id).as<Gaussian>() == site);
    CHECK(engine.cavity(id).as<Gaussian>() == result.cavity(id).as<Gaussian>());
  }
  CHECK(product.distance(result.belief(pair.a)) < 1e-12);
  CHECK_ERROR(InvalidArgument, "joined", engine.set_start(pair.first, pair.a, Gaussian{}));
}

TEST_CASE("a joined run goes back to its snapshot, and starts from one that ran as written") {
  const Pair pair;
  Engine engine(pair.graph);
  engine.step();
  const Engine::Snapshot early = engine.snapshot();
  engine.run();
  const Gaussian answer = engine.belief(pair.b);
  engine.replace(pair.second, Linear{{1, -1}, 0, 0});
  engine.run();
  CHECK(engine.belief(pair.a).distance(engine.belief(pair.b)) < 1e-9);
  engine.restore(early);
  engine.run();
  CHECK(engine.belief(pair.b) == answer);

  Engine as_written(pair.graph, Sequential{});
  CHECK_ERROR(InvalidArgument, "joined other factors", as_written.restore(early));
  as_written.warm_start(engine.result());
  CHECK(as_written.belief(pair.b).distance(answer) < 1e-12);
  as_written.run();
  engine.warm_start(as_written.result());
  CHECK(engine.belief(pair.b).distance(as_written.belief(pair.b)) < 1e-12);
  engine.run();
  CHECK(engine.belief(pair.b).distance(answer) < 1e-6);
}

TEST_CASE("a block past the budget runs as written and says what joining would cost") {
  const Result result = infer(lattice(40));
  CHECK(result.status == Status::converged);
  CHECK(result.exactness == Exactness::loopy);
  CHECK(result.blocks.empty());
  CHECK(support::contains(result.caveat, "GB"));
  CHECK_ERROR(InvalidArgument, "memory", infer(lattice(60), {.structure = Structure::joined}));
  CHECK(infer(lattice(6)).sweeps == 1);
}

TEST_CASE("a user's exact factor joins if it gives its table, and is otherwise named as closing the cycle") {
  const auto triangle = [](const auto& factor) {
    Graph graph;
    for (int k = 0; k < 3; ++k) graph.add_variable<Categorical>("", 2);
    for (VariableId k = 0; k < 3; ++k) graph.add_factor(factor, std::array{k, (k + 1) % 3});
    return infer(graph);
  };
  CHECK(triangle(JoinableDiffer{}).status == Status::blocked);
  CHECK(support::contains(triangle(Differ{}).caveat, "factor 2"));
}

TEST_CASE("a tree runs as written, and can be asked for joint beliefs all the same") {
  Graph graph;
  const auto a = graph.add_variable<Gaussian>("a");
  const auto b = graph.add_variable<Gaussian>("b");
  const auto c = graph.add_variable<Gaussian>("c");
  const auto apart = graph.add_variable<Gaussian>("apart");
  const auto precision = graph.add_variable<Gamma>("precision");
  const auto beyond = graph.add_variable<Gaussian>("beyond");
  graph.add_factor(GaussianPrior{1, 1}, a);
  graph.add_factor(Linear{{1, -1}, 0, 2}, a, b);
  graph.add_factor(Linear{{1, -1}, 0, 3}, b, c);
  graph.add_factor(GaussianPrior{5, 7}, apart);
  graph.add_factor(GammaPrior{3, 1}, precision);
  graph.add_factor(Normal{}, beyond, c, precision);
  // An engine leaves the precision a variable.
  Engine engine(graph);
  engine.run();
  const Result result = engine.result();
  CHECK(result.blocks.empty());
  CHECK(infer(graph, {.structure = Structure::joined}).blocks.size() == 1);
  support::check_moments(result.sum({c, a, apart}, {1, -1, 2}), 10, 33, 1e-6);
  CHECK_ERROR(InvalidArgument, "a and beyond", result.joint({a, beyond}));
  CHECK_ERROR(InvalidArgument, "family gamma", result.joint({precision}));
  CHECK_ERROR(InvalidArgument, "must be categorical", result.most_probable({a}));
  CHECK_ERROR(InvalidArgument, "weights", result.sum({a, b}, {1}));
}
