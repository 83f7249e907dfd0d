#include "cavity/factors/gaussian_likelihood.hpp"

#include <fmt/format.h>

#include <numbers>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/error.hpp"
#include "dense/likelihood_kernel.hpp"
#include "dense/state.hpp"

namespace cavity {

/// The kernel works with unit noise, which is the factor to the power of the noise variance.
class GaussianLikelihood::State final : public detail::DenseState {
 public:
  explicit State(const GaussianLikelihood& factor)
      : DenseState(kernel_of(factor)), factor_(factor), design_(factor.design_.get()) {}

  void reset(const Messages& cavities) override {
    if (design_ != factor_.design_.get()) kernel_ = kernel_of(factor_);
    design_ = factor_.design_.get();
    power_ = factor_.noise_scale_;
    DenseState::reset(cavities);
  }

  /// The integrand at the joint mean, times the volume about it. The misfit is formed from the residual,
  /// which does not cancel as yᵀy − bᵀμ would.
  std::optional<double> log_normaliser(const Messages& beliefs) override {
    const std::optional<double> rest = DenseState::log_normaliser(beliefs);
    if (!rest) return std::nullopt;
    const auto excess = static_cast<double>(factor_.matrix().rows() - factor_.matrix().cols());
    return *rest - 0.5 * (squared_residual() / power_ + design_->noise_log_determinant() +
                          excess * std::log(2 * std::numbers::pi * power_));
  }

  /// The squared residual over the observations' degrees of freedom that the unknowns have not used. This has
  /// EM's fixed point and gets there sooner. When few are left it is unsteady, and EM's own step is taken.
  std::optional<Statistic> statistic(std::size_t /*which*/, std::size_t /*component*/,
                                     const Messages& beliefs) override {
    point_.resize(factor_.matrix().cols());
    if (!kernel_->integrate({point_.data(), beliefs.size()})) return Statistic{};
    double used = 0;
    for (std::size_t j = 0; j < beliefs.size(); ++j)
      used += 1 - cavity(j).precision / beliefs.get<Gaussian>(j).precision;
    const auto rows = static_cast<double>(factor_.matrix().rows());
    if (used < 0.95 * rows) return Statistic{squared_residual(), rows - used};
    return std::isfinite(used) ? Statistic{squared_residual() + power_ * std::min(used, rows), rows}
                               : Statistic{};
  }

 private:
  static std::unique_ptr<detail::Kernel> kernel_of(const GaussianLikelihood& factor) {
    return std::make_unique<detail::LikelihoodKernel>(factor.design_, factor.whitened_, true);
  }

  double squared_residual() {
    residual_ = factor_.whitened_;
    residual_.noalias() -= design_->whitened() * point_;
    return residual_.squaredNorm();
  }

  const GaussianLikelihood& factor_;
  const detail::Design* design_;  ///< The kernel's, which keeps it alive.
  Vector residual_;
};

GaussianLikelihood::GaussianLikelihood(Matrix matrix, const VectorView& observations, Noise noise)
    : design_(std::make_shared<detail::Design>(std::move(matrix), std::move(noise))),
      noise_scale_(design_->noise().variance() != nullptr ? *design_->noise().variance() : 1) {
  set_observations(observations);
}

const Matrix& GaussianLikelihood::matrix() const { return design_->matrix(); }

Noise GaussianLikelihood::noise() const {
  return design_->noise().variance() != nullptr ? Noise(noise_scale_) : design_->noise();
}

void GaussianLikelihood::set_observations(const VectorView& observations) {
  detail::require_size(name, "observations", observations.size(), matrix().rows(),
                       "one for each row of matrix");
  detail::require(name, "observations", detail::elements(observations), detail::Domain::finite);
  observations_ = observations;
  whitened_ = observations_;
  design_->whiten(whitened_);
}

double& GaussianLikelihood::parameter(Learn /*which*/, std::size_t /*component*/) {
  if (design_->noise().variance() == nullptr)
    throw InvalidArgument("gaussian-likelihood: only a single noise variance can be learned");
  return noise_scale_;
}

void GaussianLikelihood::validate() const {
  detail::require(name, "noise_variance", noise_scale_, detail::Domain::positive);
}

void GaussianLikelihood::check(std::span<const VariableType> variables) const {
  if (std::ssize(variables) != matrix().cols()) {
    throw InvalidGraph(fmt::format("matrix has {} columns, but must have one for each of the {} variables",
                                   matrix().cols(), variables.size()));
  }
}

std::unique_ptr<FactorState> GaussianLikelihood::make_state() const { return std::make_unique<State>(*this); }

JointBelief GaussianLikelihood::joint(const Messages& cavities) const {
  detail::require_size(name, "cavities", cavities.size(), matrix().cols(), "one for each column of matrix");
  return State(*this).joint(name, cavities);
}

}  // namespace cavity
