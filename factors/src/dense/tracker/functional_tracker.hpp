#pragma once

#include <optional>
#include <vector>

#include "cavity/factors/linear_predictor.hpp"
#include "dense/tracker/tracked_solver.hpp"

namespace cavity::detail {

/// The messages of z = A·x by the tracker: one input on each of N variables x, and then on each of M
/// functionals z = aᵀx.
///
/// The tracker holds the belief N(μ, Σ) over x alone. With u = Σ·a, a z has the mean m = aᵀμ and the variance
/// v = aᵀu, and its message is that belief over its input. When its input's precision changes by Δξ and its
/// precision_mean by Δν,
///
///     Σ −= u·uᵀ·Δξ / (1 + Δξ·v)   and   μ += u·(Δν − Δξ·m) / (1 + Δξ·v),
///
/// and the belief still normalises if 1 + Δξ·v > 0. So each z costs O(N²).
template <class Real>
class FunctionalTracker final : public TrackedSolver<Real> {
 public:
  FunctionalTracker(const LinearPredictor& factor, std::span<const Gaussian> inputs);

 private:
  using typename TrackedSolver<Real>::Start;
  using TrackedSolver<Real>::inputs_;
  using TrackedSolver<Real>::tracker_;

  struct Moments {
    Real mean;
    Real variance;
  };

  /// The multiples of u·uᵀ and of u that a change adds.
  struct Gains {
    Real variance;
    Real mean;
  };

  Start factorise(std::span<double> point) override;
  bool update(std::size_t slot, const Gaussian& input) override;
  Gaussian outgoing(std::size_t slot) override;
  bool foresee(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) override;
  bool has_drifted(std::size_t slot) const override;
  double loss(std::size_t slot) override;

  const double* weights(std::size_t slot) const { return rows_ + (slot - size_) * size_; }
  Real combine(std::size_t slot, const Real* values) const;
  void build_quadratic();
  const Moments& marginal(std::size_t slot);
  std::optional<Gains> gains(std::size_t slot, const Gaussian& input);
  Moments moved(std::size_t slot, const Gains& by) const;
  Gaussian without_input(std::size_t slot, const Moments& belief) const;

  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

  const LinearPredictor& factor_;
  const double* rows_ = nullptr;
  std::size_t size_;
  std::vector<Real> gram_;
  std::vector<Real> linear_;
  std::vector<double> scratch_;
  std::vector<double> axis_;
  std::size_t changes_ = 0;

  /// u and the belief, for the slot whose marginal was last taken.
  std::vector<Real> image_;
  Moments seen_{};
  std::size_t seen_slot_ = none;

  /// Every z's belief, kept from the first preview to the next factorisation.
  std::vector<Moments> followed_;
};

}  // namespace cavity::detail
