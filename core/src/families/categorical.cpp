#include "cavity/core/categorical.hpp"

#include <algorithm>
#include <cmath>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/small_buffer.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/error.hpp"
#include "families/arithmetic.hpp"

namespace cavity {
namespace {

/// Writes √weight over the largest, and returns what scales those to √probability.
double root_weights(Parameters log_weights, double* out) {
  const double top = *std::ranges::max_element(log_weights);
  double sum = 0;
  for (std::size_t k = 0; k < log_weights.size(); ++k) {
    out[k] = log_weights[k] == top ? 1 : std::exp(0.5 * (log_weights[k] - top));
    sum += out[k] * out[k];
  }
  return 1 / std::sqrt(sum);
}

}  // namespace

bool Categorical::View::is_proper() const {
  return std::ranges::any_of(log_weights_, [](double value) { return value > detail::log_zero; });
}

double Categorical::View::log_partition() const { return detail::log_sum_exp(log_weights_); }

double Categorical::View::distance(const View& other) const {
  if (log_weights_.size() == 2) {
    // A small change in the log odds moves the smaller 2√p by (1 − p)·√p times as much, taken at the
    // midpoint.
    const double own = log_weights_[1] - log_weights_[0];
    const double change = other.log_weights_[1] - other.log_weights_[0] - own;
    if (std::abs(change) < 1e-3) {
      const double odds = std::exp(-std::abs(own + change / 2));
      return std::abs(change) * std::sqrt(odds / (1 + odds)) / (1 + odds);
    }
  }
  if (!is_proper() || !other.is_proper()) return is_proper() == other.is_proper() ? 0 : 1;
  const std::size_t states = log_weights_.size();
  const detail::SmallBuffer<double, 1024> roots(2 * states);
  const double own_scale = root_weights(log_weights_, &roots[0]);
  const double other_scale = root_weights(other.log_weights_, &roots[states]);
  double largest = 0;
  for (std::size_t k = 0; k < states; ++k) {
    largest = std::max(largest, std::abs(own_scale * roots[k] - other_scale * roots[states + k]));
  }
  return 2 * largest;
}

void Categorical::View::blend(const View& other, double weight, MutableParameters out) const {
  const double own = std::log1p(-weight) - log_partition();
  const double others = std::log(weight) - other.log_partition();
  for (std::size_t k = 0; k < out.size(); ++k) {
    out[k] = detail::log_sum_exp(std::array{own + log_weights_[k], others + other.log_weights_[k]});
  }
}

void Categorical::View::mean_keeping_site(const View& cavity, MutableParameters out) const {
  detail::divide(log_weights_, cavity.log_weights_, out);
}

Categorical Categorical::from_probabilities(const std::vector<double>& probabilities) {
  detail::require_weights(name, "probabilities", probabilities);
  Categorical message{View(probabilities)};
  for (double& value : message.log_weights_) value = std::log(value);
  return message;
}

std::vector<double> Categorical::probabilities() const {
  if (!is_proper())
    throw ImproperMessage("a categorical message that rules out every state has no probabilities");
  const double top = *std::ranges::max_element(log_weights_);
  std::vector<double> weights = log_weights_;
  double sum = 0;
  for (double& value : weights) {
    value = std::exp(value - top);
    sum += value;
  }
  for (double& value : weights) value /= sum;
  return weights;
}

}  // namespace cavity
