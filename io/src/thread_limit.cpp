#include "cavity/io/detail/thread_limit.hpp"

#include <dlfcn.h>

#include <algorithm>

#include "cavity/core/detail/parallel_for.hpp"

namespace cavity::detail {
namespace {

constexpr std::array getters{"openblas_get_num_threads", "omp_get_max_threads"};
constexpr std::array setters{"openblas_set_num_threads", "omp_set_num_threads"};

void set_threads(std::size_t library, int threads) {
  if (threads <= 0) return;
  if (void* set = dlsym(RTLD_DEFAULT, setters[library])) reinterpret_cast<void (*)(int)>(set)(threads);
}

}  // namespace

ThreadLimit::ThreadLimit(int threads) {
  std::array<int, 2> present{};
  for (const std::size_t library : {0, 1}) {
    if (void* get = dlsym(RTLD_DEFAULT, getters[library]))
      present[library] = reinterpret_cast<int (*)()>(get)();
  }
  const int wanted = threads > 0 ? threads : std::max(present[0], present[1]);
  const int granted = affordable_threads(wanted);
  if (threads <= 0 && granted == wanted) return;
  before_ = present;
  for (const std::size_t library : {0, 1})
    set_threads(library, threads > 0 ? granted : std::min(granted, present[library]));
}

ThreadLimit::~ThreadLimit() {
  for (const std::size_t library : {0, 1}) set_threads(library, before_[library]);
}

}  // namespace cavity::detail
