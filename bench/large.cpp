// The wide linear model, a kernel with a large term, and batches on one thread and on two.
#include <benchmark/benchmark.h>

#include <stdexcept>

#include "cavity/cavity.hpp"
#include "cavity/studies/study.hpp"
#include "support/memory.hpp"
#include "support/mimo.hpp"

namespace {

using namespace cavity;

/// 500 observations of 40 non-zero unknowns. The memory includes the caller's matrix.
void wide_sweeps(benchmark::State& state, int width) {
  const support::PeakMemory peak;
  support::Draws draws(1);
  const Matrix matrix = draws.matrix(500, width);
  const Vector observations = matrix.leftCols(40) * draws.vector(40) + draws.vector(500, 0.2);
  const LinearModel model(matrix, observations, 0.04, SpikeSlab{.density = 40.0 / width});
  Engine engine(model.graph(), Sequential{}, {.tolerance = 0, .threads = 1});
  while (state.KeepRunning()) engine.step();
  if (!engine.result().log_evidence) throw std::runtime_error("the wide model has no evidence");
  state.counters["peak"] = peak.bytes();
  state.counters["matrix"] = 8.0 * static_cast<double>(matrix.size());
}

void wide_sweep(benchmark::State& state) { wide_sweeps(state, 20000); }
void quarter_wide_sweep(benchmark::State& state) { wide_sweeps(state, 5000); }

/// So few observations that any work on all the unknowns for each block would show.
void flat_sweeps(benchmark::State& state, int width) {
  support::Draws draws(1);
  const Matrix matrix = draws.matrix(50, width);
  const LinearModel model(matrix, matrix.col(0) + draws.vector(50, 0.1), 0.01,
                          SpikeSlab{.density = 2.0 / width});
  Engine engine(model.graph(), Sequential{}, {.tolerance = 0, .threads = 1});
  while (state.KeepRunning()) engine.step();
}

void flat_sweep(benchmark::State& state) { flat_sweeps(state, 100000); }
void tenth_flat_sweep(benchmark::State& state) { flat_sweeps(state, 10000); }

void classify(benchmark::State& state, double constant) {
  support::Draws draws(1);
  const Matrix inputs = draws.matrix(1000, 1);
  const GaussianProcess model(rbf_kernel(inputs, inputs, 1, 1).array() + constant,
                              (inputs.col(0) + draws.vector(1000)).cwiseSign(), Likelihood::probit());
  while (state.KeepRunning())
    benchmark::DoNotOptimize(fit(model, {.max_sweeps = 5, .tolerance = 0, .threads = 1}));
}

void usual_kernel(benchmark::State& state) { classify(state, 0); }
void kernel_with_large_term(benchmark::State& state) { classify(state, 1e11); }

void detect_on(benchmark::State& state, int threads) {
  support::Draws draws(1);
  const Constellation qam = Constellation::qam(16);
  const support::Transmission link(qam, 16, 16, 20, 10000, draws);
  while (state.KeepRunning()) benchmark::DoNotOptimize(detect(link.receptions, qam, {.threads = threads}));
}

void study_on(benchmark::State& state, int threads) {
  Study study = bpsk_study();
  study.instances = 50;
  study.threads = threads;
  while (state.KeepRunning()) benchmark::DoNotOptimize(run_study(study));
}

void batch_one_thread(benchmark::State& state) { detect_on(state, 1); }
void batch_two_threads(benchmark::State& state) { detect_on(state, 2); }
void study_one_thread(benchmark::State& state) { study_on(state, 1); }
void study_two_threads(benchmark::State& state) { study_on(state, 2); }

BENCHMARK(wide_sweep)->Iterations(4)->Unit(benchmark::kMillisecond);
BENCHMARK(quarter_wide_sweep)->Iterations(4)->Unit(benchmark::kMillisecond);
BENCHMARK(flat_sweep)->Iterations(4)->Unit(benchmark::kMillisecond);
BENCHMARK(tenth_flat_sweep)->Iterations(4)->Unit(benchmark::kMillisecond);
BENCHMARK(usual_kernel)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(kernel_with_large_term)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(batch_one_thread)->Iterations(1)->Repetitions(5)->Unit(benchmark::kMillisecond);
BENCHMARK(batch_two_threads)->Iterations(1)->Repetitions(5)->Unit(benchmark::kMillisecond);
BENCHMARK(study_one_thread)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);
BENCHMARK(study_two_threads)->Iterations(1)->Repetitions(3)->Unit(benchmark::kMillisecond);

}  // namespace
