#pragma once

#include <optional>
#include <vector>

#include "cavity/core/gaussian.hpp"
#include "cavity/linalg/double_double.hpp"
#include "messages/network.hpp"
#include "run/row_system.hpp"

namespace cavity::detail {

/// Moves the means of one connected set of Gaussian rows, wᵀx ~ N(b, s), to where the sweeps would take them.
///
/// Around cycles the messages count the same evidence many times. So along a direction that only a prior
/// holds, such as the common level of variables that are seen through their differences, a sweep covers the
/// share (prior precision) / (belief precision) of the way. That can be 1e-15, which no residual shows.
///
/// But at a fixed point the means are exact given the projecting sites, however wrong the variances are. A
/// row's messages have the slopes w·λ at the means, where λ = (b − wᵀx)/s, and the slopes at each variable
/// sum to zero. Those are the normal equations of the joint belief. So this takes the slopes as forces,
/// solves Q·δ = forces with the joint precision Q, and translates the rows' messages by δ. As a site's
/// precision is the derivative of its force under a cavity of fixed variance, that is Newton's step. A fixed
/// point has δ = 0, and stays one.
///
/// A variable with a projecting factor and only one row is a leaf, and is integrated into that row. The
/// others are the system's nodes.
class MeanSolver {
 public:
  /// One for each set that has cycles. None unless each factor is one such row or has one variable.
  static std::vector<MeanSolver> for_cycles_of(const Network& network);

  /// Translates the messages in `sites`, which is laid out as the network's. At each row's message to its
  /// leaf, `changes` gets the leaf's move in standard deviations. A move that no leaf sees is left out of
  /// them: it is linear, so this has finished it.
  void shift(Network& network, Vector& sites, Vector& changes);

  /// Puts back the network's messages to the leaves. The next sweep then meets the whole of a leaf's move in
  /// its residual, where extrapolated messages would foresee it, and pass for converged.
  void keep_leaves(const Network& network, Eigen::Ref<Vector> sites) const;

 private:
  struct Leaf {
    EdgeId edge = 0;  ///< From its row.
    double weight = 0;
    double rounding = 0;  ///< Of its row's λ.
    double move = 0;
    bool goes_far = false;
  };

  void add_row(const Topology& topology, FactorId id, std::span<std::optional<std::uint32_t>> nodes);
  bool read_nodes(const Network& network);
  bool read_rows(Network& network);
  double safe_share(Network& network, double energy) const;

  RowSystem system_;
  std::vector<VariableId> variables_;  ///< Node by node.
  std::vector<FactorId> factors_;      ///< Row by row.
  std::vector<EdgeId> edges_;          ///< Term by term.
  std::vector<Leaf> leaves_;           ///< Of the last rows.
  std::vector<double> weights_;        ///< Of the factor being read.
  Vector means_, precisions_;

  /// The rows' forces cancel in a sum over the nodes. Their rounding must too, or it would drown a vague
  /// prior's.
  std::vector<DoubleDouble> forces_;
};

}  // namespace cavity::detail
