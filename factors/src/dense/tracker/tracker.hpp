#pragma once

#include <limits>
#include <span>
#include <vector>

#include "cavity/core/matrix.hpp"
#include "dense/quadratic.hpp"

namespace cavity::detail {

/// Rounding builds up in a tracker, so it starts afresh after this many sweeps' worth of changes.
inline constexpr std::size_t sweeps_between_starts = 10;

/// Follows a Gaussian belief N(μ, Σ) as its inputs exp(ν·x − ξ·x²/2) change one at a time, in any order.
/// Every outgoing message is then O(1) and a preview O(N).
///
/// A new input on variable k changes only k's marginal, and not the others given k. If k's variance v changes
/// by Δv and its mean by Δμ, then with the regression r = Σ[·, k] / v,
///
///     Σ += Δv·r·rᵀ   and   μ += Δμ·r.
///
/// The new marginal is the message to k times the new input, so Δv = v′ − v = −Δξ·v·v′, which does not
/// cancel.
///
/// A rank-one update waits on memory. So only the mean and the diagonal change at once, and the last few
/// vectors r·√|Δv| are deferred: Σ = stored + P·Pᵀ − Q·Qᵀ. A column of Σ takes two thin products, and when
/// the room is full all are applied as one. A sweep then costs N³ flops at the speed of BLAS.
///
/// The message to variable j is its marginal over its input, (1/v − ξ, μ/v − ν), which cancels when the input
/// dominates. So two more numbers are followed for each variable:
///
///     share = 1 − ξ·v     the message's part of the marginal's precision
///     slope = ξ·μ − ν     the message's slope at the mean, which is minus the input's
///
/// The message has the precision λ = share/v, and the precision_mean slope + λ·μ. A change at another
/// variable adds −ξ·Δv and ξ·Δμ to them, with j's own Δv and Δμ, which are small when ξ is large. A change at
/// j itself leaves the message as it was, and that gives both anew.
template <class Real>
class Tracker {
 public:
  struct Factored {
    Pivots pivots = Pivots::definite;
    double log_determinant = 0;  ///< Of the precision, if it is definite.
  };

  explicit Tracker(std::size_t size);

  /// From a prior, under flat inputs. It reads the lower triangle.
  void start(const Vector& mean, const Matrix& covariance);

  /// From where a tracker of the same size in extended arithmetic has got to. Drift is counted from here.
  void take_over(const Tracker<DoubleDouble>& finer);

  /// From a quadratic with its inputs. The tracker is usable only if the pivots are definite.
  Factored start(const Quadratic<Real>& quadratic);

  /// Whether rounding may have built up for this variable, so that the owner should start again.
  bool has_drifted(std::size_t slot) const;

  /// The largest factor by which other variables' changes have cut a variance. Drift is counted from here.
  double take_loss();

  const Real* mean() const { return mean_.data(); }
  double variance(std::size_t slot) const { return static_cast<double>(variance_[slot]); }
  JointBelief joint();

  Gaussian message(std::size_t slot) const {
    return outgoing(variance_[slot], mean_[slot], share_[slot], slope_[slot]);
  }

  /// False, with nothing changed, if the belief would not normalise.
  bool change(std::size_t slot, const Gaussian& input);

  /// Writes the messages that would follow that change, and makes none.
  bool preview(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages);

  /// For a site on a combination of the variables. image() writes covariance·direction. follow() then adds
  /// variance_gain·image·imageᵀ to the covariance, and mean_gain·image to the mean.
  void image(const double* direction, Real* out);
  void follow(const Real* image, Real variance_gain, Real mean_gain);

  /// The message that would follow that.
  Gaussian message_after(std::size_t slot, Real image, Real variance_gain, Real mean_gain) const {
    const Real variance_change = variance_gain * image * image;
    const Real mean_change = mean_gain * image;
    return outgoing(variance_[slot] + variance_change, mean_[slot] + mean_change,
                    share_[slot] - variance_change * input_precision_[slot],
                    slope_[slot] + mean_change * input_precision_[slot]);
  }

  /// The largest variance since the start, which sets the size of the rounding.
  double peak_variance(std::size_t slot) const { return peak_variance_[slot]; }

 private:
  template <class>
  friend class Tracker;

  /// The effect of a change on its own variable.
  struct Step {
    bool proper = false;
    Real variance{};
    Real mean{};
    Real variance_change{};
    Real mean_change{};
  };

  static Gaussian outgoing(Real variance, Real mean, Real share, Real slope) {
    const Real precision = share / variance;
    return {static_cast<double>(precision), static_cast<double>(slope + precision * mean)};
  }

  void settle();
  Step step(std::size_t slot, const Gaussian& input) const;
  void regress_on(std::size_t slot);
  void shift(const Real* image, Real variance_gain, Real mean_gain);
  void write_row(std::size_t slot);
  void defer(const Real* image, Real variance_gain);
  void flush();
  Block<Real> deferred() { return {deferred_.data(), size_}; }

  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

  std::size_t size_;
  std::size_t capacity_;
  std::vector<Real> storage_;
  Block<Real> covariance_;  ///< The stored lower triangle. There is one spare row and column.
  std::vector<double> input_precision_;
  std::vector<Real> mean_;
  std::vector<Real> variance_;
  std::vector<Real> share_;
  std::vector<Real> slope_;
  std::vector<double> peak_variance_;

  /// r for the slot `regressed_`, with a zero for that slot itself.
  std::vector<Real> regression_;
  std::size_t regressed_ = none;

  /// P fills the columns from the left, and Q from the right.
  std::vector<Real> deferred_;
  std::size_t added_ = 0;
  std::size_t subtracted_ = 0;
  std::size_t changes_ = 0;
};

}  // namespace cavity::detail
