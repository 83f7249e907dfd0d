#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace cavity::detail {

/// The order in which a factor's slots are expected to be visited. It lists each slot once.
class Order {
 public:
  explicit Order(std::size_t size) : slots_(size) {
    std::iota(slots_.begin(), slots_.end(), 0);
    positions_ = slots_;
  }

  /// Puts these slots first, and then the others by number. False if the order began so already.
  bool set(std::span<const std::uint32_t> first) {
    if (std::ranges::mismatch(first, slots_).in1 == first.end()) return false;
    const auto unplaced = static_cast<std::uint32_t>(slots_.size());
    std::ranges::fill(positions_, unplaced);
    std::uint32_t count = 0;
    const auto place = [&](std::uint32_t slot) {
      if (positions_[slot] != unplaced) return;
      positions_[slot] = count;
      slots_[count++] = slot;
    };
    for (const std::uint32_t slot : first) place(slot);
    for (std::uint32_t slot = 0; slot < unplaced; ++slot) place(slot);
    is_by_number_ = std::ranges::is_sorted(slots_);
    return true;
  }

  /// The slot at each position, and the position of each slot. The spans last as long as the order.
  std::span<const std::uint32_t> slots() const { return slots_; }
  std::span<const std::uint32_t> positions() const { return positions_; }
  bool is_by_number() const { return is_by_number_; }

 private:
  std::vector<std::uint32_t> slots_;
  std::vector<std::uint32_t> positions_;
  bool is_by_number_ = true;
};

}  // namespace cavity::detail
