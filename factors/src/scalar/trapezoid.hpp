#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "scalar/lanes.hpp"
#include "scalar/pieces.hpp"

/// The short rule for the tilted moments of a smooth factor: equally spaced nodes about the tilted mode, a
/// register of them at a time. It declines the cavities that it cannot do to rounding, which quadrature.hpp
/// then takes, so the two meet without a jump.
///
/// By Poisson's summation formula, the error of the trapezoid rule with the step h is the Fourier transform
/// of the tilted density p at 2π/h. Moving that integral a distance d off the real line bounds the relative
/// error by
///
///     2·exp(−2π·d/h)·∫|p(x + i·d)| dx / ∫p(x) dx.
///
/// A cavity of precision ξ grows there by exp(ξ·d²/2), and each factor bounds its own growth by a Strip. So
/// the step is known before any node is visited. The nodes go outward until they add nothing to the variance.
///
/// A Shape (shapes.hpp) is a factor f as seen from an origin x₀, which it keeps:
///
///     Local move_to(x₀)
///     double step(ξ)            from its Strip
///     double lean()             a slope that is taken out of log f and into the cavity, to cancel only once
///     L weight(u, log_rest)     exp(log_rest − lean·u)·f(x₀ + u)/f(x₀)
///     double log_factor()       log f(x₀)
namespace cavity::detail {

/// The rule neglects what is e⁻⁴¹ of the whole. Errors in the variance are up to 160 times that.
inline constexpr double trapezoid_depth = 41;

/// On each side. Further ones would soon cost as much as adaptive panels, and let exp(u) overflow.
inline constexpr int most_trapezoid_nodes = 1024;

/// The first derivative of log f, and minus the second or a positive stand-in for it.
struct Local {
  double slope;
  double curvature;
};

/// At a distance d < half_width from the real line, the factor makes the integral of |p| grow by at most
/// exp(curvature·d²/2 / √(1 − (d/half_width)²)). Products of powers of 1/(1 − (d/pole)²) with no nearer pole
/// have such a bound, as −log(1 − y) ≤ y/√(1 − y), and powers of 1/cos d are such products.
struct Strip {
  double half_width;
  double curvature;

  /// Any d gives a safe step. This one is the best for a Gaussian, unless that lies too near the edge.
  double step(double precision) const {
    const double edge = half_width * (curvature * half_width * half_width < 10 ? 0.92 : 0.75);
    const double d = std::min(std::sqrt(2 * trapezoid_depth / (precision + curvature)), edge);
    const double growth = precision + curvature / std::sqrt(1 - (d / half_width) * (d / half_width));
    return two_pi * d / (trapezoid_depth + 0.5 * d * d * growth);
  }
};

/// Where the search for the mode begins, its longest move, and a stretch that the nodes must cover because
/// the density may rise again within it.
struct Search {
  double start;
  double stride;
  double lower = infinity;
  double upper = -infinity;
};

namespace trapezoid {

/// The nodes are x₀ + (j + ½)·step for whole j, with at least `least` of them below and above x₀.
struct Nodes {
  Gaussian cavity;  ///< About x₀, with the shape's lean.
  double step;
  std::array<double, 2> least;
};

/// Σ tᵏ·weight for k = 0, 1, 2, with t in steps from x₀. All zero if the nodes ran out.
using Sums = std::array<double, 3>;

template <class L, class Shape>
[[gnu::always_inline]] inline Sums sum_in(const Shape& shape, const Nodes& nodes) {
  constexpr int width = sizeof(L) / sizeof(double);
  constexpr double negligible = 2e-16;
  static constexpr std::array places{0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5};
  L first;
  __builtin_memcpy(&first, places.data(), sizeof(L));
  L sums[3]{};
  for (const int side : {0, 1}) {
    const double direction = 2 * side - 1;
    L t = direction * first;
    for (int done = width;; done += width, t += direction * width) {
      const L u = t * nodes.step;
      const L weight = shape.weight(u, u * (nodes.cavity.precision_mean - 0.5 * nodes.cavity.precision * u));
      sums[0] += weight;
      sums[1] += weight * t;
      const L second = weight * t * t;
      sums[2] += second;
      if (done >= nodes.least[side] && second[width - 1] < negligible) break;
      if (done >= most_trapezoid_nodes) return {};
    }
  }
  Sums total{};
  for (int k = 0; k < 3; ++k) {
    for (int lane = 0; lane < width; ++lane) total[k] += sums[k][lane];
  }
  return total;
}

using Two [[gnu::vector_size(16)]] = double;

#ifdef __x86_64__
using Four [[gnu::vector_size(32)]] = double;
using Eight [[gnu::vector_size(64)]] = double;

template <class Shape>
[[gnu::target("avx2,fma")]] Sums sum_avx2(const Shape& shape, const Nodes& nodes) {
  return sum_in<Four>(shape, nodes);
}

template <class Shape>
[[gnu::target("avx512f,fma")]] Sums sum_avx512(const Shape& shape, const Nodes& nodes) {
  return sum_in<Eight>(shape, nodes);
}
#endif

/// The widest register that the processor has, unless CAVITY_LANES asks for 2 or 4.
int lane_count();

template <class Shape>
Sums sum(const Shape& shape, const Nodes& nodes) {
#ifdef __x86_64__
  static const int count = lane_count();
  if (count == 8) return sum_avx512(shape, nodes);
  if (count == 4) return sum_avx2(shape, nodes);
#endif
  return sum_in<Two>(shape, nodes);
}

/// Newton's method, kept within a bracket, until the mode is within half a standard deviation. The shape is
/// left at the point that it gives.
template <class Shape>
std::optional<double> approach_mode(Shape& shape, const Gaussian& cavity, const Search& search) {
  constexpr int most_moves = 24;
  double below = -infinity;
  double above = infinity;
  double x = search.start;
  for (int move = 0; move < most_moves; ++move) {
    const Local local = shape.move_to(x);
    const double slope = cavity.slope(x) + local.slope;
    const double curvature = cavity.precision + local.curvature;
    if (slope * slope < 0.25 * curvature) return x;
    (slope > 0 ? below : above) = x;
    x += std::clamp(slope / curvature, -search.stride, search.stride);
    if (!(x > below && x < above)) x = 0.5 * (below + above);
  }
  return std::nullopt;
}

}  // namespace trapezoid

/// Whether the rule may be tried: the cavity is proper, and many doubles lie under it.
inline bool suits_trapezoid(const Gaussian& cavity) {
  return cavity.precision > 1e-100 && cavity.precision < 1e100 &&
         cavity.precision_mean * cavity.precision_mean < 1e16 * cavity.precision;
}

/// Nothing if the mode is far or the nodes would be too many.
template <class Shape>
std::optional<Tilted> integrate_trapezoid(Shape shape, const Gaussian& cavity, const Search& search) {
  const auto origin = trapezoid::approach_mode(shape, cavity, search);
  if (!origin) return std::nullopt;
  const double step = shape.step(cavity.precision);
  const std::array least{(*origin - search.lower) / step, (search.upper - *origin) / step};
  if (!(std::max(least[0], least[1]) < most_trapezoid_nodes)) return std::nullopt;
  const auto [mass, first, second] =
      trapezoid::sum(shape, {{cavity.precision, cavity.slope(*origin) + shape.lean()}, step, least});
  const double offset = first / mass;
  const double spread = second / mass - offset * offset;
  // The variance cancels if the mass lies far from the origin. Nodes that ran out give NaN, and fail too.
  if (!(offset * offset < 9 * spread)) return std::nullopt;
  return piece_at(cavity, *origin, offset * step, spread * step * step,
                  shape.log_factor() + std::log(mass * step));
}

}  // namespace cavity::detail
