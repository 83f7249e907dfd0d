#pragma once

#include <functional>

namespace cavity::detail {

/// While it lives, long work on this thread calls `check` every so often, which ends the work by throwing.
/// It may be called every few microseconds. Of several, the latest counts.
class Interruptible {
 public:
  explicit Interruptible(std::function<void()> check);
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;
  ~Interruptible();

 private:
  std::function<void()> check_;
  const std::function<void()>* outer_;
};

/// For long loops, at places where an exception does no harm.
void check_interruption();

}  // namespace cavity::detail
