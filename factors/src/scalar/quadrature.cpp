#include "scalar/quadrature.hpp"

#include <algorithm>

#include "cavity/core/error.hpp"
#include "scalar/mode_integral.hpp"

namespace cavity::detail {
namespace {

/// A trough must be this deep, on both sides, to part two modes. Less may be rounding.
constexpr double least_trough = 1e-3;

/// A mode this far below the highest sample adds nothing, however wide or distant it is.
constexpr double negligible_depth = 300;

bool is_finite(const Point& point) { return point.log_factor > -infinity; }

std::optional<Tilted> integrate_single(const LogTilted& tilted) {
  const Integrand& integrand = tilted.integrand();
  Point start = tilted.at(integrand.landmarks.empty() ? 0 : integrand.landmarks.front());
  double step = integrand.scale;
  if (tilted.cavity().is_proper()) {
    const Point centre = tilted.at(tilted.cavity().mean());
    if (tilted.log_ratio(centre, start) > 0) start = centre;
    step = std::min(step, std::sqrt(tilted.cavity().variance()));
  }
  const auto bracket = tilted.bracket_mode(start, step);
  if (!bracket) return std::nullopt;
  return integrate_mode(tilted, tilted.refine(*bracket), integrand.lower, integrand.upper, {});
}

/// The index of the top of the mode that begins at `first`, and of the trough or the last sample that ends
/// it.
std::pair<std::size_t, std::size_t> next_mode(const LogTilted& tilted, std::span<const Point> samples,
                                              std::size_t first) {
  std::size_t top = first;
  std::size_t trough = first;
  for (std::size_t i = first + 1; i < samples.size(); ++i) {
    if (tilted.log_ratio(samples[top], samples[trough]) > least_trough &&
        tilted.log_ratio(samples[i], samples[trough]) > least_trough) {
      return {top, trough};
    }
    if (tilted.log_ratio(samples[i], samples[top]) > 0) {
      top = trough = i;
    } else if (tilted.log_ratio(samples[i], samples[trough]) <= 0) {
      trough = i;
    }
  }
  return {top, samples.size() - 1};
}

std::optional<Tilted> integrate_modes(const LogTilted& tilted, std::span<const Point> samples) {
  const Integrand& integrand = tilted.integrand();
  const std::size_t last = samples.size() - 1;
  const Point highest = *std::ranges::max_element(
      samples, [&](const Point& a, const Point& b) { return tilted.log_ratio(b, a) > 0; });
  std::optional<Tilted> total;
  for (std::size_t first = 0; first < last;) {
    const auto [top, end] = next_mode(tilted, samples, first);
    const std::optional<Bracket> bracket =
        top == 0 || top == last
            ? tilted.bracket_mode(samples[top], std::abs(samples[top].x - samples[top == 0 ? 1 : last - 1].x))
            : Bracket{samples[top - 1], samples[top], samples[top + 1]};
    if (!bracket) return std::nullopt;
    const Bracket mode = tilted.refine(*bracket);
    if (tilted.log_ratio(highest, mode.top) < negligible_depth) {
      const double from = first == 0 ? integrand.lower : samples[first].x;
      const double to = end == last ? integrand.upper : samples[end].x;
      const auto piece =
          integrate_mode(tilted, mode, std::max(from, integrand.lower), std::min(to, integrand.upper),
                         samples.subspan(first, end - first + 1));
      if (!piece) return std::nullopt;
      total = total ? add(tilted.cavity(), *total, *piece) : *piece;
    }
    first = end;
  }
  return total;
}

}  // namespace

std::optional<Tilted> integrate(const Integrand& integrand, const Gaussian& cavity) {
  const LogTilted tilted(integrand, cavity);
  if (cavity.is_proper() && std::sqrt(cavity.variance()) < 1e-13 * std::abs(cavity.mean())) {
    // Too few doubles lie under the cavity for the factor to vary there.
    const Point centre = tilted.at(cavity.mean());
    if (is_finite(centre)) return Tilted(cavity, cavity.mean(), cavity.variance(), centre.log_factor);
  }
  if (integrand.log_concave && !cavity.is_negative()) return integrate_single(tilted);

  LogTilted::Samples samples;
  tilted.scan(samples, false);
  if (std::none_of(samples.begin(), samples.end(), is_finite)) {
    if (cavity.is_flat()) return std::nullopt;
    tilted.scan(samples, true);
  }
  if (std::none_of(samples.begin(), samples.end(), is_finite)) {
    throw InvalidArgument(
        "log-density: it is -infinity wherever it was tried; give lower and upper, or a landmark");
  }
  if (!cavity.is_proper()) {
    const auto fails_to_fall = [&](const Point& outer, const Point& inner) {
      return is_finite(outer) && tilted.log_ratio(outer, inner) >= 0;
    };
    const std::size_t last = samples.size() - 1;
    if (fails_to_fall(samples[0], samples[1]) || fails_to_fall(samples[last], samples[last - 1]))
      return std::nullopt;
  }
  return integrate_modes(tilted, {samples.data(), samples.size()});
}

}  // namespace cavity::detail
