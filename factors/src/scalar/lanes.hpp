#pragma once

#include <array>
#include <cstdint>
#include <numbers>

// These functions are always inlined, so no vector crosses a call, whatever the instruction set.
#pragma GCC diagnostic ignored "-Wpsabi"

/// Elementary functions of a register of doubles, good to a few roundings. L is a vector of any width. They
/// choose by bit masks, since GCC compares lane by lane in a function that is not itself compiled for that
/// width.
namespace cavity::detail::lanes {

template <class L>
struct BitsOf {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops a dependent vector size from an alias.
  typedef std::uint64_t Type __attribute__((vector_size(sizeof(L))));
};

template <class L>
[[gnu::always_inline]] inline auto bits(const L& x) {
  return __builtin_bit_cast(typename BitsOf<L>::Type, x);
}

/// `negative` where the sign bit of `test` is set, and `otherwise` elsewhere.
template <class L>
[[gnu::always_inline]] inline L by_sign(const L& test, const L& negative, const L& otherwise) {
  const auto mask = -(bits(test) >> 63);
  return __builtin_bit_cast(L, (bits(negative) & mask) | (bits(otherwise) & ~mask));
}

/// Σ terms[k]·xᵏ, as two chains that the processor overlaps.
template <class L, std::size_t count>
[[gnu::always_inline]] inline L polynomial(const L& x, const std::array<double, count>& terms) {
  static_assert(count % 2 == 0);
  const L square = x * x;
  L even = terms[count - 2] - L{};
  L odd = terms[count - 1] - L{};
#pragma GCC unroll 16
  for (std::size_t k = count - 2; k > 0; k -= 2) {
    even = even * square + terms[k - 2];
    odd = odd * square + terms[k - 1];
  }
  return even + x * odd;
}

/// exp(x) − less, for x ≤ 700. With x = k·ln 2 + r it is 2ᵏ·(exp(r) − 1) + (2ᵏ − less), so less = 1 gives
/// expm1 without cancellation. x counts as at least −300, which keeps products from turning subnormal.
template <class L>
[[gnu::always_inline]] inline L exp(const L& unbounded, double less = 0) {
  static constexpr std::array taylor{1 / 2.0,       1 / 6.0,        1 / 24.0,        1 / 120.0,
                                     1 / 720.0,     1 / 5040.0,     1 / 40320.0,     1 / 362880.0,
                                     1 / 3628800.0, 1 / 39916800.0, 1 / 479001600.0, 1 / 6227020800.0};
  constexpr double rounder = 0x1.8p52;
  const L x = by_sign(unbounded + 300, L{} - 300, unbounded);
  const L shifted = x * std::numbers::log2e + rounder;
  const L k = shifted - rounder;
  const L r = x - k * 0x1.62e42fee00000p-1 - k * 0x1.a39ef35793c76p-33;
  const L power = __builtin_bit_cast(L, (bits(shifted) + 1023) << 52);
  return power * (r + r * r * polynomial(r, taylor)) + (power - less);
}

/// log(base + y), for a base of 0 or 1 and a normal, positive sum. With the sum 2ᵏ·m and m within √2 of 1, it
/// is k·ln 2 + 2·atanh(s), where s = (m − 1)/(m + 1) is formed from y itself.
template <class L>
[[gnu::always_inline]] inline L log(const L& y, double base = 0) {
  static constexpr std::array atanh{2.0,      2 / 3.0,  2 / 5.0,  2 / 7.0,  2 / 9.0,
                                    2 / 11.0, 2 / 13.0, 2 / 15.0, 2 / 17.0, 2 / 19.0};
  const auto exponent = bits((y + base) * std::numbers::sqrt2) >> 52;
  const L power = __builtin_bit_cast(L, exponent << 52);
  const L k = __builtin_bit_cast(L, exponent | bits(L{} + 0x1p52)) - (0x1p52 + 1023);
  const L s = (y + (base - power)) / (y + (base + power));
  return k * std::numbers::ln2 + s * polynomial(s * s, atanh);
}

/// Φ(−x)·exp(x²/2), for x ≥ 0. Times x + 5 it is smooth in y = (x − 5)/(x + 5) up to x = ∞, and the terms are
/// those of the polynomial that interpolates it at 24 Chebyshev points of y.
template <class L>
[[gnu::always_inline]] inline L scaled_normal_tail(const L& x) {
  static constexpr std::array terms{
      0.769193049750063,      -0.6653825028900568,    0.49530561596998063,    -0.31353315667128584,
      0.16502036617018967,    -0.06911863870695671,   0.02079506680331947,    -0.002993376760347635,
      -0.0007978694284287862, 0.0005448989774454366,  -5.937558516344092e-05, -4.9762364675076814e-05,
      1.66808435196405e-05,   3.979457180792064e-06,  -2.768861633372952e-06, -3.337060350836233e-07,
      4.334561019475896e-07,  3.875330922438858e-08,  -6.740161179773142e-08, -7.068045654003209e-09,
      9.268659037032018e-09,  1.3221029627910637e-09, -7.842796363645234e-10, -1.4191921893751352e-10};
  const L inverse = 1 / (x + 5);
  return inverse * polynomial((x - 5) * inverse, terms);
}

}  // namespace cavity::detail::lanes
