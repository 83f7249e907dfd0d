#include "integration/curve.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

namespace cavity::detail {

Curve::Curve(const std::map<double, double>& log_densities) {
  for (const auto& [x, log_density] : log_densities) {
    knots_.push_back(x);
    logs_.push_back(log_density);
  }
  // A tail is one more piece, over which the density falls to nothing.
  constexpr double fall = 40;
  const std::size_t last = knots_.size() - 1;
  if (logs_[last] < logs_[last - 1]) {
    knots_.push_back(knots_[last] +
                     fall * (knots_[last] - knots_[last - 1]) / (logs_[last - 1] - logs_[last]));
    logs_.push_back(logs_[last] - fall);
  }
  if (logs_[0] < logs_[1]) {
    knots_.insert(knots_.begin(), knots_[0] - fall * (knots_[1] - knots_[0]) / (logs_[1] - logs_[0]));
    logs_.insert(logs_.begin(), logs_[0] - fall);
  }
  const double top = std::ranges::max(logs_);
  below_.push_back(0);
  for (std::size_t k = 1; k < knots_.size(); ++k) {
    const double drop = std::abs(logs_[k] - logs_[k - 1]);
    below_.push_back(below_.back() + (knots_[k] - knots_[k - 1]) *
                                         std::exp(std::max(logs_[k], logs_[k - 1]) - top) *
                                         (drop > 0 ? -std::expm1(-drop) / drop : 1));
  }
  const double mass = below_.back();
  log_mass_ = top + std::log(mass);
  for (double& probability : below_) probability /= mass;
}

double Curve::log_density(double x) const {
  if (x < knots_.front() || x > knots_.back()) return -HUGE_VAL;
  const auto k = std::upper_bound(knots_.begin() + 1, knots_.end() - 1, x) - knots_.begin();
  const double width = knots_[k] - knots_[k - 1];
  return std::lerp(logs_[k - 1], logs_[k], width > 0 ? (x - knots_[k - 1]) / width : 0) - log_mass_;
}

double Curve::quantile(double probability) const {
  const auto k = std::lower_bound(below_.begin() + 1, below_.end() - 1, probability) - below_.begin();
  const double share = std::clamp((probability - below_[k - 1]) / (below_[k] - below_[k - 1]), 0.0, 1.0);
  // Measured from the piece's higher end, where nothing overflows.
  const bool rises = logs_[k] > logs_[k - 1];
  const double drop = std::abs(logs_[k] - logs_[k - 1]);
  const double from_top = rises ? 1 - share : share;
  const double way = drop > 0 ? std::min(1.0, -std::log1p(from_top * std::expm1(-drop)) / drop) : from_top;
  return std::lerp(knots_[k - 1], knots_[k], rises ? 1 - way : way);
}

}  // namespace cavity::detail
