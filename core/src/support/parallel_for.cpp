#include "cavity/core/detail/parallel_for.hpp"

#ifdef _OPENMP
#include <omp.h>

#include <atomic>
#include <exception>
#include <mutex>
#endif

namespace cavity::detail {

#ifdef _OPENMP

int thread_count(int threads) { return threads > 0 ? threads : omp_get_max_threads(); }

void parallel_for(std::size_t count, int threads, std::size_t chunk,
                  FunctionRef<void(std::size_t, int)> body) {
  threads = thread_count(threads);
  if (threads == 1 || count <= chunk || omp_in_parallel() != 0) {
    for (std::size_t index = 0; index < count; ++index) body(index, 0);
    return;
  }
  std::atomic<std::size_t> first_failure = count;
  std::exception_ptr failure;
  std::mutex mutex;
#pragma omp parallel for num_threads(threads) schedule(dynamic, chunk)
  for (std::size_t index = 0; index < count; ++index) {
    if (index > first_failure.load(std::memory_order_relaxed)) continue;
    try {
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

void parallel_for(std::size_t count, int /*threads*/, std::size_t /*chunk*/,
                  FunctionRef<void(std::size_t, int)> body) {
  for (std::size_t index = 0; index < count; ++index) body(index, 0);
}

#endif

}  // namespace cavity::detail
