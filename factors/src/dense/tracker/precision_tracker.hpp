#pragma once

#include "dense/normal_equations.hpp"
#include "dense/tracker/tracked_solver.hpp"
#include "scalar/pieces.hpp"

namespace cavity::detail {

/// A likelihood's messages by the tracker. Where the joint precision is not definite there is no covariance
/// to follow, and it declines.
template <class Real>
class PrecisionTracker final : public TrackedSolver<Real> {
 public:
  explicit PrecisionTracker(const NormalEquations<Real>& equations)
      : TrackedSolver<Real>(equations.quadratic().size(), equations.quadratic().inputs, false),
        equations_(equations) {}

  Reply message(std::size_t slot, Gaussian& out) override {
    if (!this->prepare(slot).normalises) return {Verdict::declined};
    out = this->tracker_.message(slot);
    return equations_.judge(slot, Pivots::definite, out);
  }

  /// It takes turns with the tree, so it is due when that is.
  bool is_due(std::size_t /*slot*/, bool swept) const override { return swept; }

 private:
  typename TrackedSolver<Real>::Start factorise(std::span<double> point) override {
    const auto [pivots, log_determinant] = this->tracker_.start(equations_.quadratic());
    if (pivots != Pivots::definite) return {std::nullopt, infinity};
    for (std::size_t j = 0; j < point.size(); ++j) point[j] = static_cast<double>(this->tracker_.mean()[j]);
    return {-0.5 * log_determinant};
  }

  const NormalEquations<Real>& equations_;
};

}  // namespace cavity::detail
