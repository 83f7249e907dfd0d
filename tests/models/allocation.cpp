#include <atomic>
#include <cstdlib>
#include <new>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

namespace {
std::atomic<std::size_t> allocations = 0;
}

// Not inlined, or the compiler would pair malloc() with delete and warn.
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  void* memory = std::malloc(size > 0 ? size : 1);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations;
  return std::malloc(size > 0 ? size : 1);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

using namespace cavity;

TEST_CASE("a run on a replaced prior does not allocate, also in slices") {
  support::Draws draws(1);
  const LinearModel model(draws.matrix(6, 8), draws.vector(6), 0.1, Laplace{});
  for (const Scheduler& scheduler : built_in_schedulers()) {
    Engine engine(model.graph(), scheduler, {.policy = Continuation{}, .max_sweeps = 2});
    const auto count = [&] {
      const std::size_t before = allocations;
      engine.replace(FactorHandle<Laplace>{model.prior(0)}, Laplace{.scale = 2}, Start::cold);
      engine.step();
      engine.run();
      return allocations - before;
    };
    CHECK(count() > 0);
    CHECK(count() == 0);
  }
}

TEST_CASE("a run on new observations does not allocate") {
  support::Draws draws(1);
  const Vector observations = draws.vector(30);
  const LinearModel model(draws.matrix(30, 40), observations, 0.1, SpikeSlab{});
  for (const Policy& policy : {Policy(Auto{}), Policy(NonPersistentStrict{})}) {
    for (const Scheduler& scheduler : {Scheduler(Sequential{}), Scheduler(Parallel{})}) {
      Engine engine(model.graph(), scheduler, {.policy = policy});
      const auto count = [&] {
        const std::size_t before = allocations;
        engine.observe(model.likelihood(), observations);
        engine.run();
        return allocations - before;
      };
      CHECK(count() > 0);
      CHECK(count() == 0);
    }
  }
}
