#include "run/accelerator.hpp"

#include "cavity/core/detail/require.hpp"
#include "cavity/core/gaussian.hpp"

namespace cavity::detail {
namespace {

/// Far from the fixed point a sweep is not linear enough to extrapolate.
constexpr double widest_change = 0.3;
constexpr double most_setback = 10;
constexpr double ridge = 1e-10;

}  // namespace

Accelerator::Accelerator(const Network& network, int depth)
    : depth_(depth), solvers_(MeanSolver::for_cycles_of(network)) {
  const auto size = std::ssize(network.sites());
  require_memory("engine", "the acceleration", 16 * static_cast<double>(size) * (depth + 2));
  sites_.resize(size);
  change_ = result_ = last_change_ = last_result_ = Vector::Zero(size);
  changes_.resize(size, depth);
  results_.resize(size, depth);
  products_ = system_ = Matrix::Zero(depth, depth);
  weights_.resize(depth);
}

void Accelerator::before_sweep(const Network& network) { sites_ = network.sites(); }

/// How far each site's change moves its belief: the precision relatively, and the mean in standard
/// deviations.
void Accelerator::measure(const Network& network) {
  const std::vector<double>& now = network.sites();
  Eigen::Index at = 0;
  for (VariableId variable = 0; variable < network.topology().variable_count(); ++variable) {
    std::array<double, 2> parameters{};
    network.belief(variable, parameters);
    const auto belief = load<Gaussian>(parameters);
    const double variance = belief.is_proper() ? belief.variance() : 0;
    const double deviation = std::sqrt(variance);
    for (const Eigen::Index end = at + 2 * std::ssize(network.topology().edges(variable)); at < end;
         at += 2) {
      const Gaussian moved{now[at] - sites_[at], now[at + 1] - sites_[at + 1]};
      change_[at] = moved.precision * variance;
      change_[at + 1] = moved.slope(belief.precision_mean * variance) * deviation;
    }
  }
}

/// Least squares by elimination on the normal equations, with a little ridge.
void Accelerator::mix(Eigen::Index held) {
  system_ = products_;
  system_.diagonal() *= 1 + ridge;
  for (Eigen::Index k = 0; k < held; ++k) {
    for (Eigen::Index i = 0; i < held; ++i) {
      if (i == k || !(system_(k, k) > 0)) continue;
      const double multiple = system_(i, k) / system_(k, k);
      system_.row(i) -= multiple * system_.row(k);
      weights_[i] -= multiple * weights_[k];
    }
  }
  for (Eigen::Index k = 0; k < held; ++k) weights_[k] = system_(k, k) > 0 ? weights_[k] / system_(k, k) : 0;
}

void Accelerator::after_sweep(Network& network) {
  measure(network);
  result_ = Eigen::Map<const Vector>(network.sites().data(), change_.size());
  for (MeanSolver& solver : solvers_) solver.shift(network, result_, change_);
  const double size = change_.norm();
  if (!(change_.cwiseAbs().maxCoeff() < widest_change && size < most_setback * least_change_)) forget();
  least_change_ = sweeps_ == 0 ? size : std::min(least_change_, size);
  const Eigen::Index held = std::min(sweeps_++, depth_);
  const Eigen::Index newest = std::max<Eigen::Index>(sweeps_ - 2, 0) % depth_;
  changes_.col(newest) = change_ - last_change_;
  results_.col(newest) = result_ - last_result_;
  last_change_ = change_;
  last_result_ = result_;
  if (held == 0 && solvers_.empty()) return;

  for (Eigen::Index k = 0; k < held; ++k) {
    products_(k, newest) = products_(newest, k) = changes_.col(k).dot(changes_.col(newest));
    weights_[k] = changes_.col(k).dot(change_);
  }
  mix(held);
  Eigen::Map<Vector> next(sites_.data(), change_.size());
  next = result_;
  next.noalias() -= results_.leftCols(held) * weights_.head(held);
  if (!next.allFinite()) next = result_;
  // A site keeps its own value rather than turn negative.
  for (Eigen::Index at = 0; at < next.size(); at += 2) {
    if (next[at] < 0 && result_[at] >= 0) next.segment<2>(at) = result_.segment<2>(at);
  }
  for (const MeanSolver& solver : solvers_) solver.keep_leaves(network, next);
  network.set_sites(sites_);
}

}  // namespace cavity::detail
