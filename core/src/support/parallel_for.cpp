#include "cavity/core/detail/parallel_for.hpp"

#include "cavity/core/detail/interruption.hpp"

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>

#include <atomic>
#include <exception>
#include <mutex>
#endif

namespace cavity::detail {
namespace {

void for_each_index(std::size_t count, std::size_t chunk, FunctionRef<void(std::size_t, int)> body) {
  for (std::size_t index = 0; index < count; ++index) {
    if (index % chunk == 0) check_interruption();
    body(index, 0);
  }
}

}  // namespace

#ifdef _OPENMP

/// A forked child has none of its parent's idle threads, and GNU OpenMP would wait for them for ever, here or
/// in BLAS. So they end before a fork, and each process starts its own when it next needs them.
[[maybe_unused]] static const int fork_handler =
    pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);

int thread_count(int threads) { return affordable_threads(threads > 0 ? threads : omp_get_max_threads()); }

void parallel_for(std::size_t count, int threads, std::size_t chunk,
                  FunctionRef<void(std::size_t, int)> body) {
  threads = count <= chunk || omp_in_parallel() != 0 ? 1 : thread_count(threads);
  if (threads == 1) return for_each_index(count, chunk, body);
  std::atomic<std::size_t> first_failure = count;
  std::exception_ptr failure;
  std::mutex mutex;
#pragma omp parallel for num_threads(threads) schedule(dynamic, chunk)
  for (std::size_t index = 0; index < count; ++index) {
    if (index > first_failure.load(std::memory_order_relaxed)) continue;
    try {
      if (index % chunk == 0) check_interruption();
      body(index, omp_get_thread_num());
    } catch (...) {
      const std::scoped_lock lock(mutex);
      if (index < first_failure) {
        first_failure = index;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

#else

int thread_count(int /*threads*/) { return 1; }

void parallel_for(std::size_t count, int /*threads*/, std::size_t chunk,
                  FunctionRef<void(std::size_t, int)> body) {
  for_each_index(count, chunk, body);
}

#endif

}  // namespace cavity::detail
