#include "integration/marginal.hpp"

#include <algorithm>
#include <functional>

#include "cavity/core/detail/special.hpp"
#include "result/points.hpp"

namespace cavity::detail {
namespace {

using Masses = std::map<double, double>;

/// A place on the axis, from the standard normal's quantile of the same probability.
using Quantiles = std::function<double(double score)>;

/// The sums along a grid's lines are values of the density, whose logarithm a cubic follows closely.
Quantiles quantiles_on_grid(const Masses& masses, double step) {
  constexpr int parts = 8;
  const auto log_near = [&](double place) {
    const auto found = masses.lower_bound(place - step / 2);
    return found != masses.end() && found->first < place + step / 2 ? std::log(found->second) : NAN;
  };
  std::map<double, double> logs;
  for (const auto& [place, mass] : masses) {
    const double a = log_near(place - step);
    const double b = logs[place] = std::log(mass);
    const double c = log_near(place + step);
    const double d = log_near(place + 2 * step);
    if (std::isnan(a)) logs[place - 0.49 * step] = b - 3;
    if (std::isnan(c)) logs[place + 0.49 * step] = b - 3;
    for (int part = 1; part < parts && !std::isnan(a + c + d); ++part) {
      const double t = static_cast<double>(part) / parts;
      const double bend = t * (1 - t) * ((2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d)) / 6;
      logs[place + t * step] = std::lerp(b, c, t) - std::clamp(bend, -0.5, 0.5);
    }
  }
  return [curve = Curve(logs)](double score) { return curve.quantile(normal_cdf(score)); };
}

double normal_score(double probability) {
  const std::array unit{Gaussian{1, 0}};
  return mixture_quantile(unit, std::array{1.0}, probability);
}

/// A sample's places lie near a line in their normal scores, so a local line smooths them with little bias.
Quantiles quantiles_of_sample(const Masses& masses) {
  std::vector<std::array<double, 3>> rows;
  double below = 0;
  for (const auto& [place, mass] : masses) {
    rows.push_back({normal_score(below + mass / 2), place, mass});
    below += mass;
  }
  return [rows](double score) {
    const double width = 0.2 + 0.03 * score * score;
    std::array<double, 5> sums{};
    for (const auto& [own, place, mass] : rows) {
      const double gap = own - score;
      const double weight = mass * std::exp(own * own / 2 - gap * gap / (2 * width * width)) + 1e-300;
      sums = {sums[0] + weight, sums[1] + weight * gap, sums[2] + weight * gap * gap,
              sums[3] + weight * place, sums[4] + weight * gap * place};
    }
    const double centre = sums[1] / sums[0];
    const double slope = (sums[4] - centre * sums[3]) / (sums[2] - centre * sums[1] + 1e-6 * sums[0]);
    return sums[3] / sums[0] - slope * centre;
  };
}

}  // namespace

bool rests_on_tail(const Rule& rule, double depth,
                   FunctionRef<std::pair<double, double>(std::size_t)> moments) {
  const Point& best = *std::ranges::max_element(rule.points, {}, &Point::log_posterior);
  const double faint = best.log_posterior - depth;
  const double total = rule.total();
  double mean = 0;
  for (std::size_t k = 0; k < rule.points.size(); ++k)
    mean += rule.weights[k] > 0 ? rule.weights[k] / total * moments(k).first : 0;
  std::array<double, 2> parts{};
  for (std::size_t k = 0; k < rule.points.size(); ++k) {
    if (!(rule.weights[k] > 0)) continue;
    const auto [own, variance] = moments(k);
    parts.at(rule.points[k].log_posterior < faint ? 1 : 0) +=
        rule.weights[k] * (variance + std::pow(own - mean, 2));
  }
  return parts[1] > 0.25 * parts[0];
}

ParameterBelief marginal_of(const Rule& rule, const Axis& axis, Eigen::Index j) {
  Masses masses;
  const double total = rule.total();
  for (std::size_t k = 0; k < rule.points.size(); ++k) {
    if (rule.weights[k] / total > 1e-300) masses[rule.points[k].place[j]] += rule.weights[k] / total;
  }
  ParameterBelief belief{axis.name()};
  for (const auto& [place, mass] : masses) belief.mean += mass * axis.value(place);
  for (const auto& [place, mass] : masses)
    belief.variance += mass * std::pow(axis.value(place) - belief.mean, 2);

  const Quantiles quantiles =
      rule.steps.size() > 0 ? quantiles_on_grid(masses, rule.steps[j]) : quantiles_of_sample(masses);
  constexpr int count = 141;
  const Vector scores = Vector::LinSpaced(count, -3.5, 3.5);
  belief.cumulative = scores.unaryExpr([](double score) { return normal_cdf(score); });
  belief.values = scores.unaryExpr([&](double score) { return axis.value(quantiles(score)); });
  std::sort(belief.values.begin(), belief.values.end());
  belief.densities.resize(count);
  for (int k = 0; k < count; ++k) {
    const int left = std::max(k - 1, 0);
    const int right = std::min(k + 1, count - 1);
    const double width = belief.values[right] - belief.values[left];
    belief.densities[k] = width > 0 ? (belief.cumulative[right] - belief.cumulative[left]) / width : 0;
  }
  belief.median = belief.quantile(0.5);
  belief.lower = belief.quantile(0.025);
  belief.upper = belief.quantile(0.975);
  return belief;
}

}  // namespace cavity::detail
