#include "scalar/quadrature.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/error.hpp"
#include "scalar/mode_integral.hpp"

namespace cavity::detail {
namespace {

/// A trough must be this deep, on both sides, to part two modes. Less may be rounding.
constexpr double least_trough = 1e-3;

/// A mode this far below the highest sample adds nothing, however wide or distant it is.
constexpr double negligible_depth = 300;

/// The function may fail beyond a point this far below the highest sample, where no digit of a moment lies.
constexpr double harmless_depth = 45;

/// Under an improper cavity, a density that still does not fall at this many times its scale, and fails
/// further out, is taken not to normalise. log(1 + exp(x)) is such a one.
constexpr double plateau = 256;

const Point& highest_of(const LogTilted& tilted, std::span<const Point> samples) {
  return *std::ranges::max_element(samples, [&](const Point& a, const Point& b) {
    return !b.failed() && (a.failed() || tilted.log_ratio(b, a) > 0);
  });
}

/// Cuts the samples and the integrand's bounds to the stretch about the highest point on which the function
/// did not fail. Throws the function's own failure if that would cut off anything that counts. False if the
/// belief does not normalise.
bool cut_off_failures(const LogTilted& tilted, LogTilted::Samples& samples, Integrand& integrand) {
  if (std::ranges::none_of(samples, &Point::failed)) return true;
  const Point& top = highest_of(tilted, {samples.data(), samples.size()});
  const auto counts = [&](const Point& point) {
    return point.is_finite() && tilted.log_ratio(top, point) < harmless_depth;
  };
  const auto repeat = [&](const Point& failure) {
    tilted.at(failure.x);
    throw InvalidArgument(
        fmt::format("log-density: it failed at x = {}, but not when asked again", failure.x));
  };
  if (!top.is_finite())
    repeat(*std::ranges::min_element(
        samples, {}, [&](const Point& point) { return point.failed() ? std::abs(point.x) : infinity; }));

  // `outward` runs from the top to one end.
  const auto cut = [&](auto outward, double& bound) {
    const auto failure = std::ranges::find_if(outward, &Point::failed);
    if (failure == outward.end()) return true;
    auto edge = std::prev(failure);
    while (!edge->is_finite()) --edge;
    if (!tilted.cavity().is_proper() && counts(*edge) && std::abs(edge->x) >= plateau * integrand.scale)
      return false;
    if (std::any_of(edge, outward.end(), counts)) repeat(*failure);
    bound = edge->x;
    return true;
  };
  const std::span all(samples.data(), samples.size());
  const std::size_t index = &top - all.data();
  if (!cut(all.subspan(index), integrand.upper) ||
      !cut(std::ranges::reverse_view(all.first(index + 1)), integrand.lower))
    return false;
  const auto outside = [&](const Point& point) {
    return point.x < integrand.lower || point.x > integrand.upper;
  };
  samples.erase(std::remove_if(samples.begin(), samples.end(), outside), samples.end());
  return true;
}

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
  const Point highest = highest_of(tilted, samples);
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

std::optional<Tilted> integrate(Integrand integrand, const Gaussian& cavity) {
  check_interruption();
  const LogTilted tilted(integrand, cavity);
  if (cavity.is_proper() && std::sqrt(cavity.variance()) < 1e-13 * std::abs(cavity.mean())) {
    // Too few doubles lie under the cavity for the factor to vary there.
    const Point centre = tilted.at(cavity.mean());
    if (centre.is_finite()) return Tilted(cavity, cavity.mean(), cavity.variance(), centre.log_factor);
  }
  if (integrand.log_concave && !cavity.is_negative()) return integrate_single(tilted);

  LogTilted::Samples samples;
  tilted.scan(samples, false);
  if (!cavity.is_flat() && std::ranges::none_of(samples, &Point::is_finite)) tilted.scan(samples, true);
  if (!cut_off_failures(tilted, samples, integrand)) return std::nullopt;
  if (std::ranges::none_of(samples, &Point::is_finite)) {
    if (cavity.is_flat()) return std::nullopt;
    throw InvalidArgument(
        "log-density: it is -infinity wherever it was tried; give lower and upper, or a landmark");
  }
  if (!cavity.is_proper()) {
    const auto fails_to_fall = [&](const Point& outer, const Point& inner) {
      return outer.is_finite() && tilted.log_ratio(outer, inner) >= 0;
    };
    const std::size_t last = samples.size() - 1;
    if (fails_to_fall(samples[0], samples[1]) || fails_to_fall(samples[last], samples[last - 1]))
      return std::nullopt;
  }
  return integrate_modes(tilted, {samples.data(), samples.size()});
}

}  // namespace cavity::detail
