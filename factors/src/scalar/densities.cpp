#include <array>
#include <boost/math/special_functions/gamma.hpp>

#include "cavity/core/detail/require.hpp"
#include "cavity/factors/priors.hpp"
#include "scalar/pieces.hpp"
#include "scalar/quadrature.hpp"
#include "scalar/shapes.hpp"
#include "scalar/truncated.hpp"

namespace cavity {
namespace {

using detail::infinity;

/// exp(−rate·|x|)·cavity(x) on the side of zero that `direction` gives.
Tilted exponential_piece(const Gaussian& cavity, double rate, double direction) {
  const Gaussian leaning{cavity.precision, cavity.precision_mean - direction * rate};
  const Tilted piece =
      direction > 0 ? detail::truncated(leaning, 0, infinity) : detail::truncated(leaning, -infinity, 0);
  return detail::scaled(piece, -rate * direction * piece.mean());
}

double student_kernel(const StudentT& prior, double x) {
  const double z = (x - prior.location) / prior.scale;
  return -0.5 * (prior.dof + 1) * std::log1p(z * z / prior.dof);
}

double student_constant(const StudentT& prior) {
  using namespace boost::math::policies;
  const double gammas =
      boost::math::tgamma_delta_ratio(0.5 * prior.dof, 0.5, policy<promote_double<false>>());
  return -std::log(gammas * std::sqrt(prior.dof * std::numbers::pi) * prior.scale);
}

std::optional<Tilted> integrate_student(const StudentT& prior, const Gaussian& cavity) {
  const detail::StudentShape shape{prior.location, prior.scale * std::sqrt(prior.dof), 0.5 * (prior.dof + 1)};
  if (const auto search = detail::suits_trapezoid(cavity) ? shape.search(cavity) : std::nullopt) {
    if (const auto quick = detail::integrate_trapezoid(shape, cavity, *search)) return quick;
  }
  const auto kernel = [&](double x) { return student_kernel(prior, x); };
  return detail::integrate({.log_factor = kernel, .landmarks = {&prior.location, 1}, .scale = prior.scale},
                           cavity);
}

}  // namespace

void Laplace::validate() const { detail::require_keys(*this); }

double Laplace::log_density(double x) const { return -std::abs(x - location) / scale - std::log(2 * scale); }

bool Laplace::normalises(const Gaussian& cavity) const {
  return cavity.is_proper() || (cavity.precision == 0 && std::abs(cavity.precision_mean) < 1 / scale);
}

std::optional<Tilted> Laplace::tilted(const Gaussian& cavity) const {
  if (!normalises(cavity)) return std::nullopt;
  const Gaussian centred{cavity.precision, cavity.slope(location)};
  const Tilted both = detail::add(centred, exponential_piece(centred, 1 / scale, 1),
                                  exponential_piece(centred, 1 / scale, -1));
  const double mean = location + both.mean();
  const double rounding = centred.log_ratio(both.mean(), mean - location);
  return Tilted::anchored(mean, both.variance(), both.log_mass() + rounding - std::log(2 * scale));
}

Statistic Laplace::statistic(Learn /*which*/, std::size_t /*component*/, const Messages& cavities) const {
  const auto cavity = cavities.get<Gaussian>(0);
  if (!normalises(cavity)) return {};
  const Gaussian centred{cavity.precision, cavity.slope(location)};
  const Tilted above = exponential_piece(centred, 1 / scale, 1);
  const Tilted below = exponential_piece(centred, 1 / scale, -1);
  const double share_above = 1 / (1 + std::exp(detail::log_odds(centred, below, above)));
  return {share_above * above.mean() - (1 - share_above) * below.mean(), 1};
}

void StudentT::validate() const { detail::require_keys(*this); }

double StudentT::log_density(double x) const { return student_constant(*this) + student_kernel(*this, x); }

std::optional<Tilted> StudentT::tilted(const Gaussian& cavity) const {
  if (!normalises(cavity)) return std::nullopt;
  if (cavity.is_flat()) return Tilted::anchored(location, scale * scale * dof / (dof - 2), 0);
  const auto moments = integrate_student(*this, cavity);
  if (!moments) return std::nullopt;
  return detail::scaled(*moments, student_constant(*this));
}

/// EM multiplies scale² by the mean of E[w·z²], with w = (dof + 1)/(dof + z²). This is that step to first
/// order, and has the same fixed point.
Statistic StudentT::statistic(Learn /*which*/, std::size_t /*component*/, const Messages& cavities) const {
  const auto cavity = cavities.get<Gaussian>(0);
  if (!cavity.is_proper()) return {};
  // Dividing the kernel by 1 + z²/dof gives the kernel of two more degrees of freedom.
  const StudentT lighter{location, scale * std::sqrt(dof / (dof + 2)), dof + 2};
  const double log_ratio = detail::log_odds(cavity, lighter.tilted(cavity).value(), tilted(cavity).value()) -
                           student_constant(lighter) + student_constant(*this);
  return {0.5 * scale * (1 - (dof + 1) * std::expm1(log_ratio)), 1};
}

Statistic Exponential::statistic(Learn /*which*/, std::size_t /*component*/, const Messages& cavities) const {
  const auto moments = tilted(cavities.get<Gaussian>(0));
  return moments ? Statistic{1, moments->mean()} : Statistic{};
}

void Exponential::validate() const { detail::require_keys(*this); }

double Exponential::log_density(double x) const { return x >= 0 ? std::log(rate) - rate * x : -infinity; }

bool Exponential::normalises(const Gaussian& cavity) const {
  return cavity.is_proper() || (cavity.precision == 0 && cavity.precision_mean < rate);
}

std::optional<Tilted> Exponential::tilted(const Gaussian& cavity) const {
  if (!normalises(cavity)) return std::nullopt;
  return detail::scaled(exponential_piece(cavity, rate, 1), std::log(rate));
}

void Uniform::validate() const {
  detail::require_keys(*this);
  detail::require_bounds(name, lower, upper);
}

double Uniform::log_density(double x) const {
  return x >= lower && x <= upper ? -std::log(upper - lower) : -infinity;
}

std::optional<Tilted> Uniform::tilted(const Gaussian& cavity) const {
  return detail::scaled(detail::truncated(cavity, lower, upper), -std::log(upper - lower));
}

}  // namespace cavity
