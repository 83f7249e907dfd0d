#pragma once

#include "cavity/factors/joint_gaussian.hpp"
#include "dense/tracker/tracked_solver.hpp"
#include "scalar/pieces.hpp"

namespace cavity::detail {

/// A Gaussian prior's messages by the tracker. The belief is built by giving it the prior and then the inputs
/// one by one. That costs no more than a factorisation, never inverts the prior, and takes inputs of any
/// sign. The integral is the product of each input's integral under the marginal that it meets.
///
/// A large term in the prior, such as a diffuse constant or a feature in large units, cancels when the first
/// few inputs pin it down. Once that has cost double too many digits, those inputs are given in extended
/// arithmetic, at O(N²) each. What is left is well scaled, and double takes over.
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
    if (!reply.normalises || out.precision * prior_.covariance(j, j) * least_share<DoubleDouble>() > 1)
      reply.outcome = Outcome::improper;
    return reply;
  }

 private:
  using typename TrackedSolver<Real>::Start;
  using TrackedSolver<Real>::inputs_;
  using TrackedSolver<Real>::tracker_;

  /// Together, inputs cut no variance by more than 1 + Σ ξ·v. Double can bear this much.
  static constexpr double most_cut = 1e5;

  Start factorise(std::span<double> point) override {
    const Start start = give_all(point);
    if (!has_blas<Real> || head_ || this->is_bearable(start.loss)) return start;
    head_.emplace(inputs_.size());
    return give_all(point);
  }

  Start give_all(std::span<double> point) {
    std::ranges::fill(point, 0.0);
    is_given_.assign(inputs_.size(), false);
    log_integral_ = 0;
    if (head_) {
      if (!give_strongest(point)) return {std::nullopt, infinity};
      tracker_.take_over(*head_);
    } else {
      tracker_.start(prior_.mean, prior_.covariance);
    }
    // Negative inputs come last. Each only widens the belief, so if the whole normalises then every step
    // does.
    for (const bool negative : {false, true}) {
      for (std::size_t j = 0; j < inputs_.size(); ++j) {
        if (is_given_[j] || inputs_[j].is_flat() || inputs_[j].is_negative() != negative) continue;
        if (!give(tracker_, j, point)) return {std::nullopt, tracker_.take_loss()};
      }
    }
    // A variance falls below zero where the prior's own rounding outweighs an input's noise.
    const double loss = tracker_.take_loss();
    return {std::isfinite(loss) ? std::optional(log_integral_) : std::nullopt, loss};
  }

  bool give_strongest(std::span<double> point) {
    head_->start(prior_.mean, prior_.covariance);
    for (;;) {
      double total = 0;
      double most = 0;
      std::size_t strongest = 0;
      for (std::size_t j = 0; j < inputs_.size(); ++j) {
        if (!(head_->variance(j) > 0)) return false;
        const double cut = is_given_[j] ? 0 : std::max(0.0, inputs_[j].precision * head_->variance(j));
        total += cut;
        if (cut > most) strongest = j;
        most = std::max(most, cut);
      }
      if (total <= most_cut) return true;
      if (!give(*head_, strongest, point)) return false;
    }
  }

  template <class Arithmetic>
  bool give(Tracker<Arithmetic>& tracker, std::size_t slot, std::span<double> point) {
    const Gaussian before = tracker.message(slot);
    if (!before.is_proper() || !tracker.change(slot, inputs_[slot])) return false;
    is_given_[slot] = true;
    if (point.empty()) return true;
    const Tilted piece = gaussian_piece(inputs_[slot], 1, before.mean(), before.variance());
    log_integral_ += piece.log_mass();
    point[slot] = piece.mean();
    return true;
  }

  const JointGaussian& prior_;
  std::optional<Tracker<DoubleDouble>> head_;
  std::vector<bool> is_given_;
  double log_integral_ = 0;
};

}  // namespace cavity::detail
