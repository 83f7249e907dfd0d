#include "cavity/factors/normal.hpp"

#include <array>
#include <utility>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/error.hpp"
#include "cavity/core/joining.hpp"
#include "scalar/pieces.hpp"
#include "small/conjugacy.hpp"
#include "small/weighted_sum.hpp"

namespace cavity {
namespace {

using detail::sent;
using detail::two_pi;

constexpr std::array difference{1.0, -1.0};

std::size_t gaussian_count(const Normal& factor) { return (factor.value ? 0 : 1) + (factor.mean ? 0 : 1); }

/// The density is the same with value and mean swapped, so it does not matter which of them is the constant.
double constant_of(const Normal& factor) { return factor.value.value_or(factor.mean.value_or(0)); }

detail::WeightedSum with_known_precision(const Normal& factor) {
  return {std::span(difference).first(gaussian_count(factor)), constant_of(factor),
          1 / factor.precision.value()};
}

Gamma precision_message(const Normal& factor) {
  const double gap = factor.value.value() - factor.mean.value();
  return {0.5, 0.5 * gap * gap};
}

/// A running weighted mean and variance.
struct Running {
  double mean = 0;
  double variance = 0;

  void add(double value, double share) {
    const double gap = value - mean;
    mean += share * gap;
    variance = (1 - share) * (variance + share * gap * gap);
  }
};

/// Under the cavities, value − mean is N(gap, spread + 1/τ) given the precision τ. These are averages over τ.
struct Averages {
  double log_normaliser = 0;  ///< With the Gaussian cavities normalised, and the Gamma one as it is.
  Running precision;          ///< τ
  Running pull;               ///< 1 / (spread + 1/τ)
  Running slack;              ///< pull / τ, which is 1 − spread·pull without the cancellation.
};

/// The trapezoid rule in log τ, which converges geometrically here. It covers the range in which a mode can
/// lie, for there may be two, and goes on until the terms vanish.
Averages average(const Gamma& cavity, double gap, double spread) {
  constexpr double negligible = 40;
  const double shape = cavity.shape();
  const double highest = (shape + 0.5) / cavity.rate;
  const double range = std::log(highest * (cavity.rate + 0.5 * gap * gap) / shape);
  const double step = std::min(0.25, 0.7 / std::sqrt(shape + 3));
  const auto log_term = [&](double s) {
    const double pull = 1 / (spread + std::exp(-s) / highest);
    return shape * s - (shape + 0.5) * std::expm1(s) + 0.5 * (std::log(pull) - gap * gap * pull);
  };

  Averages averages;
  double top = -detail::infinity;
  double mass = 0;
  const auto add = [&](double s, double term) {
    if (term > top) mass *= std::exp(std::exchange(top, term) - term);
    const double weight = std::exp(term - top);
    mass += weight;
    const double precision = highest * std::exp(s);
    averages.precision.add(precision, weight / mass);
    averages.pull.add(1 / (spread + 1 / precision), weight / mass);
    averages.slack.add(1 / (spread * precision + 1), weight / mass);
  };
  for (const double direction : {-1.0, 1.0}) {
    for (std::int64_t k = direction > 0 ? 1 : 0;; ++k) {
      const double s = direction * static_cast<double>(k) * step;
      const double term = log_term(s);
      const double depth = top - term - negligible;
      if (!(depth > 0)) add(s, term);
      if (!std::isfinite(term) || (depth > 0 && (s > 0 || s < -range))) break;
      // Leftwards the term rises by at most this slope, so a deep valley is crossed in long strides.
      const double slope = shape + 1 + 0.5 * gap * gap * highest * std::exp(s);
      if (depth > 0) k += static_cast<std::int64_t>(depth / (step * slope));
    }
  }
  averages.log_normaliser =
      top + std::log(mass * step / std::sqrt(two_pi)) + shape * std::log(highest) - (shape + 0.5);
  return averages;
}

/// The value and the mean as they stand, a constant being a Gaussian of no variance.
struct Sides {
  std::array<double, 2> mean{};
  std::array<double, 2> variance{};
  std::size_t flat = 0;
  bool usable = true;
  Gamma precision;

  Sides(const Normal& factor, const Messages& cavities)
      : precision(cavities.get<Gamma>(cavities.size() - 1)) {
    mean[1] = constant_of(factor);
    for (std::size_t slot = 0; slot + 1 < cavities.size(); ++slot) {
      const auto cavity = cavities.get<Gaussian>(slot);
      flat += cavity.is_flat() ? 1 : 0;
      usable = usable && (cavity.is_proper() || cavity.is_flat());
      mean[slot] = cavity.is_proper() ? cavity.mean() : 0;
      variance[slot] = cavity.is_proper() ? cavity.variance() : detail::infinity;
    }
    usable = usable && precision.is_proper() && flat < 2;
  }

  Averages averages() const { return average(precision, mean[0] - mean[1], variance[0] + variance[1]); }
};

/// A flat side learns Student's t from the rest, and teaches them nothing.
Outcome send_past_flat(const Sides& sides, std::size_t slot, const Messages& cavities,
                       MutableParameters out) {
  if (slot + 1 == cavities.size() || std::isfinite(sides.variance[slot])) {
    std::ranges::copy(cavities[slot], out.begin());
    return Outcome::sent;
  }
  if (sides.precision.exponent <= 0) return Outcome::waiting;
  const double variance = sides.variance[1 - slot] + sides.precision.rate / sides.precision.exponent;
  return sent(Gaussian::from_moments(sides.mean[1 - slot], variance), out);
}

}  // namespace

void Normal::as_rows(GaussianRows& rows) const {
  const detail::WeightedSum sum = with_known_precision(*this);
  rows.add(sum.weights, sum.mean, sum.variance);
}

void Normal::validate() const {
  detail::require_keys(*this);
  if (value && mean && precision)
    throw InvalidArgument("normal: value, mean and precision are all set, but one must be a variable");
}

void Normal::check(std::span<const VariableType> variables) const {
  std::array<const FamilyInfo*, 3> families{&family_info<Gaussian>, &family_info<Gaussian>};
  std::size_t count = gaussian_count(*this);
  if (!precision) families.at(count++) = &family_info<Gamma>;
  detail::check_families(variables, std::span(families).first(count), false);
}

Outcome Normal::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  if (precision) return with_known_precision(*this).send(slot, cavities, out);
  if (is_exact()) return sent(precision_message(*this), out);
  const Sides sides(*this, cavities);
  if (!sides.usable) return detail::outcome_of_failure(cavities);
  if (sides.flat > 0) return send_past_flat(sides, slot, cavities, out);

  const Averages averages = sides.averages();
  if (slot + 1 == cavities.size())
    return sent(Gamma::from_moments(averages.precision.mean, averages.precision.variance), out);
  const double gap = sides.mean[slot] - sides.mean[1 - slot];
  const double moved = sides.variance[slot] * averages.pull.mean;
  const double kept = averages.slack.mean + sides.variance[1 - slot] * averages.pull.mean;
  const double centre = moved < 0.5 ? sides.mean[slot] - moved * gap : sides.mean[1 - slot] + kept * gap;
  // variance·pull and slack move together; the one that is far from its limit has kept its digits.
  const double wander = moved < 0.5
                            ? std::pow(sides.variance[slot], 2) * averages.pull.variance
                            : std::pow(sides.variance[slot] / (sides.variance[0] + sides.variance[1]), 2) *
                                  averages.slack.variance;
  return sent(Gaussian::from_moments(centre, sides.variance[slot] * kept + gap * gap * wander), out);
}

std::optional<double> Normal::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  if (precision) return with_known_precision(*this).log_normaliser(cavities, beliefs);
  if (is_exact()) return detail::log_integral(precision_message(*this), -0.5 * std::log(two_pi), cavities);
  const Sides sides(*this, cavities);
  if (!sides.usable) return std::nullopt;
  double total = sides.flat > 0 ? sides.precision.log_partition() : sides.averages().log_normaliser;
  for (std::size_t slot = 0; slot + 1 < cavities.size(); ++slot) {
    const auto cavity = cavities.get<Gaussian>(slot);
    if (cavity.is_proper()) total += cavity.log_partition_about(beliefs.get<Gaussian>(slot));
  }
  return total;
}

}  // namespace cavity
