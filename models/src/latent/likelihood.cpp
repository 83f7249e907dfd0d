#include "cavity/models/likelihood.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <limits>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/likelihoods.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/factors/readings.hpp"
#include "latent/categories.hpp"
#include "latent/censored.hpp"
#include "latent/observed.hpp"

namespace cavity {
namespace {

using detail::Domain;
using detail::log_mass;

constexpr double unbounded = std::numeric_limits<double>::infinity();

int as_label(std::string_view where, double y) {
  if (y != 1 && y != 0 && y != -1) detail::refuse(where, "the label", y, "1, 0 or -1");
  return y == 1 ? 1 : 0;
}

std::int64_t as_count(std::string_view where, double y, double most) {
  if (!(y >= 0 && y <= most && y == std::floor(y)))
    detail::refuse(where, "the value", y, fmt::format("a whole number from 0 to {}", most));
  return static_cast<std::int64_t>(y);
}

Moments bernoulli(double probability) { return {probability, probability * (1 - probability)}; }

/// The probability that z + noise is above the threshold.
double exceeds(const Moments& latent, double noise_variance, double threshold) {
  const double deviation = std::sqrt(latent.variance + noise_variance);
  if (deviation == 0) return latent.mean > threshold ? 1 : 0;
  return detail::normal_cdf((latent.mean - threshold) / deviation);
}

/// A Gaussian value as an instrument reads it: a mixture of the two limits and of what lies between them.
Moments within(const Limits& limits, const Moments& value) {
  const Gaussian whole = Gaussian::from_moments(value.mean, value.variance);
  const std::optional<Tilted> inside = Interval{limits.lower, limits.upper}.tilted(whole);
  const std::array<std::pair<double, Moments>, 3> parts{
      {{exceeds({-value.mean, value.variance}, 0, -limits.lower), {limits.lower, 0}},
       {exceeds(value, 0, limits.upper), {limits.upper, 0}},
       {inside ? std::exp(inside->log_normaliser(whole)) : 0,
        inside ? Moments{inside->mean(), inside->variance()} : Moments{}}}};
  Moments read;
  for (const auto& [share, part] : parts) read.mean += share > 0 ? share * part.mean : 0;
  for (const auto& [share, part] : parts)
    read.variance += share > 0 ? share * (part.variance + std::pow(part.mean - read.mean, 2)) : 0;
  return read;
}

Likelihood of_categories(const std::string& name, Likelihood::Categories categories,
                         std::vector<std::string> labels, const std::function<AnyFactor(int)>& reading) {
  if (labels.size() == 1 || labels.size() > detail::most_labels) {
    throw InvalidArgument(
        fmt::format("{}: there must be from 2 to {} labels, such as low/mid/high, but there are {}", name,
                    detail::most_labels, labels.size()));
  }
  for (const std::string& label : labels) {
    if (std::ranges::count(labels, label) > 1)
      throw InvalidArgument(fmt::format("{}: the label '{}' is given twice", name, label));
  }
  const auto last = static_cast<double>((labels.empty() ? detail::most_labels : labels.size()) - 1);
  return {.name = name,
          .factor = [=](double y) { return reading(static_cast<int>(as_count(name, y, last))); },
          .categories = categories,
          .labels = std::move(labels)};
}

}  // namespace

double Likelihood::log_predictive(double y, const Moments& latent) const {
  return log_mass(factor(y), latent);
}

Likelihood Likelihood::probit() {
  return {"probit", [](double y) { return Probit{as_label("probit", y)}; },
          [](const Moments& latent) { return bernoulli(exceeds(latent, 1, 0)); }};
}

Likelihood Likelihood::logistic() {
  return {"logistic", [](double y) { return Logistic{as_label("logistic", y)}; },
          [one = AnyFactor(Logistic{1})](const Moments& latent) {
            return bernoulli(std::min(1.0, std::exp(log_mass(one, latent))));
          }};
}

Likelihood Likelihood::one_bit(double noise_variance) {
  Likelihood two_levels = quantised({0}, noise_variance);
  two_levels.name = "one-bit";
  two_levels.factor = [level = two_levels.factor](double y) { return level(as_label("one-bit", y)); };
  return two_levels;
}

Likelihood Likelihood::quantised(std::vector<double> thresholds, double noise_variance) {
  detail::require("quantised", "noise_variance", noise_variance, Domain::non_negative);
  detail::require("quantised", "thresholds", thresholds, Domain::finite);
  if (thresholds.empty()) throw InvalidArgument("quantised: thresholds is empty, but must hold at least one");
  for (std::size_t k = 1; k < thresholds.size(); ++k) {
    if (thresholds[k] <= thresholds[k - 1]) {
      detail::refuse("quantised", fmt::format("thresholds[{}]", k), thresholds[k], "above the one before it");
    }
  }
  const auto factor = [=](double y) {
    const auto level =
        static_cast<std::size_t>(as_count("quantised", y, static_cast<double>(thresholds.size())));
    return Interval{level > 0 ? thresholds[level - 1] : -unbounded,
                    level < thresholds.size() ? thresholds[level] : unbounded, noise_variance};
  };
  // y is a sum of indicators, and of two of them the higher implies the lower.
  const auto predict = [=](const Moments& latent) {
    Moments level;
    double below = 0;
    for (const double threshold : thresholds) {
      const double above = exceeds(latent, noise_variance, threshold);
      level.mean += above;
      level.variance += above * (1 - above + 2 * below);
      below += 1 - above;
    }
    return level;
  };
  return {"quantised", factor, predict};
}

Likelihood Likelihood::poisson() {
  return {"poisson", [](double y) { return Poisson{as_count("poisson", y, 1e15)}; },
          [](const Moments& latent) {
            const double rate = std::exp(latent.mean + latent.variance / 2);
            return Moments{rate, rate + rate * rate * std::expm1(latent.variance)};
          }};
}

Likelihood Likelihood::gaussian(double noise_variance) {
  detail::require("gaussian", "noise_variance", noise_variance, Domain::positive);
  return {"gaussian", [=](double y) { return GaussianPrior{y, noise_variance}; },
          [=](const Moments& latent) { return Moments{latent.mean, latent.variance + noise_variance}; }};
}

Likelihood Likelihood::student_t(double scale, double dof) {
  StudentT{0, scale, dof}.validate();
  const double noise_variance = dof > 2 ? scale * scale * dof / (dof - 2) : unbounded;
  return {"student-t", [=](double y) { return StudentT{y, scale, dof}; },
          [=](const Moments& latent) { return Moments{latent.mean, latent.variance + noise_variance}; }};
}

Likelihood Likelihood::unknown_gaussian() {
  Likelihood unknown = gaussian(1);
  unknown.with_noise = [](double noise) { return gaussian(noise * noise); };
  return unknown;
}

Likelihood Likelihood::unknown_student_t(double dof) {
  Likelihood unknown = student_t(1, dof);
  unknown.with_noise = [dof](double noise) { return student_t(noise, dof); };
  return unknown;
}

Likelihood Likelihood::censored(Limits limits, std::optional<double> noise_variance) {
  const double variance = noise_variance.value_or(1);
  detail::require("censored", "noise_variance", variance, Domain::positive);
  if (!(limits.lower < limits.upper))
    detail::refuse("censored", "lower", limits.lower, fmt::format("below upper, which is {}", limits.upper));
  Likelihood made{
      .name = "censored",
      .factor = [=](double y) { return detail::reading_between(detail::bounds_of(y, limits), variance); },
      .predict =
          [=](const Moments& latent) { return within(limits, {latent.mean, latent.variance + variance}); },
      .limits = limits};
  if (!noise_variance) made.with_noise = [limits](double noise) { return censored(limits, noise * noise); };
  return made;
}

Likelihood Likelihood::ordinal(Link link, std::vector<std::string> levels) {
  return of_categories("ordinal", Categories::ordered, std::move(levels),
                       [link](int level) { return Ordinal{.level = level, .link = link}; });
}

Likelihood Likelihood::softmax(std::vector<std::string> classes) {
  return of_categories("softmax", Categories::unordered, std::move(classes),
                       [](int label) { return Softmax{.label = label}; });
}

}  // namespace cavity
