#pragma once

#include <array>

namespace cavity::detail {

/// Limits OpenMP and OpenBLAS to this many threads while it lives, or for zero to their own number, and
/// in both cases to what the processors and the memory afford. That may affect the whole process, so it is
/// for programs, not for the library.
class ThreadLimit {
 public:
  explicit ThreadLimit(int threads);
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;
  ~ThreadLimit();

 private:
  std::array<int, 2> before_{};
};

}  // namespace cavity::detail
