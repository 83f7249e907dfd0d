#pragma once

#include <vector>

#include "dense/design.hpp"
#include "dense/quadratic.hpp"
#include "dense/solver.hpp"

namespace cavity::detail {

/// exp(−‖y − A·x‖²/2) as the quadratic with gram = AᵀA and linear = Aᵀy, and how far its messages can be
/// trusted. All is borrowed.
template <class Real>
class NormalEquations {
 public:
  NormalEquations(const Design& design, const Vector& observations, std::span<const Gaussian> inputs)
      : matrix_(design.whitened()),
        observations_(observations),
        linear_(inputs.size()),
        quadratic_{{design.gram<Real>().data(), inputs.size()},
                   linear_.data(),
                   inputs,
                   least_share<Real>(inputs.size())} {
    refresh();
  }

  const Quadratic<Real>& quadratic() const { return quadratic_; }

  /// After the observations have changed.
  void refresh() {
    for (Eigen::Index j = 0; j < matrix_.cols(); ++j)
      linear_[j] = dot<Real>(matrix_.col(j).data(), observations_.data(), observations_.size());
  }

  /// A message's precision is what subtractions have left of its diagonal entry of gram. With its input's, it
  /// is the last pivot of the joint precision, and `others` is the state of the pivots before it. Extended
  /// arithmetic has nothing to fall back on, so there a message that is only rounding is made flat.
  Reply judge(std::size_t slot, Pivots others, Gaussian& message) const {
    if (others == Pivots::indefinite) return {Verdict::broke_down, Outcome::improper, false};
    const double threshold = quadratic_.threshold(slot);
    if (!has_blas<Real> && std::abs(message.precision) <= threshold) {
      // The other unknowns can explain all that this one can. A slope is left only if their inputs have one.
      const double terms = std::sqrt(static_cast<double>(quadratic_.gram(slot, slot))) * observations_.norm();
      message = {0, is_rounding(message.precision_mean, terms) ? 0 : message.precision_mean};
    }
    const Pivots last = classify(message.precision + quadratic_.inputs[slot].precision, threshold);
    const bool has_digits =
        threshold == 0 || (last != Pivots::weak && std::abs(message.precision) > message_slack * threshold);
    return {others == Pivots::definite && has_digits ? Verdict::accurate : Verdict::imprecise, Outcome::sent,
            std::max(others, last) == Pivots::definite};
  }

 private:
  /// A message behind a sharper input matters less than a belief, and may lose this much more.
  static constexpr double message_slack = 1e-3;

  const Matrix& matrix_;
  const Vector& observations_;
  std::vector<Real> linear_;
  Quadratic<Real> quadratic_;
};

}  // namespace cavity::detail
