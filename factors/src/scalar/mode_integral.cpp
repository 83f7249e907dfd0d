#include "scalar/mode_integral.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/quadrature/gauss_kronrod.hpp>

#include "cavity/core/error.hpp"

namespace cavity::detail {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr double accuracy = 1e-11;
constexpr double negligible = 1e-16;
constexpr int most_panels = 20000;
constexpr int most_depth = 60;

/// The 21-point Gauss–Kronrod rule on (−1, 1), with its nodes in order.
struct Rule {
  static constexpr int size = 21;
  std::array<double, size> nodes{};
  std::array<double, size> weights{};
  std::array<double, size> error_weights{};  ///< Kronrod's less Gauss's.
  std::array<double, size> end_weights{};    ///< Extrapolate the nodes' values to +1.

  Rule() {
    using Kronrod = boost::math::quadrature::gauss_kronrod<double, size>;
    using Gauss = boost::math::quadrature::gauss<double, size / 2>;
    for (int i = 0; i < size; ++i) {
      const int k = std::abs(i - size / 2);
      nodes[i] = std::copysign(Kronrod::abscissa()[k], i - size / 2);
      weights[i] = Kronrod::weights()[k];
      error_weights[i] = weights[i] - (k % 2 == 1 ? Gauss::weights()[k / 2] : 0);
    }
    for (int i = 0; i < size; ++i) {
      end_weights[i] = 1;
      for (int j = 0; j < size; ++j) {
        if (j != i) end_weights[i] *= (1 - nodes[j]) / (nodes[i] - nodes[j]);
      }
    }
  }
};

/// The zeroth, first and second moments about the top, in units of the mode's width.
struct Sums {
  double mass = 0;
  double first = 0;
  double second = 0;
};

class ModeIntegral {
 public:
  ModeIntegral(const LogTilted& tilted, const Bracket& mode)
      : tilted_(tilted), top_(mode.top), highest_(mode.top), unit_(mode.right.x - mode.left.x) {}

  /// Adds the side from the top to `end`. False if it diverges. The first panel ends where w has fallen to
  /// e⁻², and each further one three times as far out, so a power-law tail takes few. Where the cavity
  /// itself falls steeply they grow more slowly, so as not to call the function far beyond all the mass.
  bool add_side(double end, std::span<const Point> samples) {
    const double direction = end > top_.x ? 1 : -1;
    const double length = std::abs(end - top_.x) / unit_;
    double width = 0.5;
    while (width < length && width < 1e100 && log_height(direction * width) > -2) width *= 2;
    const double reach = hidden_reach(direction, samples);

    const bool log_concave = tilted_.integrand().log_concave;
    const auto growth = [&](double t) {
      return !log_concave && tilted_.cavity().precision * (t * unit_) * (t * unit_) > 9 ? 1.6 : 3;
    };
    for (double from = 0; from < length; from = width, width *= growth(width)) {
      if (width > 1e100) return false;
      const Sums before = total_;
      const double to = std::min(width, length);
      add_panel(direction * from, direction * to, height(direction * from),
                to < length ? height(direction * to) : std::optional<double>(), 0);
      if (missed_mode()) return true;
      const bool spent = total_.mass - before.mass <= negligible * total_.mass &&
                         total_.second - before.second <= negligible * total_.second;
      // A power-law tail may still add t³·w(t) to the second moment.
      const double tail = log_concave ? 0 : 3 * std::log(std::max(to, 1.0));
      if (to >= reach && (spent || log_height(direction * to) + tail < -45)) break;
    }
    return true;
  }

  /// The panels met a density so far above the top's that the sums may overflow.
  bool missed_mode() const { return tilted_.log_ratio(highest_, top_) > 30; }
  const Point& highest() const { return highest_; }

  Tilted piece() const {
    const double offset = total_.first / total_.mass;
    return piece_at(tilted_.cavity(), top_.x, offset * unit_,
                    (total_.second / total_.mass - offset * offset) * unit_ * unit_,
                    top_.log_factor + std::log(total_.mass * unit_));
  }

 private:
  /// The cavity takes the offset as it is, because top + offset may round by much of a narrow mode's width.
  double log_height(double t) {
    const double offset = t * unit_;
    const Point point = tilted_.at(top_.x + offset);
    const Gaussian& cavity = tilted_.cavity();
    const double value = point.log_factor - top_.log_factor +
                         offset * (cavity.slope(top_.x) - 0.5 * cavity.precision * offset);
    if (value > 1 && tilted_.log_ratio(point, highest_) > 0) highest_ = point;
    return value;
  }
  double height(double t) { return std::exp(log_height(t)); }

  /// The furthest sample that could add to the variance, as a low and broad base under a sharp peak does. A
  /// panel at t adds about t³·w(t) to the second moment.
  double hidden_reach(double direction, std::span<const Point> samples) const {
    double reach = 0;
    for (const Point& sample : samples) {
      const double t = direction * (sample.x - top_.x) / unit_;
      if (t > reach && tilted_.log_ratio(sample, top_) + 3 * std::log(t) > -40) reach = t;
    }
    return reach;
  }

  /// Bisects until the rule is accurate. It has no node within 0.2% of a panel's ends, where a kink or a jump
  /// would go unseen, so the heights there are compared with what the nodes predict. A bound has no height to
  /// compare.
  void add_panel(double from, double to, double at_from, std::optional<double> at_to, int depth) {
    static const Rule rule;
    if (++panels_ > most_panels) {
      throw InvalidArgument(
          fmt::format("log-density: it is too rough to integrate near x = {}", top_.x + from * unit_));
    }
    const double middle = 0.5 * (from + to);
    const double half = 0.5 * (to - from);
    std::array<double, Rule::size> heights{};
    Sums sums;
    double error = 0;
    double predicted_from = 0;
    double predicted_to = 0;
    for (int i = 0; i < Rule::size; ++i) {
      const double t = middle + half * rule.nodes[i];
      heights[i] = height(t);
      const double part = std::abs(half) * rule.weights[i] * heights[i];
      sums = {sums.mass + part, sums.first + part * t, sums.second + part * t * t};
      error += rule.error_weights[i] * heights[i];
      predicted_to += rule.end_weights[i] * heights[i];
      predicted_from += rule.end_weights[Rule::size - 1 - i] * heights[i];
    }
    const double unseen =
        std::abs(predicted_from - at_from) + std::abs(predicted_to - at_to.value_or(predicted_to));
    error = std::abs(half) * (std::abs(error) + (1 - rule.nodes.back()) * unseen);

    // The rounding of log w, which no bisection can beat. An error at t counts t² times in the second moment.
    const double noise = 16 * epsilon *
                         (std::abs(top_.log_factor) + std::abs(top_.x) / unit_ +
                          std::abs(tilted_.cavity().slope(top_.x) * to * unit_));
    const double allowed = (accuracy + noise) * std::min(total_.mass + sums.mass + 0.01,
                                                         (total_.second + sums.second + 1e-4) / (to * to));
    const bool divisible =
        depth < most_depth && std::abs(half) * unit_ > 4 * epsilon * std::abs(top_.x + to * unit_);
    if (error > allowed && divisible && !missed_mode()) {
      add_panel(from, middle, at_from, heights[Rule::size / 2], depth + 1);
      add_panel(middle, to, heights[Rule::size / 2], at_to, depth + 1);
      return;
    }
    total_ = {total_.mass + sums.mass, total_.first + sums.first, total_.second + sums.second};
  }

  const LogTilted& tilted_;
  Point top_;
  Point highest_;
  double unit_;
  Sums total_;
  int panels_ = 0;
};

}  // namespace

std::optional<Tilted> integrate_mode(const LogTilted& tilted, const Bracket& mode, double from, double to,
                                     std::span<const Point> samples) {
  constexpr int most_attempts = 20;
  Bracket bracket = mode;
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    ModeIntegral integral(tilted, bracket);
    if (!integral.add_side(to, samples) || !integral.add_side(from, samples)) return std::nullopt;
    if (!integral.missed_mode()) return integral.piece();
    const auto higher = tilted.bracket_mode(integral.highest(), 0.01 * (bracket.right.x - bracket.left.x));
    if (!higher) return std::nullopt;
    bracket = tilted.refine(*higher);
    from = std::min(from, bracket.top.x);
    to = std::max(to, bracket.top.x);
  }
  throw InvalidArgument(
      fmt::format("log-density: it has too many peaks to integrate near x = {}", bracket.top.x));
}

}  // namespace cavity::detail
