#include "scalar/log_tilted.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "cavity/core/detail/require.hpp"

namespace cavity::detail {
namespace {

constexpr int most_grid_steps = 120;
constexpr std::size_t most_grids = 4;
constexpr double farthest = 1e150;

/// A grid ends once the log density has fallen this far. A second Gaussian mode beyond so deep a trough would
/// be narrower than the gaps between doubles, and a fall like −exp(x) is about to overflow.
constexpr double deepest_trough = 1e32;

}  // namespace

Point LogTilted::at(double x) const {
  if (!(x > integrand_.lower && x < integrand_.upper)) return {x, -infinity};
  const double value = integrand_.log_factor(x);
  if (std::isnan(value) || value == infinity) {
    refuse("log-density", fmt::format("the value at x = {}", x), value,
           "finite or -infinity (give lower and upper if it is defined only between them)");
  }
  return {x, value};
}

Point LogTilted::probe(double x) const {
  constexpr double failure = std::numeric_limits<double>::quiet_NaN();
  try {
    return at(x);
  } catch (const std::runtime_error&) {
    return {x, failure};
  } catch (const std::logic_error&) {
    return {x, failure};
  }
}

std::optional<Bracket> LogTilted::bracket_mode(Point start, double step) const {
  step = std::max(step, 4 * std::numeric_limits<double>::epsilon() * std::abs(start.x));
  Bracket bracket{at(start.x - step), start, at(start.x + step)};
  while (step < farthest) {
    const double left = log_ratio(bracket.left, bracket.top);
    const double right = log_ratio(bracket.right, bracket.top);
    if (left < 0 && right < 0) return bracket;
    step *= 2;
    if (left > 0 && left >= right) {
      bracket = {at(bracket.left.x - step), bracket.left, bracket.top};
    } else if (right > 0) {
      bracket = {bracket.top, bracket.right, at(bracket.right.x + step)};
    } else {
      // A level stretch, which may be only rounding: look further on the level side.
      if (left == 0) bracket.left = at(bracket.top.x - step);
      if (right == 0) bracket.right = at(bracket.top.x + step);
    }
  }
  return std::nullopt;
}

Bracket LogTilted::refine(Bracket bracket) const {
  constexpr double golden = 0.381966;
  constexpr int most_steps = 200;
  for (int step = 0; step < most_steps; ++step) {
    const double left = bracket.top.x - bracket.left.x;
    const double right = bracket.right.x - bracket.top.x;
    const double gentle =
        std::min(-log_ratio(bracket.left, bracket.top), -log_ratio(bracket.right, bracket.top));
    const double steep =
        std::max(-log_ratio(bracket.left, bracket.top), -log_ratio(bracket.right, bracket.top));
    const bool balanced = left < 4 * right && right < 4 * left;
    if (balanced && (steep < 1 || (steep == infinity && gentle < 0.1))) break;

    const Point trial = at(bracket.top.x + golden * (right > left ? right : -left));
    if (trial.x == bracket.top.x) break;
    if (log_ratio(trial, bracket.top) > 0) {
      (trial.x > bracket.top.x ? bracket.left : bracket.right) = bracket.top;
      bracket.top = trial;
    } else {
      (trial.x > bracket.top.x ? bracket.right : bracket.left) = trial;
    }
  }
  return bracket;
}

void LogTilted::add_geometric_grid(Samples& samples, double centre, bool wide) const {
  double near = 0x1p-60 * integrand_.scale;
  double far = 0x1p60 * integrand_.scale;
  if (cavity_.is_proper()) {
    const double deviation = std::sqrt(cavity_.variance());
    const double reach = std::abs(cavity_.mean() - centre) + 8 * deviation;
    near = wide ? std::min(near, deviation) : std::min(integrand_.scale, reach / 8) / 8;
    far = std::min(wide ? std::max(far, reach) : reach, farthest);
  }
  const int steps = std::clamp(static_cast<int>(std::log2(far) - std::log2(near)) + 1, 1, most_grid_steps);
  const double ratio = std::exp2((std::log2(far) - std::log2(near)) / steps);
  for (double offset : {-near, near}) {
    Point last{centre, -infinity};
    for (int step = 0; step <= steps; ++step, offset *= ratio) {
      const Point point = samples.emplace_back(probe(centre + offset));
      const bool plunges = point.is_finite() && log_ratio(last, point) > deepest_trough;
      if (last.is_finite() && (point.failed() || plunges)) break;
      last = point;
    }
  }
}

void LogTilted::scan(Samples& samples, bool wide) const {
  constexpr int grid = 16;
  samples.clear();
  if (cavity_.is_proper()) {
    const double deviation = std::sqrt(cavity_.variance());
    for (int k = -grid; k <= grid; ++k) samples.push_back(probe(cavity_.mean() + 0.5 * k * deviation));
  }
  const double width = integrand_.upper - integrand_.lower;
  if (std::isfinite(width)) {
    for (int k = 1; k < 2 * grid; ++k) samples.push_back(probe(integrand_.lower + k * width / (2 * grid)));
  }

  std::size_t grids = 0;
  const auto add_centre = [&](double centre) {
    if (!std::isfinite(centre)) return;
    samples.push_back(probe(centre));
    if (grids++ < most_grids) add_geometric_grid(samples, centre, wide);
  };
  add_centre(integrand_.lower);
  add_centre(integrand_.upper);
  if (integrand_.landmarks.empty()) add_centre(0);
  for (const double landmark : integrand_.landmarks) add_centre(landmark);

  std::sort(samples.begin(), samples.end(), [](const Point& a, const Point& b) { return a.x < b.x; });
  const auto same = [](const Point& a, const Point& b) { return a.x == b.x; };
  samples.erase(std::unique(samples.begin(), samples.end(), same), samples.end());
}

}  // namespace cavity::detail
