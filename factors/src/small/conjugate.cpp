#include "cavity/factors/conjugate.hpp"

#include <cmath>
#include <numeric>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/special.hpp"
#include "small/conjugacy.hpp"

namespace cavity {
namespace {

using detail::log_integral;
using detail::sent;

Gamma message(const GammaPrior& prior) { return Gamma::from_shape(prior.shape, prior.rate); }
Gamma message(const Count& factor) { return {static_cast<double>(factor.count), factor.exposure}; }
Beta message(const BetaPrior& prior) { return Beta::from_shapes(prior.alpha, prior.beta); }
Beta message(const Trials& factor) {
  return {static_cast<double>(factor.successes), static_cast<double>(factor.trials - factor.successes)};
}

}  // namespace

double GammaPrior::log_density(double x) const {
  return x > 0 ? (shape - 1) * std::log(x) - rate * x - message(*this).log_partition() : -HUGE_VAL;
}

void GammaPrior::validate() const { detail::require_keys(*this); }

Outcome GammaPrior::send(std::size_t /*slot*/, const Messages& /*cavities*/, MutableParameters out) const {
  return sent(message(*this), out);
}

std::optional<double> GammaPrior::log_normaliser(const Messages& cavities,
                                                 const Messages& /*beliefs*/) const {
  return log_integral(message(*this), -message(*this).log_partition(), cavities);
}

void Count::validate() const { detail::require_keys(*this); }

Outcome Count::send(std::size_t /*slot*/, const Messages& /*cavities*/, MutableParameters out) const {
  return sent(message(*this), out);
}

std::optional<double> Count::log_normaliser(const Messages& cavities, const Messages& /*beliefs*/) const {
  const auto events = static_cast<double>(count);
  return log_integral(message(*this), events * std::log(exposure) - detail::log_gamma(events + 1), cavities);
}

double BetaPrior::log_density(double x) const {
  if (!(x > 0 && x < 1)) return -HUGE_VAL;
  return (alpha - 1) * std::log(x) + (beta - 1) * std::log1p(-x) - message(*this).log_partition();
}

void BetaPrior::validate() const { detail::require_keys(*this); }

Outcome BetaPrior::send(std::size_t /*slot*/, const Messages& /*cavities*/, MutableParameters out) const {
  return sent(message(*this), out);
}

std::optional<double> BetaPrior::log_normaliser(const Messages& cavities, const Messages& /*beliefs*/) const {
  return log_integral(message(*this), -message(*this).log_partition(), cavities);
}

void Trials::validate() const {
  detail::require_keys(*this);
  detail::require_trials(name, successes, trials);
}

Outcome Trials::send(std::size_t /*slot*/, const Messages& /*cavities*/, MutableParameters out) const {
  return sent(message(*this), out);
}

std::optional<double> Trials::log_normaliser(const Messages& cavities, const Messages& /*beliefs*/) const {
  return log_integral(message(*this),
                      detail::log_choose(static_cast<double>(trials), static_cast<double>(successes)),
                      cavities);
}

void CategoricalPrior::validate() const {
  detail::require_keys(*this);
  detail::require_weights(name, "probabilities", probabilities);
}

void CategoricalPrior::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "probabilities", probabilities.size(), variables[0].shape, "one for each state");
}

Outcome CategoricalPrior::send(std::size_t /*slot*/, const Messages& /*cavities*/,
                               MutableParameters out) const {
  const double total = std::log(std::accumulate(probabilities.begin(), probabilities.end(), 0.0));
  for (std::size_t k = 0; k < out.size(); ++k) out[k] = std::log(probabilities[k]) - total;
  return Outcome::sent;
}

std::optional<double> CategoricalPrior::log_normaliser(const Messages& cavities,
                                                       const Messages& /*beliefs*/) const {
  std::vector<double> product(probabilities.size());
  send(0, cavities, product);
  for (std::size_t k = 0; k < product.size(); ++k) product[k] += cavities[0][k];
  const double total = detail::log_sum_exp(product);
  return std::isinf(total) ? std::nullopt : std::optional(total);
}

}  // namespace cavity
