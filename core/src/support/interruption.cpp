#include "cavity/core/detail/interruption.hpp"

#include <utility>

namespace cavity::detail {
namespace {

thread_local const std::function<void()>* latest_check = nullptr;

}  // namespace

Interruptible::Interruptible(std::function<void()> check)
    : check_(std::move(check)), outer_(std::exchange(latest_check, &check_)) {}

Interruptible::~Interruptible() { latest_check = outer_; }

void check_interruption() {
  if (latest_check != nullptr) (*latest_check)();
}

}  // namespace cavity::detail
