// An update of each smooth likelihood beside a probit's, through the engine.
#include <benchmark/benchmark.h>

#include <boost/random/binomial_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <boost/random/student_t_distribution.hpp>

#include "cavity/cavity.hpp"
#include "support/draws.hpp"

namespace {

using namespace cavity;

using Generator = boost::random::mt19937;

/// Times a sweep of 2,000 variables. Each has a Gaussian prior, of a mean within ±3 and a deviation from 0.01
/// to 2, which is the cavity of the one reading that read(value, size, generator) draws. Sizes run from 1 to
/// 5,000.
void likelihood_sweep(benchmark::State& state, const auto& read) {
  support::Draws draws(1);
  Generator generator(2);
  Graph graph;
  for (int k = 0; k < 2000; ++k) {
    const double mean = draws.uniform(-3, 3);
    const double deviation = draws.log_uniform(0.01, 2);
    const double value = mean + deviation * draws.normal();
    const auto variable = graph.add_variable<Gaussian>();
    graph.add_factor(GaussianPrior{mean, deviation * deviation}, variable);
    graph.add_factor(read(value, static_cast<int>(draws.log_uniform(1, 5000)), generator), variable);
  }
  Engine engine(graph, Sequential{}, {.max_sweeps = 1000000, .tolerance = 0, .threads = 1});
  while (state.KeepRunning()) engine.step();
}

int draw_successes(int trials, Link link, double value, Generator& generator) {
  const double chance =
      link == Link::logistic ? 1 / (1 + std::exp(-value)) : 0.5 * std::erfc(-value / std::numbers::sqrt2);
  return boost::random::binomial_distribution<>(trials, chance)(generator);
}

template <class Label, Link link>
void label_update(benchmark::State& state) {
  likelihood_sweep(state, [](double value, int /*size*/, Generator& generator) {
    return Label{draw_successes(1, link, value, generator)};
  });
}

template <Link link>
void trials_update(benchmark::State& state) {
  likelihood_sweep(state, [](double value, int size, Generator& generator) {
    return Binomial{draw_successes(size, link, value, generator), size, link};
  });
}

void poisson_update(benchmark::State& state) {
  likelihood_sweep(state, [](double value, int size, Generator& generator) {
    const double exposure = 0.1 * size;
    return Poisson{boost::random::poisson_distribution<>(exposure * std::exp(value))(generator), exposure};
  });
}

void student_update(benchmark::State& state) {
  likelihood_sweep(state, [](double value, int /*size*/, Generator& generator) {
    return StudentT{.location = value + boost::random::student_t_distribution<>(4)(generator), .dof = 4};
  });
}

void repeat_sweeps(benchmark::internal::Benchmark* sweeps) {
  sweeps->Iterations(30)->Repetitions(5)->Unit(benchmark::kMicrosecond);
}

BENCHMARK(label_update<Probit, Link::probit>)->Name("probit_update")->Apply(repeat_sweeps);
BENCHMARK(label_update<Logistic, Link::logistic>)->Name("logistic_update")->Apply(repeat_sweeps);
BENCHMARK(trials_update<Link::logistic>)->Name("binomial_update")->Apply(repeat_sweeps);
BENCHMARK(trials_update<Link::probit>)->Name("probit_binomial_update")->Apply(repeat_sweeps);
BENCHMARK(poisson_update)->Apply(repeat_sweeps);
BENCHMARK(student_update)->Apply(repeat_sweeps);

}  // namespace
