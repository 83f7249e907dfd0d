#pragma once

#include <vector>

#include "cavity/factors/joint_gaussian.hpp"
#include "dense/schur/schur_tree.hpp"
#include "dense/solver.hpp"

namespace cavity::detail {

/// The messages of the prior N(m, C) by the Schur tree, for inputs that are not negative.
///
/// An input of precision ξ and precision_mean ν is a reading r = ν/ξ with the noise variance s = 1/ξ.
/// Conditioning the variables K on the readings of the variables E gives
///
///     C_KK − C_KE·(C_EE + S_E)⁻¹·C_EK   and   m_K − C_KE·(C_EE + S_E)⁻¹·(m_E − r_E).
///
/// That is the tree's step, with C for the gram matrix, m for the linear term and (s, −r) for the input. So C
/// is never inverted, and a leaf holds the variance and the mean of its message.
class CovarianceTree final : public Solver {
 public:
  CovarianceTree(const JointGaussian& prior, std::span<const Gaussian> inputs, const Order& order)
      : prior_(prior),
        inputs_(inputs),
        readings_(inputs.size()),
        quadratic_{
            .inputs = readings_, .least_share = least_share<double>(inputs.size()), .is_mirrored = false},
        tree_(quadratic_, order) {}

  void forget() override {
    quadratic_.gram = block(prior_.covariance);
    quadratic_.linear = prior_.mean.data();
    tree_.forget();
    has_seen_negative_ = false;
    for (std::size_t slot = 0; slot < inputs_.size(); ++slot) change(slot, inputs_[slot]);
  }

  void begin_sweep(bool reordered) override { tree_.begin_sweep(reordered); }

  void change(std::size_t slot, const Gaussian& input) override {
    has_seen_negative_ = has_seen_negative_ || input.is_negative();
    const double noise = std::min(1 / std::abs(input.precision), most_noise * quadratic_.gram(slot, slot));
    readings_[slot] = {noise, -input.precision_mean * noise};
    tree_.input_changed(slot);
  }

  Reply message(std::size_t slot, Gaussian& out) override {
    Gaussian leaf;
    if (has_seen_negative_ || tree_.is_out_of_order() || tree_.leaf(slot, leaf) != Pivots::definite)
      return {Verdict::declined};
    const auto [variance, mean] = leaf;
    if (!(variance > quadratic_.threshold(slot)) || !std::isfinite(mean)) return {Verdict::declined};
    out = Gaussian::from_moments(mean, variance);
    return {};
  }

  /// With p = (C + S)⁻¹·(m − r), the joint mean is m − C·p. The prior there, times the volume about it, is
  /// exp(−pᵀ·C·p/2)·√(det S / det(C + S)).
  Reply integrate(std::span<double> point, double& log_integral) override {
    tree_.begin_sweep(false);
    if (const Reply reply = probe(tree_.last_slot()); reply.verdict == Verdict::declined) return reply;
    std::vector<double> p(point.size());
    log_integral = -0.5 * tree_.solve(p);
    std::ranges::fill(point, 0.0);
    blas::add_symmetric_image(point.data(), quadratic_.gram, p.data(), p.size());
    for (std::size_t j = 0; j < p.size(); ++j) {
      log_integral += 0.5 * (std::log(readings_[j].precision) - p[j] * point[j]);
      // The mean is also r + S·p, which keeps the digits that a sharp reading needs.
      const auto [noise, minus_reading] = readings_[j];
      point[j] =
          noise < quadratic_.gram(j, j) ? noise * p[j] - minus_reading : quadratic_.linear[j] - point[j];
    }
    return {};
  }

 private:
  /// A reading with this much more noise than the prior's variance only tilts the prior, as far as double can
  /// tell. It stands for an input of zero precision.
  static constexpr double most_noise = 1e30;

  const JointGaussian& prior_;
  std::span<const Gaussian> inputs_;
  std::vector<Gaussian> readings_;  ///< s and −r.
  Quadratic<double> quadratic_;
  SchurTree<double> tree_;
  bool has_seen_negative_ = false;
};

}  // namespace cavity::detail
