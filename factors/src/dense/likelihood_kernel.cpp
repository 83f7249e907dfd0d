#include "dense/likelihood_kernel.hpp"

#include "dense/schur/precision_tree.hpp"
#include "dense/tracker/precision_tracker.hpp"
#include "dense/wide/wide_form.hpp"

namespace cavity::detail {

LikelihoodKernel::LikelihoodKernel(std::shared_ptr<const Design> design, const Vector& observations,
                                   bool may_be_wide)
    : Kernel({Shape::Form::precision, static_cast<std::size_t>(design->matrix().cols()),
              may_be_wide ? static_cast<std::size_t>(observations.size()) : 0}),
      design_(std::move(design)),
      observations_(observations) {}

std::unique_ptr<Solver> LikelihoodKernel::make_solver(Algorithm algorithm, bool extended) {
  if (algorithm == Algorithm::wide)
    return std::make_unique<WideForm>(design_->whitened(), observations_, inputs(), order());
  const auto make =
      [&]<class Real>(std::optional<NormalEquations<Real>>& equations) -> std::unique_ptr<Solver> {
    if (!equations) {
      require_squares(GaussianLikelihood::name, extended ? 10 : 3.4, inputs().size());
      equations.emplace(*design_, observations_, inputs());
    }
    if (algorithm == Algorithm::tracker) return std::make_unique<PrecisionTracker<Real>>(*equations);
    return std::make_unique<PrecisionTree<Real>>(*equations, order());
  };
  return extended ? make(extended_) : make(plain_);
}

void LikelihoodKernel::refresh(bool extended) {
  if (extended && extended_) extended_->refresh();
  if (!extended && plain_) plain_->refresh();
}

}  // namespace cavity::detail
