#pragma once

#include <optional>
#include <set>
#include <vector>

#include "dense/likelihood_kernel.hpp"

namespace cavity::detail {

/// The messages of exp(−‖y − A·x‖²/2) for far more unknowns N than observations M, by way of M×M matrices.
///
/// An unknown with the column a and the proper input N(μ, τ) can be integrated out: it becomes part of the
/// noise. Doing so for all but a block B of the unknowns leaves
///
///     y − Σ μ·a = A_B·x_B + noise of covariance C,   C = I + Σ τ·a·aᵀ = L·Lᵀ,
///
/// with both sums over the unknowns outside B. That is again a likelihood with unit noise, with the matrix
/// L⁻¹·A_B and the observations L⁻¹·(y − Σ μ·a). Its messages are the true ones, and it holds as long as only
/// B's inputs change. A small LikelihoodKernel gives them, in whichever arithmetic it needs.
///
/// The unknowns are cut into blocks of about M, in the order of their visits. Entering a block costs O(M³),
/// so a sweep costs O(M²N). Taking a block's terms out of the total would cancel, so the blocks' sums are the
/// leaves of a binary tree of partial sums, and "all but B" is the sum of the siblings along B's path. The
/// tree takes as much memory as A.
///
/// A diffuse unknown, whose τ is huge, infinite or negative, would spoil C. It is left out of the sums, and
/// joins every block instead.
///
/// It declines if there are too many of those, if C has lost too many digits even so, or if the visits keep
/// to no order.
class WideForm final : public Solver {
 public:
  /// All is borrowed. The matrix and the observations are whitened.
  WideForm(const Matrix& matrix, const Vector& observations, std::span<const Gaussian> inputs,
           const Order& order);

  void forget() override { begin_sweep(true); }
  void begin_sweep(bool reordered) override;
  void change(std::size_t slot, const Gaussian& input) override;
  Reply message(std::size_t slot, Gaussian& out) override;
  Reply probe(std::size_t slot) override;
  Reply integrate(std::span<double> point, double& log_integral) override;

 private:
  /// The lower triangle of Σ τ·a·aᵀ, packed, and then Σ μ·a.
  using Sum = Eigen::Map<Vector>;

  Sum node(std::size_t index) {
    return {sums_.data() + index * sum_size_, static_cast<Eigen::Index>(sum_size_)};
  }
  std::span<const std::uint32_t> block_slots(std::size_t index) const;
  void drop_sums();
  double diffuse_above();
  void add_up(std::size_t index);
  bool factor_noise(std::size_t index);
  bool enter(std::size_t index);

  const Matrix& matrix_;
  const Vector& observations_;
  std::span<const Gaussian> inputs_;
  std::span<const std::uint32_t> slots_;
  std::span<const std::uint32_t> positions_;
  std::size_t rows_;
  std::size_t block_size_;
  std::size_t blocks_;
  std::size_t sum_size_;
  std::vector<double> squared_norms_;
  std::set<std::uint32_t> diffuse_;
  double limit_ = 0;            ///< What diffuse_above() last gave,
  std::size_t limit_uses_ = 0;  ///< and how many more blocks it serves.

  /// Node k is the sum of 2k and 2k + 1, and block b is node blocks_ + b.
  std::vector<double> sums_;
  std::vector<bool> is_stale_;
  std::vector<double> scratch_;
  std::size_t entries_ = 0;  ///< Into a block, in this sweep.

  /// The present block's model, over its own unknowns and then the diffuse ones.
  std::size_t present_ = 0;
  std::vector<std::uint32_t> members_;
  Matrix noise_root_;
  Vector small_observations_;
  std::shared_ptr<const Design> small_design_;
  std::optional<LikelihoodKernel> small_;
};

}  // namespace cavity::detail
