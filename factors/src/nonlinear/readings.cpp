#include "cavity/factors/readings.hpp"

#include <fmt/format.h>

#include <boost/math/quadrature/gauss.hpp>

#include "cavity/core/detail/special.hpp"
#include "cavity/core/error.hpp"
#include "nonlinear/lattice.hpp"
#include "scalar/quadrature.hpp"

namespace cavity {
namespace {

/// For a factor that sees only weights·x + offset. `project` gives the tilted belief of that from its cavity,
/// and x follows as it would under the cavity.
template <class Project>
std::optional<JointTilted> through(const JointBelief& cavity, const Matrix& weights, const Vector& offset,
                                   const Project& project) {
  const Matrix across = weights.lazyProduct(cavity.covariance);
  const JointBelief seen{weights.lazyProduct(cavity.mean) + offset, across.lazyProduct(weights.transpose())};
  if (!detail::lower_root(seen.covariance)) return std::nullopt;
  const std::optional<JointTilted> tilted = project(seen);
  if (!tilted) return std::nullopt;
  const Matrix gain = detail::solve_symmetric(seen.covariance, across).transpose();
  const Matrix change = gain.lazyProduct(tilted->covariance - seen.covariance);
  const Matrix covariance = cavity.covariance + change.lazyProduct(gain.transpose());
  return JointTilted{
      {cavity.mean + gain.lazyProduct(tilted->mean - seen.mean), 0.5 * (covariance + covariance.transpose())},
      tilted->log_normaliser};
}

/// The factor P(0 < u + noise < gap), where the gap may be infinite.
std::optional<Tilted> within_gap(Link link, const Gaussian& cavity, double gap) {
  if (link == Link::probit) return Interval{0, gap, 1}.tilted(cavity);
  if (std::isinf(gap)) return Logistic{1}.tilted(cavity);
  const auto kernel = [gap](double u) { return detail::log_logistic(u) + detail::log_logistic(gap - u); };
  const double middle = gap / 2;
  const auto found =
      detail::integrate({.log_factor = kernel, .landmarks = {&middle, 1}, .log_concave = true}, cavity);
  return found ? std::optional(detail::scaled(*found, std::log(-std::expm1(-gap)))) : std::nullopt;
}

std::optional<JointTilted> beyond_one_cut(Link link, const JointBelief& seen) {
  const Gaussian cavity = Gaussian::from_moments(seen.mean[0], seen.covariance(0, 0));
  const std::optional<Tilted> tilted = within_gap(link, cavity, detail::infinity);
  if (!tilted) return std::nullopt;
  return JointTilted{{Vector::Constant(1, tilted->mean()), Matrix::Constant(1, 1, tilted->variance())},
                     tilted->log_normaliser(cavity)};
}

/// Over the height u above the lower cut point, and the gap up to the next. The gap's belief is log-concave,
/// and is integrated by Gauss and Legendre's rule on a window that follows it.
std::optional<JointTilted> between_cuts(Link link, const JointBelief& seen) {
  using Rule = boost::math::quadrature::gauss<double, 30>;
  constexpr std::size_t count = 30;
  const Gaussian gaps = Gaussian::from_moments(seen.mean[1], seen.covariance(1, 1));
  const double slope = seen.covariance(0, 1) * gaps.precision;
  const double spread = seen.covariance(0, 0) - slope * seen.covariance(0, 1);
  Tilted window = Interval{.lower = 0}.tilted(gaps).value();
  for (int moves = 0; moves < 40; ++moves) {
    const double deviation = std::sqrt(window.variance());
    // Against zero the belief is skewed, and has a longer tail.
    const double lower = std::max(0.0, window.mean() - 7.5 * deviation);
    const double half = 7.5 * deviation;
    Matrix parts(count, 4);
    for (std::size_t i = 0; i < count; ++i) {
      const double gap = lower + half * (1 + (i % 2 == 0 ? 1 : -1) * Rule::abscissa()[i / 2]);
      const Gaussian cavity = Gaussian::from_moments(seen.mean[0] + slope * (gap - seen.mean[1]), spread);
      const std::optional<Tilted> given = within_gap(link, cavity, gap);
      if (!given) return std::nullopt;
      parts.row(static_cast<Eigen::Index>(i)) << given->mean(), gap, given->variance(),
          given->log_normaliser(cavity) + gaps.log_ratio(gap, gaps.mean()) +
              std::log(half * Rule::weights()[i / 2]);
    }
    const double log_mass = detail::log_sum_exp({&parts(0, 3), count});
    const Vector weights = (parts.col(3).array() - log_mass).exp();
    const Vector mean = parts.leftCols(2).transpose().lazyProduct(weights);
    const Matrix centred =
        weights.cwiseSqrt().asDiagonal() * (parts.leftCols(2).rowwise() - mean.transpose());
    JointTilted found{{mean, centred.transpose().lazyProduct(centred)},
                      log_mass - gaps.log_partition_about(gaps)};
    found.covariance(0, 0) += weights.dot(parts.col(2));
    const double ratio = found.covariance(1, 1) / window.variance();
    const double shift = std::abs(mean[1] - window.mean()) / deviation;
    if (shift < 1 && ratio > 0.8 && ratio < 1.2) return found;
    window = Tilted::anchored(mean[1], window.variance() * std::max(ratio, shift > 5 ? 4 : 0.05), 0);
  }
  return std::nullopt;
}

}  // namespace

void Ordinal::validate() const { detail::require_keys(*this); }

void Ordinal::check(std::span<const VariableType> variables) const {
  const std::size_t cuts = variables.size() - (location ? 0 : 1);
  if (cuts == 0) throw InvalidGraph("it needs at least one cut point");
  if (std::cmp_greater(level, cuts))
    throw InvalidGraph(fmt::format("level is {}, but must be at most the {} cut points", level, cuts));
}

std::optional<JointTilted> Ordinal::tilted_jointly(const JointBelief& cavity) const {
  const Eigen::Index size = cavity.mean.size();
  const Eigen::Index above = level + (location ? 0 : 1);
  const bool is_middle = level > 0 && above < size;
  Matrix weights = Matrix::Zero(is_middle ? 2 : 1, size);
  Vector offset = Vector::Zero(weights.rows());
  // The lowest level is the highest in a mirror.
  const double sign = level == 0 ? -1 : 1;
  weights(0, level == 0 ? above : above - 1) = -sign;
  (location ? offset[0] : weights(0, 0)) = sign * location.value_or(1);
  if (is_middle) weights.row(1).segment(above - 1, 2) << -1, 1;
  return through(cavity, weights, offset, [&](const JointBelief& seen) {
    return is_middle ? between_cuts(link, seen) : beyond_one_cut(link, seen);
  });
}

void Softmax::validate() const { detail::require_keys(*this); }

void Softmax::check(std::span<const VariableType> variables) const {
  if (variables.size() < 2 || variables.size() > detail::most_dimensions + 1) {
    throw InvalidGraph(fmt::format("it has {} classes, but must have from 2 to {}", variables.size(),
                                   detail::most_dimensions + 1));
  }
  if (std::cmp_greater_equal(label, variables.size()))
    throw InvalidGraph(fmt::format("label is {}, but must be below the {} classes", label, variables.size()));
}

/// It sees only how far each other score is above the label's.
std::optional<JointTilted> Softmax::tilted_jointly(const JointBelief& cavity) const {
  const Eigen::Index others = cavity.mean.size() - 1;
  Matrix weights = Matrix::Zero(others, others + 1);
  weights.col(label).setConstant(-1);
  for (Eigen::Index k = 0; k < others; ++k) weights(k, k < label ? k : k + 1) = 1;
  return through(cavity, weights, Vector::Zero(others), [](const JointBelief& seen) {
    return detail::integrate_jointly(seen, [&](const Matrix& points) -> Matrix {
      const Vector top = points.rowwise().maxCoeff().cwiseMax(0);
      Vector total = (-top).array().exp();
      for (Eigen::Index k = 0; k < points.cols(); ++k) total.array() += (points.col(k) - top).array().exp();
      return (detail::log_gaussian(points, seen) - top).array() - total.array().log();
    });
  });
}

}  // namespace cavity
