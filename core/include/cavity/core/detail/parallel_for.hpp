#pragma once

#include <cstddef>

#include "cavity/core/detail/function_ref.hpp"

namespace cavity::detail {

/// At most `threads`: no more than there are processors, or than fit under the process's limits on memory.
int affordable_threads(int threads);

/// The number of threads that a request for `threads` gets now: 0 asks for OpenMP's default.
int thread_count(int threads);

/// Calls body(index, thread) for each index below `count`, handing out `chunk` indices at a time. `thread` is
/// below `threads`, if that is not 0. If calls throw, the exception of the lowest index reaches the caller.
void parallel_for(std::size_t count, int threads, std::size_t chunk,
                  FunctionRef<void(std::size_t, int)> body);

}  // namespace cavity::detail
