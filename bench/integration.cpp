// The memory of an integral over many points, beside that of one run.
#include <benchmark/benchmark.h>

#include <stdexcept>

#include "cavity/cavity.hpp"
#include "support/draws.hpp"
#include "support/memory.hpp"

namespace {

using namespace cavity;

/// 40,000 counts in three crossed groups, each with a spread.
Graph counts_in_groups() {
  constexpr int rows = 40000;
  support::Draws draws(1);
  MixedDesign design{draws.matrix(rows, 1)};
  Vector latent = 0.3 * design.features;
  for (const char* group : {"a", "b", "c"}) {
    const Vector effects = draws.vector(20, 0.5);
    RandomTerm& term = design.terms.emplace_back(RandomTerm{group, {}});
    for (double& value : latent) {
      const int level = draws.below(20);
      term.labels.push_back(std::to_string(level));
      value += effects[level];
    }
  }
  const Vector counts =
      latent.unaryExpr([&](double value) { return std::floor(std::exp(value) + draws.uniform()); });
  return MixedModel(design, counts, Likelihood::poisson()).graph();
}

void one_point(benchmark::State& state) {
  const Graph graph = counts_in_groups();
  const support::PeakMemory peak;
  while (state.KeepRunning()) {
    Engine engine(graph, {.threads = 1});
    engine.run();
    benchmark::DoNotOptimize(engine.result());
  }
  state.counters["peak"] = peak.bytes();
}

void all_points(benchmark::State& state) {
  const Graph graph = counts_in_groups();
  const support::PeakMemory peak;
  while (state.KeepRunning()) {
    const Result result = infer(graph, {.threads = 1});
    if (result.status != Status::converged) throw std::runtime_error(result.reason);
    state.counters["points"] = static_cast<double>(result.integration.value().points);
  }
  state.counters["peak"] = peak.bytes();
}

BENCHMARK(one_point)->Iterations(1)->Unit(benchmark::kMillisecond);
BENCHMARK(all_points)->Iterations(1)->Unit(benchmark::kMillisecond);

}  // namespace
