#include "cavity/factors/linear_predictor.hpp"

#include <numeric>

#include "cavity/core/detail/require_matrix.hpp"
#include "dense/state.hpp"
#include "dense/tracker/functional_tracker.hpp"

namespace cavity {
namespace {

std::size_t slot_count(const Matrix& matrix) {
  return static_cast<std::size_t>(matrix.rows() + matrix.cols());
}

class PredictorKernel final : public detail::Kernel {
 public:
  explicit PredictorKernel(const LinearPredictor& factor)
      : Kernel({detail::Shape::Form::functionals, slot_count(factor.transposed())}), factor_(factor) {}

 private:
  std::unique_ptr<detail::Solver> make_solver(detail::Algorithm /*algorithm*/, bool extended) override {
    if (extended) return std::make_unique<detail::FunctionalTracker<detail::DoubleDouble>>(factor_, inputs());
    return std::make_unique<detail::FunctionalTracker<double>>(factor_, inputs());
  }

  const LinearPredictor& factor_;
};

}  // namespace

LinearPredictor::LinearPredictor(const Matrix& matrix)
    : transposed_(std::make_shared<Matrix>(matrix.transpose())) {
  detail::require_finite(name, "matrix", matrix);
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    const double largest = transposed().col(i).cwiseAbs().maxCoeff();
    if (!(largest > 1e-140 && largest < 1e140)) {
      detail::refuse(name, fmt::format("the largest entry of row {} of matrix", i), largest,
                     "between 1e-140 and 1e140");
    }
  }
}

void LinearPredictor::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "variables", variables.size(), slot_count(transposed()),
                       "one for each column of matrix and then each row");
}

std::unique_ptr<FactorState> LinearPredictor::make_state() const {
  detail::require_squares(name, 4, transposed().rows());
  return std::make_unique<detail::DenseState>(std::make_unique<PredictorKernel>(*this));
}

void LinearPredictor::as_rows(GaussianRows& rows) const {
  std::vector<std::size_t> coordinates(transposed().rows() + 1);
  std::iota(coordinates.begin(), coordinates.end(), 0);
  Vector weights(coordinates.size());
  for (const auto column : transposed().colwise()) {
    weights << column, -1;
    rows.add(coordinates, detail::elements(weights), 0, 0);
    ++coordinates.back();
  }
}

JointBelief LinearPredictor::joint(const Messages& cavities) const {
  detail::require_size(name, "cavities", cavities.size(), slot_count(transposed()), "one for each variable");
  return detail::DenseState(std::make_unique<PredictorKernel>(*this)).joint(name, cavities);
}

}  // namespace cavity
