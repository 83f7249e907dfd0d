#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "cavity/core/detail/small_buffer.hpp"
#include "cavity/linalg/double_double.hpp"

namespace cavity::detail {

/// A small symmetric form exp(−vᵀ·M·v/2), from which variables are integrated out one by one. It may be
/// indefinite, as it is when some variables are Lagrange multipliers, and singular. An entry that cancels to
/// rounding becomes exactly zero, so that a flat direction stays flat. The order of the pivots is fixed by
/// their roles and not by their sizes, so the arithmetic is extended.
class Saddle {
 public:
  explicit Saddle(std::size_t size) : size_(size), entries_(size * size), state_(size) {}

  double operator()(std::size_t i, std::size_t j) const { return static_cast<double>(exact(i, j)); }
  DoubleDouble exact(std::size_t i, std::size_t j) const {
    return std::bit_cast<DoubleDouble>(entries_[i + j * size_]);
  }
  void set(std::size_t i, std::size_t j, DoubleDouble value) {
    entries_[i + j * size_] = entries_[j + i * size_] = std::bit_cast<Bits>(value);
  }

  /// Integrates out those variables from `begin` to `end` that remain and have a pivot that is not zero.
  /// The block of the first `given` variables holds only data, and so carries the rounding of double.
  void eliminate(std::size_t begin, std::size_t end, std::size_t given = 0);

  /// A remaining variable with no pivot ties the multipliers from `begin` to `end` by an equation. This adds
  /// that equation's square, which changes no integral, but gives the multipliers pivots where they had none.
  void brace(std::size_t flat, std::size_t begin, std::size_t end);

  bool remains(std::size_t i) const { return state_[i] == 0; }
  std::size_t negative_pivots() const { return negative_pivots_; }
  double log_determinant() const;

 private:
  /// Plain storage, so that only the part in use is initialised.
  using Bits = std::array<double, 2>;

  void subtract_square(std::size_t row, DoubleDouble scale, std::span<const double> given);

  std::size_t size_;
  SmallBuffer<Bits, 2500> entries_;
  SmallBuffer<std::uint8_t, 64> state_;
  std::size_t negative_pivots_ = 0;
};

}  // namespace cavity::detail
