#include "latent/censored.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/priors.hpp"

namespace cavity::detail {
namespace {

/// Data with hardly a closed reading still have the scale of their bounds.
constexpr double most_widening = 10;

/// Whether anything may be censored.
bool check_censoring(std::string_view where, const Likelihood& likelihood, const Censoring& censoring,
                     Eigen::Index rows) {
  const bool has_limits = std::isfinite(likelihood.limits.lower) || std::isfinite(likelihood.limits.upper);
  const bool has_events = censoring.event.size() > 0;
  if (!has_events && censoring.up_to.size() == 0) {
    if (has_limits || likelihood.name != "censored") return has_limits;
    throw InvalidArgument(fmt::format(
        "{}: nothing says which readings are censored; give the likelihood a limit, as censored:lower=0, or "
        "give each row its event or up_to",
        where));
  }
  const std::string_view name = has_events ? "event" : "up_to";
  if (has_events && censoring.up_to.size() > 0)
    throw InvalidArgument(
        fmt::format("{}: give event or up_to, not both; an up_to of inf is an event of 0", where));
  if (likelihood.name != "gaussian" && likelihood.name != "censored") {
    throw InvalidArgument(fmt::format("{}: the likelihood is {}, but with {} it must be gaussian or censored",
                                      where, likelihood.name, name));
  }
  require_size(where, name, (has_events ? censoring.event : censoring.up_to).size(), rows,
               "one for each observation");
  return true;
}

}  // namespace

Limits bounds_of(double y, const Limits& limits) {
  if (y <= limits.lower) return {.upper = limits.lower};
  return y >= limits.upper ? Limits{.lower = limits.upper} : Limits{y, y};
}

AnyFactor reading_between(const Limits& bounds, double noise_variance) {
  if (bounds.lower < bounds.upper) return Interval{bounds.lower, bounds.upper, noise_variance};
  return GaussianPrior{bounds.lower, noise_variance};
}

Censored::Censored(std::string_view where, const Likelihood& likelihood, const VectorView& observations,
                   const Censoring& censoring)
    : values_(observations) {
  if (!check_censoring(where, likelihood, censoring, values_.size())) return;
  for (Eigen::Index row = 0; row < values_.size(); ++row) {
    const double y = observations[row];
    if (std::isnan(y)) refuse_element(where, "observations", row, y, "a number, or -inf for no lower bound");
    Limits own{y, censoring.up_to.size() > 0 ? censoring.up_to[row] : y};
    if (censoring.event.size() > 0 && censoring.event[row] != 1) {
      if (censoring.event[row] != 0)
        refuse_element(where, "event", row, censoring.event[row], "1 if the reading is exact, or else 0");
      own.upper = HUGE_VAL;
    }
    if (!(own.upper >= y)) {
      refuse_element(where, "up_to", row, own.upper,
                     fmt::format("at least its observation, {}, or inf for no upper bound", y));
    }
    if (own.upper == y) own = bounds_of(y, likelihood.limits);
    values_[row] = std::isinf(own.lower)   ? own.upper
                   : std::isinf(own.upper) ? own.lower
                                           : std::midpoint(own.lower, own.upper);
    if (std::isinf(values_[row]))
      refuse_element(where, "observations", row, y, "finite, unless the row has a finite bound");
    bounds_.push_back(own);
  }
  for (const auto side : {&Limits::lower, &Limits::upper}) {
    if (!likelihood.with_noise ||
        !std::ranges::all_of(bounds_, [](double bound) { return std::isinf(bound); }, side))
      continue;
    throw InvalidArgument(
        fmt::format("{}: every reading is censored on the same side, so the data say nothing of "
                    "the noise; check the limits or the events, or give the noise",
                    where));
  }
}

/// If all but a share p of Gaussian readings pile up at a limit, they keep about √p/2 of their deviation.
double Censored::widening() const {
  if (bounds_.empty()) return 1;
  const auto closed =
      std::ranges::count_if(bounds_, [](const Limits& own) { return std::isfinite(own.upper - own.lower); });
  const double share = static_cast<double>(closed) / static_cast<double>(bounds_.size());
  return 1 / std::max(std::sqrt(share), 1 / most_widening);
}

AnyFactor Censored::factor(const Likelihood& at, Eigen::Index row, double shift) const {
  if (bounds_.empty()) return at.factor(values_[row] - shift);
  const AnyFactor plain = at.factor(values_[row]);
  const auto* exact = plain.get_if<GaussianPrior>();
  return reading_between({bounds_[row].lower - shift, bounds_[row].upper - shift},
                         exact != nullptr ? exact->variance : plain.get_if<Interval>()->noise_variance);
}

}  // namespace cavity::detail
