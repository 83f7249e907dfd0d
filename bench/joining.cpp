// Joined blocks: a field beside Eigen's sparse factorisation, crossed effects at two sizes, and the cost of
// finding that a graph is too wide.
#include <benchmark/benchmark.h>

#include <Eigen/SparseCholesky>
#include <chrono>
#include <set>
#include <stdexcept>

#include "cavity/cavity.hpp"
#include "support/draws.hpp"
#include "support/memory.hpp"

namespace {

using namespace cavity;

constexpr int field_side = 300;
constexpr int field_cells = field_side * field_side;
constexpr double field_prior = 0.1;

/// Calls link(a, b) for each pair of neighbours.
void for_each_link(const auto& link) {
  for (VariableId cell = 0; cell < field_cells; ++cell) {
    if (cell % field_side > 0) link(cell - 1, cell);
    if (cell >= field_side) link(cell - field_side, cell);
  }
}

/// The memory is the engine's, without the graph's.
void field_sweep(benchmark::State& state) {
  support::Draws draws(1);
  Graph graph;
  for (int cell = 0; cell < field_cells; ++cell) {
    const auto value = graph.add_variable<Gaussian>();
    graph.add_factor(GaussianPrior{0, 1 / field_prior}, value);
    graph.add_factor(Probit{std::sin(cell / 3000.0) + draws.normal() > 0 ? 1 : 0}, value);
  }
  for_each_link(
      [&](VariableId a, VariableId b) { graph.add_factor(Linear{{1, -1}, 0, 1}, std::array{a, b}); });
  const support::PeakMemory peak;
  Engine engine(graph, {.tolerance = 0, .threads = 1});
  engine.step();
  while (state.KeepRunning()) engine.step();
  if (engine.result().exactness != Exactness::projected) throw std::runtime_error("the field was not joined");
  state.counters["peak"] = peak.bytes();
}

void field_factorisation(benchmark::State& state) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int cell = 0; cell < field_cells; ++cell) entries.emplace_back(cell, cell, 4 + field_prior);
  for_each_link([&](VariableId a, VariableId b) { entries.emplace_back(b, a, -1); });
  Eigen::SparseMatrix<double> matrix(field_cells, field_cells);
  matrix.setFromTriplets(entries.begin(), entries.end());
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factor(matrix);
  while (state.KeepRunning()) factor.factorize(matrix);
  state.counters["bytes"] = 12.0 * static_cast<double>(factor.matrixL().nestedExpression().nonZeros());
}

/// From building the graph to the result.
void crossed(benchmark::State& state, int rows) {
  const support::PeakMemory peak;
  while (state.KeepRunning()) {
    support::Draws draws(1);
    Graph graph;
    for (int k = 0; k <= 200; ++k) graph.add_factor(GaussianPrior{}, graph.add_variable<Gaussian>());
    for (int row = 0; row < rows; ++row) {
      const std::array<VariableId, 3> effects{200, VariableId(draws.below(100)),
                                              VariableId(100 + draws.below(100))};
      graph.add_factor(Linear{{1, 1, 1}, draws.normal(), 1}, effects);
    }
    if (infer(graph).exactness != Exactness::exact) throw std::runtime_error("the effects were not joined");
  }
  state.counters["peak"] = peak.bytes();
}

void small_crossed(benchmark::State& state) { crossed(state, 100000); }
void large_crossed(benchmark::State& state) { crossed(state, 1000000); }

Graph wide_ising() {
  support::Draws draws(1);
  Graph graph;
  for (int cell = 0; cell < field_cells; ++cell)
    graph.add_factor(Table{{1, draws.log_uniform(0.5, 2)}}, graph.add_variable<Categorical>("", 2));
  for_each_link(
      [&](VariableId a, VariableId b) { graph.add_factor(Table{{1.3, 1, 1, 1.3}}, std::array{a, b}); });
  return graph;
}

Graph random_rows() {
  support::Draws draws(1);
  Graph graph;
  for (int k = 0; k < 100000; ++k) graph.add_factor(SpikeSlab{}, graph.add_variable<Gaussian>());
  for (int row = 0; row < 50000; ++row) {
    std::set<VariableId> columns;
    while (columns.size() < 20) columns.insert(draws.below(100000));
    const Vector weights = draws.vector(20);
    graph.add_factor(Linear{{weights.begin(), weights.end()}, draws.normal(), 0.01},
                     std::vector(columns.begin(), columns.end()));
  }
  return graph;
}

/// Times sweeps, and counts as planning what an engine takes to set up beyond one that runs as written.
void too_wide(benchmark::State& state, const Graph& graph) {
  const auto set_up = [&](Structure structure) {
    const auto start = std::chrono::steady_clock::now();
    const Engine unused(graph, Options{.structure = structure});
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  set_up(Structure::as_written);
  state.counters["planning"] = set_up(Structure::automatic) - set_up(Structure::as_written);
  Engine engine(graph, {.tolerance = 0});
  while (state.KeepRunning()) engine.step();
  if (engine.result().exactness != Exactness::loopy) throw std::runtime_error("the graph was joined");
}

void wide_ising_sweep(benchmark::State& state) { too_wide(state, wide_ising()); }
void random_rows_sweep(benchmark::State& state) { too_wide(state, random_rows()); }

BENCHMARK(field_sweep)->Iterations(3)->Unit(benchmark::kMillisecond);
BENCHMARK(field_factorisation)->Iterations(3)->Unit(benchmark::kMillisecond);
BENCHMARK(small_crossed)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(large_crossed)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(wide_ising_sweep)->Iterations(5)->Unit(benchmark::kMillisecond);
BENCHMARK(random_rows_sweep)->Iterations(3)->Unit(benchmark::kMillisecond);

}  // namespace
