#pragma once

#include <optional>
#include <vector>

#include "update/tally.hpp"

namespace cavity::detail {

/// Tests every edge against the messages as they now stand. A quiet sweep is not enough: it may have left
/// edges out, or changed a cavity behind a site so sharp that the belief did not show it.
class ConvergenceTest {
 public:
  struct Report : PassRecord {
    /// How far all the updates of one variable would move it together. On a variable of many factors each
    /// update is small, but they may all pull one way.
    double joint_residual = 0;
  };

  /// When it is used, the proposer's rules must leave exact messages undamped.
  ConvergenceTest(Network& network, Proposer& proposer);

  /// Has every exact factor send, uncounted, all from the same messages.
  Report send_exact();

  /// Does that, and then looks at every projecting update without making it. It lists those that are held
  /// back although they exceed the tolerance.
  Report test(double tolerance, std::vector<EdgeId>& held_back);

  std::optional<VariableId> find_improper_belief();

 private:
  void add_drift(EdgeId edge, const Proposal& proposal, Parameters site, double step);
  double largest_drift();

  Network& network_;
  Proposer& proposer_;
  std::vector<EdgeId> exact_edges_;
  EdgeArray exact_sites_;

  /// The product of the changes to each variable's sites, kept at its first edge.
  EdgeArray drifts_;
};

}  // namespace cavity::detail
