#pragma once

#include <optional>
#include <span>

#include "cavity/core/detail/function_ref.hpp"
#include "cavity/core/tilted.hpp"
#include "scalar/pieces.hpp"

namespace cavity::detail {

inline constexpr std::size_t most_landmarks = 200;

/// A scalar factor, and what is known of its shape.
struct Integrand {
  FunctionRef<double(double)> log_factor;
  double lower = -infinity;
  double upper = infinity;
  std::span<const double> landmarks{};

  /// A first guess at the size of its features. A poor one costs a few evaluations.
  double scale = 1;

  /// Spares the search for further modes. The caller must know that the tilted belief normalises.
  bool log_concave = false;
};

/// The tilted moments, or nothing if the belief has no finite variance. It does not allocate.
///
/// A rule whose nodes follow the cavity, as Gauss–Hermite's do, misses a factor that is much narrower than
/// the cavity or lies in its tail, and has no nodes for an improper one. So the nodes follow the tilted
/// density p(x) = factor(x)·cavity(x) itself:
///
/// 1. Scan log p on a grid over the cavity, and on geometric grids about the landmarks and the bounds
///    (log_tilted.hpp). Cut the line at the troughs, so that each part holds one mode. A log-concave p has
///    one part, and needs no scan. A peak that no point of the scan touches is missed, which landmarks
///    prevent. If the function fails only beyond points where p is negligible, as one that overflows does,
///    the line ends at those points.
/// 2. In each part, bracket the mode x₀ and narrow the bracket to about the mode's own width u.
/// 3. With t = (x − x₀)/u and w(t) = p(x)/p(x₀), find I_k = ∫ tᵏ·w(t) dt for k = 0, 1, 2, by adaptive
///    Gauss–Kronrod panels that grow outward from x₀ (mode_integral.hpp). For a cavity of precision ξ,
///
///        log w = log factor(x) − log factor(x₀) + δ·(cavity.slope(x₀) − ξ·δ/2),   δ = x − x₀,
///
///    which is near zero where it matters, however far x₀ lies in the cavity's tail. The part has
///
///        mass = p(x₀)·u·I₀,   mean = x₀ + u·I₁/I₀,   variance = u²·(I₂/I₀ − (I₁/I₀)²),
///
///    and the variance does not cancel, since the moments are about the mode. If the panels meet a far higher
///    density, steps 2 and 3 begin again there.
/// 4. Add the parts as a mixture (pieces.hpp).
std::optional<Tilted> integrate(Integrand integrand, const Gaussian& cavity);

}  // namespace cavity::detail
