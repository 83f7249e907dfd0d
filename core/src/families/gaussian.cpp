#include "cavity/core/gaussian.hpp"

#include <fmt/format.h>

#include <numbers>

#include "cavity/core/detail/resolved.hpp"
#include "cavity/core/error.hpp"
#include "cavity/core/tilted.hpp"

namespace cavity {

double Gaussian::log_partition() const { return log_partition_about(Gaussian{1, 0}); }

double Gaussian::log_partition_about(const Gaussian& belief) const {
  const double gradient = detail::resolved_slope(*this, belief.mean());
  return 0.5 * (std::log(2 * std::numbers::pi * variance()) + gradient * (gradient / precision));
}

void Gaussian::throw_improper() const {
  throw ImproperMessage(fmt::format("a Gaussian message with precision {} has no moments", precision));
}

Tilted::Tilted(const Gaussian& cavity, double mean, double variance, double log_normaliser)
    : Tilted(mean, variance, log_normaliser + cavity.log_partition_about(Gaussian{1, mean})) {}

double Tilted::log_normaliser(const Gaussian& cavity) const {
  return log_mass_ - cavity.log_partition_about(Gaussian{1, mean_});
}

}  // namespace cavity
