#include "plan/discrete/junction_tree.hpp"

#include <algorithm>
#include <numeric>

#include "cavity/core/detail/interruption.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

namespace junction {
namespace {

using cavity::detail::JunctionTree;
using Numbers = std::vector<std::uint32_t>;
constexpr double no_limit = std::numeric_limits<double>::infinity();
constexpr double ruled_out = -no_limit;

struct Model {
  std::uint32_t add_variable(const std::vector<double>& logs) {
    weights.insert(weights.end(), logs.begin(), logs.end());
    offsets.push_back(weights.size());
    return count() - 1;
  }
  void add_table(Numbers variables, std::vector<double> values) {
    stored.emplace_back(std::move(variables), std::move(values));
    tables.push_back({stored.back().first, stored.back().second});
  }

  std::uint32_t count() const { return static_cast<std::uint32_t>(offsets.size() - 1); }
  cavity::Messages unary() const { return {weights.data(), offsets}; }
  JunctionTree::Outcome plan(double entries = no_limit, double bytes = no_limit) const {
    return JunctionTree::plan(tables, unary(), entries, bytes);
  }
  std::unique_ptr<JunctionTree> solved() const {
    auto tree = plan().tree;
    REQUIRE(tree->propagate(tables, unary()));
    return tree;
  }

  std::size_t entries(const Numbers& variables) const {
    std::size_t result = 1;
    for (const auto variable : variables) result *= unary()[variable].size();
    return result;
  }
  std::size_t index(const Numbers& variables, const Numbers& states) const {
    std::size_t result = 0;
    for (const auto variable : variables) result = result * unary()[variable].size() + states[variable];
    return result;
  }
  double log_weight(const Numbers& states) const {
    double sum = 0;
    for (std::uint32_t variable = 0; variable < count(); ++variable)
      sum += unary()[variable][states[variable]];
    for (const auto& [variables, values] : stored) sum += std::log(values[index(variables, states)]);
    return sum;
  }

  /// The log weights of the variables' joint states, by enumeration: summed, or the best of each.
  std::vector<double> enumerate(const Numbers& variables, bool best = false) const {
    std::vector<double> logs(entries(variables), ruled_out);
    Numbers states(count());
    for (std::uint32_t digit = 0; digit < count();) {
      double& sum = logs[index(variables, states)];
      const auto [low, high] = std::minmax({sum, log_weight(states)});
      sum = best || low == ruled_out ? high : high + std::log1p(std::exp(low - high));
      for (digit = 0; digit < count() && ++states[digit] == unary()[digit].size(); ++digit) states[digit] = 0;
    }
    return logs;
  }

  std::vector<double> weights;
  std::vector<std::size_t> offsets{0};
  std::vector<std::pair<Numbers, std::vector<double>>> stored;
  std::vector<cavity::detail::DiscreteTable> tables;
};

Numbers some_of(std::uint32_t count, int wanted, support::Draws& draws) {
  Numbers all(count);
  std::iota(all.begin(), all.end(), 0);
  for (int i = 0; i < wanted; ++i) std::swap(all[i], all[i + draws.below(static_cast<int>(count) - i)]);
  all.resize(wanted);
  return all;
}

/// Logs lie within ±spread, and this share of all weights is zero.
Model random_model(support::Draws& draws, int variables, int tables, double spread, double zeros) {
  Model model;
  const auto log = [&] { return draws.uniform() < zeros ? ruled_out : draws.uniform(-spread, spread); };
  for (int i = 0; i < variables; ++i) {
    std::vector<double> logs(variables > 8 ? 2 + i / 9 : 1 + draws.below(4));
    std::ranges::generate(logs, [&] { return 2 * log(); });
    model.add_variable(logs);
  }
  for (int i = 0; i < tables; ++i) {
    const Numbers scope = some_of(model.count(), 1 + draws.below(3), draws);
    std::vector<double> values(model.entries(scope));
    std::ranges::generate(values, [&] { return std::exp(log()); });
    model.add_table(scope, values);
  }
  return model;
}

/// False if the model is impossible.
bool check_by_enumeration(JunctionTree& tree, const Model& model, support::Draws& draws) {
  const double log_partition = model.enumerate({})[0];
  REQUIRE(tree.propagate(model.tables, model.unary()) == (log_partition > ruled_out));
  if (log_partition == ruled_out) return false;
  CHECK(model.log_weight(tree.most_probable()) == support::near(model.enumerate({}, true)[0], 1e-12));
  for (const int size : {4, 2, 1}) {
    const Numbers variables = some_of(model.count(), size, draws);
    const auto expected = model.enumerate(variables);
    const auto found = tree.joint(variables);
    REQUIRE(found.size() == expected.size());
    for (std::size_t i = 0; i < found.size(); ++i)
      CHECK(found[i] == support::near(std::exp(expected[i] - log_partition), 1e-10));
  }
  Numbers states(model.count());
  tree.draw([&] { return draws.uniform(); }, states);
  CHECK(model.log_weight(states) > log_partition - 30);
  CHECK(tree.log_partition() == support::near(log_partition, 1e-12));
  for (const auto variable : some_of(model.count(), 2, draws)) {
    const auto expected = model.enumerate({variable});
    const auto own = model.unary()[variable];
    std::vector<double> found(own.size());
    tree.message(variable, found);
    CHECK(std::ranges::max(found) == 0);
    const auto top = std::ranges::max_element(expected) - expected.begin();
    for (std::size_t i = 0; i < own.size(); ++i) {
      const double gap = found[i] + own[i] - (found[top] + own[top]);
      CHECK(
          (expected[i] == ruled_out ? gap == ruled_out : std::abs(gap - expected[i] + expected[top]) < 1e-9));
    }
  }
  return true;
}

Model ising_grid(std::uint32_t rows, std::uint32_t columns) {
  Model model;
  for (std::uint32_t cell = 0; cell < rows * columns; ++cell) {
    model.add_variable({0, 0});
    if (cell % columns > 0) model.add_table({cell - 1, cell}, {2, 1, 1, 2});
    if (cell >= columns) model.add_table({cell - columns, cell}, {2, 1, 1, 2});
  }
  return model;
}

TEST_CASE("a junction tree agrees with enumeration, with zeros and far past the range of a double") {
  support::Draws draws(1);
  int possible = 0;
  for (int i = 0; i < 120; ++i) {
    CAPTURE(i);
    const Model model = random_model(draws, 7, 2 + i % 13, i % 2 == 0 ? 2 : 700, 0.06 * (i % 5));
    possible += check_by_enumeration(*model.plan().tree, model, draws) ? 1 : 0;
  }
  CHECK(possible > 50);
  CHECK(possible < 110);
}

TEST_CASE("a junction tree agrees with enumeration where a cluster has many blocks") {
  support::Draws draws(2);
  for (const double spread : {1.0, 300.0}) {
    const Model model = random_model(draws, 11, 130, spread, 0);
    const auto planned = model.plan();
    CHECK(planned.cost.entries > 2000);
    CHECK(check_by_enumeration(*planned.tree, model, draws));
  }
}

TEST_CASE("a junction tree serves new numbers unless they allow a state that it absorbed") {
  support::Draws draws(3);
  Model model = ising_grid(2, 3);
  model.stored[0].second = {1, 0, 0, 1};
  model.weights[0] = ruled_out;
  const auto tree = model.plan().tree;
  CHECK(model.plan().cost.entries < ising_grid(2, 3).plan().cost.entries);
  model.weights[5] = ruled_out;
  for (const double weight : {0.5, -900.0, 2.0}) {
    model.weights[8] = weight;
    CHECK(tree->serves(model.tables, model.unary()));
    CHECK(check_by_enumeration(*tree, model, draws));
  }
  model.weights[3] = ruled_out;
  CHECK(tree->serves(model.tables, model.unary()));
  CHECK_FALSE(tree->propagate(model.tables, model.unary()));
  const auto impossible = model.plan().tree;
  model.stored[0].second[2] = 1;
  CHECK_FALSE(tree->serves(model.tables, model.unary()));
  CHECK_FALSE(impossible->serves(model.tables, model.unary()));
}

TEST_CASE("a junction tree finds a contradiction that no single table shows") {
  Model model;
  for (std::uint32_t i = 0; i < 3; ++i)
    model.add_table({model.add_variable({0, 0}), (i + 1) % 3}, {0, 1, 1, 0});
  CHECK_FALSE(model.plan().tree->propagate(model.tables, model.unary()));
}

TEST_CASE("a junction tree's draws have the joint distribution") {
  support::Draws draws(4);
  Model model = ising_grid(2, 2);
  model.stored[1].second = {3, 0, 1, 2};
  for (const double tiny : {-1.0, -900.0}) {
    model.weights[3] = tiny;
    const auto tree = model.solved();
    constexpr int count = 20000;
    std::vector<double> share(16);
    Numbers states(4);
    for (int i = 0; i < count; ++i) {
      tree->draw([&] { return draws.uniform(); }, states);
      share[model.index({0, 1, 2, 3}, states)] += 1.0 / count;
    }
    const auto logs = model.enumerate({0, 1, 2, 3});
    for (std::size_t i = 0; i < share.size(); ++i) {
      const double probability = std::exp(logs[i] - model.enumerate({})[0]);
      CHECK(std::abs(share[i] - probability) <= 4 * std::sqrt(probability / count));
    }
  }
}

TEST_CASE("a hub's neighbours may pull against each other by thousands of orders of magnitude") {
  constexpr std::uint32_t pairs = 10000;
  Model model;
  const auto hub = model.add_variable({0, std::log(3.0)});
  for (std::uint32_t i = 0; i < 2 * pairs; ++i) {
    const auto leaf = model.add_variable({0, 0});
    model.add_table({hub, leaf},
                    i < pairs ? std::vector{6.0, 3.0, 0.5, 0.5} : std::vector{0.5, 0.5, 6.0, 3.0});
  }
  const auto tree = model.solved();
  CHECK(tree->log_partition() == support::near(pairs * std::log(9.0) + std::log(4.0), 1e-13));
  CHECK(tree->joint(Numbers{hub})[1] == support::near(0.75, 1e-11));
  CHECK(tree->joint(Numbers{1, 2 * pairs})[1] == support::near(0.25 * 2 / 3 / 2 + 0.75 / 2 / 3, 1e-11));
}

TEST_CASE("a junction tree is refused past its limits, and a strip is ordered along its length") {
  const Model strip = ising_grid(200, 10);
  const auto cost = strip.plan().cost;
  CHECK(cost.entries <= 2000 * 4096);
  CHECK(strip.plan(cost.entries, cost.bytes * 1.01).tree);
  const auto few_entries = strip.plan(1e5);
  CHECK_FALSE(few_entries.tree);
  CHECK(few_entries.cost.entries > 1e5);
  const auto few_bytes = strip.plan(no_limit, 1e6);
  CHECK_FALSE(few_bytes.tree);
  CHECK(few_bytes.cost.bytes > 1e6);
  const auto wide = ising_grid(100, 100).plan(0x1p20);
  CHECK_FALSE(wide.tree);
  CHECK(wide.cost.entries > 0x1p20);
  Model complete;
  for (std::uint32_t a = 0; a < 80; ++a) {
    complete.add_variable({0, 0});
    for (std::uint32_t b = 0; b < a; ++b) complete.add_table({a, b}, {2, 1, 1, 2});
  }
  const auto dense = complete.plan(0x1p20);
  CHECK_FALSE(dense.tree);
  CHECK(dense.cost.entries > 0x1p20);
}

TEST_CASE("a junction tree can be interrupted, and propagates again afterwards") {
  const Model model = ising_grid(10, 10);
  const auto tree = model.solved();
  const double log_partition = tree->log_partition();
  {
    const cavity::detail::Interruptible scope([] { throw std::runtime_error("stop"); });
    CHECK_ERROR(std::runtime_error, "stop", tree->propagate(model.tables, model.unary()));
    CHECK_ERROR(std::runtime_error, "stop", model.plan());
  }
  REQUIRE(tree->propagate(model.tables, model.unary()));
  CHECK(tree->log_partition() == log_partition);
}

}  // namespace
}  // namespace junction
