#pragma once

#include "cavity/factors/joint_gaussian.hpp"
#include "dense/tracker/tracked_solver.hpp"
#include "scalar/pieces.hpp"

namespace cavity::detail {

/// A Gaussian prior's messages by the tracker. The belief is built by giving it the prior and then the inputs
/// one by one. That costs no more than a factorisation, never inverts the prior, and takes inputs of any
/// sign. The integral is the product of each input's integral under the marginal that it meets.
template <class Real>
class CovarianceTracker final : public TrackedSolver<Real> {
 public:
  CovarianceTracker(const JointGaussian& prior, std::span<const Gaussian> inputs)
      : TrackedSolver<Real>(inputs.size(), inputs, inputs.size() < blas_from), prior_(prior) {}

  Reply message(std::size_t slot, Gaussian& out) override {
    Reply reply = TrackedSolver<Real>::message(slot, out);
    // Inputs that contradict each other cut a variance until even extended arithmetic has no digit of it, and
    // the rounding would pass for a fixed point.
    const auto j = static_cast<Eigen::Index>(slot);
    if (reply.normalises && out.precision * prior_.covariance(j, j) * least_share<DoubleDouble>() > 1)
      reply.outcome = Outcome::improper;
    return reply;
  }

 private:
  typename TrackedSolver<Real>::Start factorise(std::span<double> point) override {
    Tracker<Real>& tracker = this->tracker_;
    tracker.start(prior_.mean, prior_.covariance);
    std::ranges::fill(point, 0.0);
    double total = 0;
    // Negative inputs come last. Each only widens the belief, so if the whole normalises then every step
    // does.
    for (const bool negative : {false, true}) {
      for (std::size_t j = 0; j < this->inputs_.size(); ++j) {
        const Gaussian& input = this->inputs_[j];
        if (input.is_flat() || input.is_negative() != negative) continue;
        const Gaussian before = tracker.message(j);
        if (!before.is_proper() || !tracker.change(j, input)) return {std::nullopt, tracker.take_loss()};
        if (point.empty()) continue;
        const Tilted piece = gaussian_piece(input, 1, before.mean(), before.variance());
        total += piece.log_mass();
        point[j] = piece.mean();
      }
    }
    return {total, tracker.take_loss()};
  }

  const JointGaussian& prior_;
};

}  // namespace cavity::detail
