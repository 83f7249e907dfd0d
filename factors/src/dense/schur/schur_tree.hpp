#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "dense/order.hpp"
#include "dense/quadratic.hpp"

namespace cavity::detail {

/// Outgoing messages by recursive Schur complements.
///
/// The belief is exp(hᵀx − xᵀ·G·x/2) times an input exp(ν·x − ξ·x²/2) on each variable. The message to a
/// variable is what is left when all the others are integrated out with their inputs. Integrating out a set
/// E, with Ξ = diag(ξ), leaves a quadratic of the same kind over the rest K:
///
///     G′ = G_KK − G_KE·(G_EE + Ξ_E)⁻¹·G_EK,   h′ = h_K − G_KE·(G_EE + Ξ_E)⁻¹·(h_E + ν_E).
///
/// The first |E| steps of Cholesky's factorisation leave both in the trailing block of
///
///     G_EE + Ξ_E      ·
///     G_KE            G_KK
///     (h_E + ν_E)ᵀ    h_Kᵀ
///
/// The variables, in the order of their visits, are the leaves of a binary tree. The root holds (G, h), and a
/// child is its parent with the other half integrated out. So a node does not depend on its own variables'
/// inputs, and stays valid while only those change. A leaf's (G′, h′) is the message itself: nothing is
/// divided out, and nothing drifts. One path is kept. For four variables a sweep goes
///
///     visit   integrates out   from   to get
///     0       2 and 3, then 1  0123   01, then 0
///     1       0                01     1
///     2       0 and 1, then 3  0123   23, then 2
///     3       2                23     3
///
/// each time with the newest inputs, so it gives what a fresh inversion before each visit would.
///
/// A child of m variables costs m³/3 + m³ + m³ flops: the factorisation, a triangular solve and a symmetric
/// product. Over the tree that sums to 7N³/9 for a pass in order, forwards or backwards, while one jump may
/// cost N³/3. The path takes 4N²/3 numbers.
template <class Real>
class SchurTree {
 public:
  /// Both are borrowed.
  SchurTree(const Quadratic<Real>& quadratic, const Order& order);

  void forget() { depth_ = cubes_ = 0; }
  void begin_sweep(bool reordered) {
    cubes_ = 0;
    if (reordered) forget();
  }
  void input_changed(std::size_t slot) { leave_for(positions_[slot]); }

  /// Writes this slot's G′ and h′, and gives the state of the pivots on the way there.
  Pivots leaf(std::size_t slot, Gaussian& out);

  /// Writes (G + Ξ)⁻¹·(h + ν), and gives log det(G + Ξ). That matrix must be definite, which the leaf of
  /// last_slot() tells at no further cost.
  double solve(std::span<double> mean);
  std::size_t last_slot() const { return slots_.back(); }

  /// Whether this sweep has cost more than two and a half passes in order.
  bool is_out_of_order() const { return cubes_ > most_cubes_; }

 private:
  /// The variables at positions begin..end. `work` holds the parent's variables, the eliminated ones first,
  /// and below them the linear term as a last row. Its trailing block is this node's quadratic.
  struct Node {
    std::size_t begin = 0;
    std::size_t end = 0;
    std::size_t eliminated = 0;
    std::size_t eliminated_begin = 0;
    Pivots pivots = Pivots::definite;
    Block<Real> work{};
    bool has_roots = true;  ///< Whether the pivots' columns are Cholesky's, or lack the division by the root.

    std::size_t size() const { return end - begin; }
    Block<Real> quadratic() const { return work.at(eliminated, eliminated); }
  };

  void leave_for(std::size_t position) {
    while (depth_ > 0 && (position < path_[depth_].begin || position >= path_[depth_].end)) --depth_;
  }
  void descend(std::size_t position);
  void eliminate_copy(Node& child, Pivots so_far);
  void copy_root(const Node& child);
  static void copy_in_order(Block<const Real> from, const Real* linear, std::size_t step, bool swapped,
                            const Node& child);

  const Quadratic<Real>& quadratic_;
  const Order& order_;
  std::span<const std::uint32_t> slots_;
  std::span<const std::uint32_t> positions_;
  std::vector<std::uint32_t> rows_;
  std::vector<double> thresholds_;
  std::vector<Real> storage_;
  std::vector<Node> path_;
  std::size_t depth_ = 0;

  /// The sum of the cubes of the sizes of the parents, over the nodes computed. A pass adds 8N³/3.
  std::uint64_t cubes_ = 0;
  std::uint64_t most_cubes_;
};

}  // namespace cavity::detail
