#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

/// What stands in for a double in the junction tree's sums of products. Each starts at its zero.
namespace cavity::detail {

/// A number m × 2^(512 e) ≥ 0, with m in [2⁻²⁵⁶, 2²⁵⁶) and e whole, so that it neither overflows nor
/// underflows. Unlike a logarithm it keeps every digit, and its sum calls no exp. Zero has e = −∞.
class WideWeight {
 public:
  WideWeight() = default;
  explicit WideWeight(double value) {
    if (value == 0) return;
    const WideWeight nearer(value, 0);
    *this = {nearer.mantissa_, nearer.exponent_};
  }

  static WideWeight from_log(double log) {
    if (std::isinf(log)) return {};
    const double rest = std::remainder(log, log_step);
    return {std::exp(rest), std::round((log - rest) / log_step)};
  }

  double log() const { return std::log(mantissa_) + exponent_ * log_step; }
  explicit operator double() const {
    return std::ldexp(mantissa_, 512 * static_cast<int>(std::clamp(exponent_, -4.0, 4.0)));
  }

  friend WideWeight operator*(WideWeight a, WideWeight b) {
    return {a.mantissa_ * b.mantissa_, a.exponent_ + b.exponent_};
  }
  friend WideWeight operator/(WideWeight a, WideWeight b) {
    return {a.mantissa_ / b.mantissa_, a.exponent_ - b.exponent_};
  }
  friend WideWeight operator+(WideWeight a, WideWeight b) {
    if (a.exponent_ == b.exponent_) return {a.mantissa_ + b.mantissa_, a.exponent_};
    if (a.exponent_ < b.exponent_) std::swap(a, b);
    return a.exponent_ - b.exponent_ > 1 ? a : WideWeight(a.mantissa_ + b.mantissa_ / step, a.exponent_);
  }
  friend bool operator<(WideWeight a, WideWeight b) {
    return a.exponent_ == b.exponent_ ? a.mantissa_ < b.mantissa_ : a.exponent_ < b.exponent_;
  }

 private:
  static constexpr double step = 0x1p512;
  static constexpr double log_step = 512 * std::numbers::ln2;

  /// Moves the mantissa one step towards its range.
  WideWeight(double mantissa, double exponent) : mantissa_(mantissa), exponent_(exponent) {
    if (mantissa < 0x1p-256) {
      mantissa_ *= step;
      --exponent_;
    } else if (mantissa >= 0x1p256) {
      mantissa_ /= step;
      ++exponent_;
    }
  }

  double mantissa_ = 0;
  double exponent_ = -std::numeric_limits<double>::infinity();
};

/// A logarithm whose sum is the larger term, so that a sum over assignments gives the best one's weight.
struct BestWeight {
  BestWeight() = default;
  explicit BestWeight(double value) : log(std::log(value)) {}
  explicit BestWeight(WideWeight value) : log(value.log()) {}

  friend BestWeight operator*(BestWeight a, BestWeight b) {
    a.log += b.log;
    return a;
  }
  friend BestWeight operator+(BestWeight a, BestWeight b) { return std::max(a, b); }
  friend bool operator<(BestWeight a, BestWeight b) { return a.log < b.log; }

  double log = -std::numeric_limits<double>::infinity();
};

}  // namespace cavity::detail
