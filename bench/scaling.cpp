// Time and memory of a chain, a star and a long sum, from building the graph to reading the result, at two
// sizes.
#include <benchmark/benchmark.h>
#include <malloc.h>

#include <stdexcept>

#include "cavity/cavity.hpp"

namespace {

using namespace cavity;

Graph chain(int count) {
  Graph graph;
  auto last = graph.add_variable<Gaussian>();
  graph.add_factor(GaussianPrior{}, last);
  for (int k = 1; k < count; ++k) {
    const auto next = graph.add_variable<Gaussian>();
    graph.add_factor(Linear{.weights = {0.9, -1}, .variance = 0.2}, last, next);
    graph.add_factor(Probit{k / 7 % 2}, next);
    last = next;
  }
  return graph;
}

Graph star(int count) {
  Graph graph;
  const auto hub = graph.add_variable<Gaussian>();
  graph.add_factor(GaussianPrior{}, hub);
  for (int k = 1; k < count; ++k) graph.add_factor(Probit{k % 3 == 0 ? 0 : 1}, hub);
  return graph;
}

Graph long_sum(int count) {
  Graph graph;
  std::vector<Variable<Gaussian>> terms(count);
  for (auto& term : terms) {
    term = graph.add_variable<Gaussian>();
    graph.add_factor(Laplace{}, term);
  }
  graph.add_factor(Linear{std::vector(terms.size(), 1.0), 0.1 * count, 1}, terms);
  return graph;
}

double megabytes_in_use() {
  const auto info = mallinfo2();
  return static_cast<double>(info.uordblks + info.hblkhd) / 1e6;
}

void measure(benchmark::State& state, Graph (*build)(int), int count, const Options& options = {},
             const std::optional<Scheduler>& scheduler = {}) {
  // Both sizes start with no pages held, as a program would. Else only the small one reuses warm memory.
  malloc_trim(0);
  const double before = megabytes_in_use();
  while (state.KeepRunning()) {
    const Graph graph = build(count);
    Engine engine = scheduler ? Engine(graph, *scheduler, options) : Engine(graph, options);
    engine.run();
    const Result result = engine.result();
    if (result.status != Status::converged) throw std::runtime_error(result.reason);
    state.counters["MB"] = megabytes_in_use() - before;
    state.counters["sweeps"] = result.sweeps;
  }
}

void small_chain(benchmark::State& state) { measure(state, chain, 100000); }
void large_chain(benchmark::State& state) { measure(state, chain, 1000000); }
void small_star(benchmark::State& state) { measure(state, star, 100000); }
void large_star(benchmark::State& state) { measure(state, star, 1000000); }
void small_previews(benchmark::State& state) {
  measure(state, star, 10000, {.policy = NonPersistentRelaxed{}});
}
void large_previews(benchmark::State& state) {
  measure(state, star, 100000, {.policy = NonPersistentRelaxed{}});
}
void small_residual(benchmark::State& state) { measure(state, long_sum, 3000, {}, Residual{}); }
void large_residual(benchmark::State& state) { measure(state, long_sum, 30000, {}, Residual{}); }

BENCHMARK(small_chain)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(large_chain)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(small_star)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(large_star)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(small_previews)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(large_previews)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(small_residual)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(large_residual)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);

}  // namespace
