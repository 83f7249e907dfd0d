#pragma once

#include "scalar/trapezoid.hpp"

/// The smooth factors as trapezoid.hpp sees them, each but the Poisson without its constant.
namespace cavity::detail {

/// Off the real line, the size of exp(−rate·eˣ) is that of a rate cos d times as large. The log mass falls
/// with the log rate by the expected count, which is then only smaller, so the growth is at most (cos
/// d)^−expected. The count at the origin may fall short of the expected one by a fraction of an event.
inline Strip strip_of_count(double at_origin) { return {std::numbers::pi / 2, at_origin + 1}; }

/// exp(count·x − exposure·eˣ). The caller gives its logarithm, in a form that does not cancel.
template <class LogDensity>
struct PoissonShape {
  double count;
  double exposure;
  LogDensity log_density;
  double origin = 0;
  double rate = 0;

  Local move_to(double x) {
    origin = x;
    rate = exposure * std::exp(x);
    return {count - rate, rate};
  }
  double step(double precision) const { return strip_of_count(rate).step(precision); }
  double lean() const { return count; }
  double log_factor() const { return log_density(origin); }

  template <class L>
  [[gnu::always_inline]] L weight(const L& u, const L& log_rest) const {
    return lanes::exp(log_rest - rate * lanes::exp(u, 1));
  }
};

/// exp(successes·x) / (1 + eˣ)^trials. It is told in terms of the outcome that is the less likely at the
/// origin, with the chance p ≤ ½: the denominator grows by 1 + p·expm1(±u), which does not cancel.
struct LogisticShape {
  double successes;
  double trials;
  double direction = 1;  ///< In which that outcome grows likelier.
  double log_odds = 0;
  double odds = 0;
  double chance = 0;

  double seen() const { return direction > 0 ? successes : trials - successes; }

  Local move_to(double x) {
    direction = std::copysign(1.0, -x);
    log_odds = -std::abs(x);
    odds = std::exp(log_odds);
    chance = odds / (1 + odds);
    return {direction * (seen() - trials * chance), trials * chance * (1 - chance)};
  }

  /// |1 + exp(x + i·d)| is at least (1 + eˣ)·cos(d/2). It is also at least 1 + eˣ·cos d, as for a count,
  /// which is the better bound for a rare outcome of many trials.
  double step(double precision) const {
    const double anywhere = Strip{std::numbers::pi, trials / 4}.step(precision);
    return trials < 16 ? anywhere : std::max(anywhere, strip_of_count(trials * chance).step(precision));
  }
  double lean() const { return direction * seen(); }
  double log_factor() const { return seen() * log_odds - trials * std::log1p(odds); }

  template <class L>
  [[gnu::always_inline]] L weight(const L& u, const L& log_rest) const {
    const L growth = chance * lanes::exp(direction * u, 1);
    if (trials == 1) return lanes::exp(log_rest) / (1 + growth);
    return lanes::exp(log_rest - trials * lanes::log(growth, 1));
  }
};

/// Φ(x)^successes·Φ(−x)^failures.
struct ProbitShape {
  double successes;
  double failures;
  double origin = 0;
  double at_origin = 0;

  /// Beyond 30 the tail would underflow, and the NaN that is given there ends the search.
  Local move_to(double x) {
    const double size = std::abs(x) < 30 ? std::abs(x) : std::numeric_limits<double>::quiet_NaN();
    const double rare = x < 0 ? successes : failures;
    const double common = x < 0 ? failures : successes;
    const double tail = 0.5 * std::erfc(size / std::numbers::sqrt2);
    const double density = std::exp(-0.5 * x * x) / std::sqrt(two_pi);
    const double inward = density / tail;
    const double outward = density / (1 - tail);
    origin = x;
    at_origin = rare * std::log(tail) + common * std::log1p(-tail);
    return {(x < 0 ? 1 : -1) * (rare * inward - common * outward),
            rare * inward * (inward - size) + common * outward * (outward + size)};
  }

  /// Φ is a step blurred by a unit Gaussian, so it grows no faster than that does.
  double step(double precision) const { return Strip{infinity, successes + failures}.step(precision); }
  static double lean() { return 0; }
  double log_factor() const { return at_origin; }

  template <class L>
  [[gnu::always_inline]] L weight(const L& u, const L& log_rest) const {
    const L x = origin + u;
    const L exponent = -0.5 * x * x;
    const L scaled_tail = lanes::scaled_normal_tail(lanes::by_sign(x, -x, x));
    const L rare = exponent + lanes::log(scaled_tail);
    const L common = lanes::log(-scaled_tail * lanes::exp(exponent), 1);
    return lanes::exp(log_rest + (successes * lanes::by_sign(x, rare, common) +
                                  failures * lanes::by_sign(x, common, rare) - at_origin));
  }
};

/// (1 + z²)^−power, with z = (x − location)/width.
struct StudentShape {
  double location;
  double width;
  double power;
  double origin = 0;  ///< Its z.
  double at_origin = 0;

  double log_at(double z) const { return -power * std::log1p(z * z); }

  /// The curvature is that of the parabola which touches log f from below, so every move goes uphill.
  Local move_to(double x) {
    origin = (x - location) / width;
    at_origin = log_at(origin);
    const double curvature = 2 * power / (width * width * (1 + origin * origin));
    return {curvature * (location - x), curvature};
  }

  /// |1 + (z + i·t)²| is at least (1 + z²)·(1 − t²).
  double step(double precision) const { return Strip{width, 2 * power / (width * width)}.step(precision); }
  static double lean() { return 0; }
  double log_factor() const { return at_origin; }

  template <class L>
  [[gnu::always_inline]] L weight(const L& u, const L& log_rest) const {
    const L z = origin + u * (1 / width);
    return lanes::exp(log_rest - (power * lanes::log(z * z, 1) + at_origin));
  }

  /// Every mode lies between the location and the cavity's mean, and none counts where the cavity has fallen
  /// by more than the factor can rise. Nothing if that rise could overflow the weights.
  std::optional<Search> search(const Gaussian& cavity) const {
    const double mean = cavity.mean();
    const double rise = -log_at((mean - location) / width);
    if (!(rise < 500)) return std::nullopt;
    const double reach = std::sqrt(2 * (trapezoid_depth + rise) * cavity.variance());
    const double end = std::clamp(location, mean - reach, mean + reach);
    const double start = rise + cavity.log_ratio(location, mean) > 0 ? location : mean;
    return Search{start, infinity, std::min(mean, end), std::max(mean, end)};
  }
};

}  // namespace cavity::detail
