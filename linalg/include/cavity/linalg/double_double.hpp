#pragma once

#include <cmath>

namespace cavity::detail {

/// An unevaluated sum of two doubles, good to about 31 digits. It is for matrices that are too
/// ill-conditioned for double. Boost's and the compiler's quadruple types are several times
/// slower.
class DoubleDouble {
 public:
  DoubleDouble(double value = 0) : high_(value) {}
  explicit operator double() const { return high_; }

  friend DoubleDouble operator-(DoubleDouble a) { return {-a.high_, -a.low_}; }

  friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const double sum = a.high_ + b.high_;
    const double part = sum - a.high_;
    const double error = (a.high_ - (sum - part)) + (b.high_ - part);
    return normalised(sum, error + (a.low_ + b.low_));
  }

  friend DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const double product = a.high_ * b.high_;
    return normalised(product,
                      product_error(a.high_, b.high_, product) + (a.high_ * b.low_ + a.low_ * b.high_));
  }

  friend DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double quotient = a.high_ / b.high_;
    return normalised(quotient, (a - b * quotient).high_ / b.high_);
  }

  friend DoubleDouble sqrt(DoubleDouble a) {
    const double root = std::sqrt(a.high_);
    return root == 0 ? DoubleDouble() : normalised(root, (a - DoubleDouble(root) * root).high_ / (2 * root));
  }

  friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }
  DoubleDouble& operator+=(DoubleDouble b) { return *this = *this + b; }
  DoubleDouble& operator-=(DoubleDouble b) { return *this = *this - b; }
  DoubleDouble& operator*=(DoubleDouble b) { return *this = *this * b; }

 private:
  DoubleDouble(double high, double low) : high_(high), low_(low) {}

  static DoubleDouble normalised(double high, double low) {
    const double sum = high + low;
    return {sum, low - (sum - high)};
  }

  /// a·b − product, exactly. Where the compiler may fuse operations, splitting would go wrong, but fma is
  /// fast.
  static double product_error(double a, double b, double product) {
#ifdef FP_FAST_FMA
    return std::fma(a, b, -product);
#else
    const auto upper_half = [](double x) {
      const double spread = 134217729.0 * x;  // 2²⁷ + 1
      return spread - (spread - x);
    };
    const double a1 = upper_half(a);
    const double b1 = upper_half(b);
    return ((a1 * b1 - product) + a1 * (b - b1) + (a - a1) * b1) + (a - a1) * (b - b1);
#endif
  }

  double high_ = 0;
  double low_ = 0;
};

}  // namespace cavity::detail
