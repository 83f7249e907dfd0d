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

void require_states(std::string_view where, std::string_view key, std::size_t size,
                    const VariableType& type) {
  detail::require_size(where, key, size, type.shape, "one for each state");
  if (size < 2) detail::refuse(where, "the number of states", static_cast<double>(size), "at least 2");
}

/// log ∫ Π x[k]^(values[k] + shift)·cavity.
std::optional<double> log_dirichlet_integral(std::vector<double> values, double shift, Parameters cavity) {
  for (std::size_t k = 0; k < values.size(); ++k) values[k] += shift + (cavity.empty() ? 0 : cavity[k]);
  const Dirichlet::View product(values);
  return product.is_proper() ? std::optional(product.log_partition()) : std::nullopt;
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

void DirichletPrior::validate() const { detail::require_keys(*this); }

void DirichletPrior::check(std::span<const VariableType> variables) const {
  require_states(name, "concentration", concentration.size(), variables[0]);
}

Outcome DirichletPrior::send(std::size_t /*slot*/, const Messages& /*cavities*/,
                             MutableParameters out) const {
  return sent(Dirichlet::from_concentration(concentration), out);
}

std::optional<double> DirichletPrior::log_normaliser(const Messages& cavities,
                                                     const Messages& /*beliefs*/) const {
  const std::optional<double> total = log_dirichlet_integral(concentration, -1, cavities[0]);
  return total ? std::optional(*total - log_dirichlet_integral(concentration, -1, {}).value()) : std::nullopt;
}

void Multinomial::validate() const {
  detail::require_keys(*this);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (counts[k] != std::floor(counts[k]))
      detail::refuse_element(name, "counts", k, counts[k], "a whole number");
  }
}

void Multinomial::check(std::span<const VariableType> variables) const {
  require_states(name, "counts", counts.size(), variables[0]);
}

Outcome Multinomial::send(std::size_t /*slot*/, const Messages& /*cavities*/, MutableParameters out) const {
  std::ranges::copy(counts, out.begin());
  return Outcome::sent;
}

std::optional<double> Multinomial::log_normaliser(const Messages& cavities,
                                                  const Messages& /*beliefs*/) const {
  double ways = detail::log_gamma(std::accumulate(counts.begin(), counts.end(), 1.0));
  for (const double count : counts) ways -= detail::log_gamma(count + 1);
  const std::optional<double> total = log_dirichlet_integral(counts, 0, cavities[0]);
  return total ? std::optional(*total + ways) : std::nullopt;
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
