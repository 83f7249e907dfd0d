#include "cavity/factors/joint_gaussian.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/detail/definiteness.hpp"
#include "cavity/factors/detail/rbf_prior.hpp"
#include "dense/schur/covariance_tree.hpp"
#include "dense/state.hpp"
#include "dense/tracker/covariance_tracker.hpp"

namespace cavity {
namespace {

class PriorKernel final : public detail::Kernel {
 public:
  explicit PriorKernel(const JointGaussian& prior)
      : Kernel({detail::Shape::Form::covariance, static_cast<std::size_t>(prior.mean.size())}),
        prior_(prior) {}

 private:
  std::unique_ptr<detail::Solver> make_solver(detail::Algorithm algorithm, bool extended) override {
    using namespace detail;
    if (algorithm != Algorithm::tracker) return std::make_unique<CovarianceTree>(prior_, inputs(), order());
    if (extended) return std::make_unique<CovarianceTracker<DoubleDouble>>(prior_, inputs());
    return std::make_unique<CovarianceTracker<double>>(prior_, inputs());
  }

  const JointGaussian& prior_;
};

/// It begins anew when the kernel's numbers have changed.
class RbfState final : public detail::DenseState {
 public:
  explicit RbfState(const detail::RbfPrior& prior)
      : RbfState(prior, std::make_unique<JointGaussian>(
                            JointGaussian{Vector::Constant(prior.squares->rows(), prior.mean), Matrix()})) {}

  void reset(const Messages& cavities) override {
    if (const std::pair now{prior_.deviation, prior_.length_scale}; std::exchange(numbers_, now) != now) {
      held_->covariance = std::pow(prior_.deviation, 2) *
                          (-0.5 / std::pow(prior_.length_scale, 2) * prior_.squares->array()).max(-300).exp();
      kernel_ = std::make_unique<PriorKernel>(*held_);
    }
    DenseState::reset(cavities);
  }

 private:
  RbfState(const detail::RbfPrior& prior, std::unique_ptr<JointGaussian> held)
      : DenseState(std::make_unique<PriorKernel>(*held)), prior_(prior), held_(std::move(held)) {}

  const detail::RbfPrior& prior_;
  std::unique_ptr<JointGaussian> held_;
  std::pair<double, double> numbers_;
};

}  // namespace

std::unique_ptr<FactorState> detail::RbfPrior::make_state() const {
  return std::make_unique<RbfState>(*this);
}

void JointGaussian::validate() const {
  detail::require(name, "mean", detail::elements(mean), detail::Domain::finite);
  detail::require_symmetric(name, "covariance", covariance, mean.size());
  for (Eigen::Index j = 0; j < mean.size(); ++j) {
    if (covariance(j, j) <= 0)
      detail::refuse(name, fmt::format("covariance({0}, {0})", j), covariance(j, j), "positive");
  }
  detail::require_squares(name, 3, mean.size());
  detail::require_definite(name, "covariance", covariance, detail::rounding_lift(covariance));
}

void JointGaussian::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "mean", mean.size(), variables.size(), "one for each variable");
}

std::unique_ptr<FactorState> JointGaussian::make_state() const {
  return std::make_unique<detail::DenseState>(std::make_unique<PriorKernel>(*this));
}

void JointGaussian::as_rows(GaussianRows& rows) const {
  rows.add(Matrix::Identity(mean.size(), mean.size()), mean, detail::without_rounding(covariance));
}

JointBelief JointGaussian::joint(const Messages& cavities) const {
  detail::require_size(name, "cavities", cavities.size(), mean.size(), "one for each variable");
  return detail::DenseState(std::make_unique<PriorKernel>(*this)).joint(name, cavities);
}

}  // namespace cavity
