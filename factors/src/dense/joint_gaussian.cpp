#include "cavity/factors/joint_gaussian.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/detail/definiteness.hpp"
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

}  // namespace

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
