#pragma once

#include <optional>
#include <vector>

#include "cavity/core/result.hpp"
#include "cavity/core/scheduler.hpp"
#include "update/proposer.hpp"

namespace cavity::detail {

/// An update that cannot be made, and why.
struct Obstacle {
  enum class Kind : std::uint8_t { improper, invalid, waiting };
  EdgeId edge;
  Kind kind;
};

/// What a sweep, or a test for convergence, met.
struct Findings {
  double residual = 0;

  /// Of a test: how far all the updates of one variable would move it together. On a variable of many factors
  /// each update is small, but they may all pull one way.
  double joint_residual = 0;

  /// The squared residuals of a sweep's updates: of all, and of those that turned back on their edge's last
  /// one.
  double movement = 0;
  double reversal = 0;

  bool constrained = false;
  bool expects_convergence = false;

  /// Ends the run at once.
  std::optional<Obstacle> block;

  /// Ends the run if it is still there when nothing moves.
  std::optional<Obstacle> obstacle;
};

/// Applies updates, singly and in batches, and counts them. It is the Sweep that schedulers drive.
class Updater final : public Sweep {
 public:
  Updater(Network& network, const Options& options, Summary& summary);

  /// For a new stage, whose updates are not compared with those before.
  void forget_directions();

  /// Begins a sweep, or a test, under these rules.
  void begin(const Rules& rules, double tolerance);
  const Findings& findings() const { return findings_; }

  /// Has every exact factor send, undamped and uncounted, all from the same messages.
  void close();

  /// After close(), looks at every projecting update without making it, and lists those held back in the
  /// summary.
  void inspect();

  const Topology& topology() const override { return network_.topology(); }
  int index() const override { return rules_.sweep; }
  double tolerance() const override { return tolerance_; }
  void announce(std::span<const EdgeId> order) override;
  double update(EdgeId edge) override;
  void update_together(std::span<const EdgeId> edges) override;
  double residual(EdgeId edge) override;
  void expect_convergence() override { findings_.expects_convergence = true; }

 private:
  void require_edge(EdgeId edge) const {
    if (edge >= proposals_.size()) refuse_edge(edge);
  }
  [[noreturn]] void refuse_edge(EdgeId edge) const;
  bool previews() const { return rules_.policy->needs().previews; }
  Workspace batch_workspace(EdgeId edge, Proposer& proposer);
  void propose_together(std::span<const EdgeId> edges, int threads);
  void apply_together(std::span<const EdgeId> edges);
  void apply_exact(std::span<const EdgeId> edges);
  bool belief_is_proper(EdgeId edge);
  bool apply_fraction(std::span<const EdgeId> edges, double fraction);
  void add_drift(EdgeId edge, const Proposal& proposal, Parameters site, double step);
  void measure_drift();
  void note(EdgeId edge, const Proposal& proposal);
  void count(EdgeId edge, const FamilyInfo& family, const Proposal& proposal, Parameters old_site,
             Parameters site);
  void show(EdgeId edge, const Proposal& proposal);

  Network& network_;
  const Options& options_;
  Summary& summary_;
  Rules rules_;
  double tolerance_ = 0;
  Findings findings_;
  std::optional<Previewer> previewer_;
  std::vector<Proposer> proposers_;  ///< One for each thread.
  std::vector<EdgeId> exact_edges_;
  std::vector<EdgeId> batch_;

  /// For each edge, which of its first parameters rose and which fell in its last update, two bits for each.
  std::vector<std::uint8_t> directions_;

  /// In a test, the product of the changes to each variable's sites, kept at its first edge.
  std::vector<double> drifts_;

  // For batches, edge by edge. The last three are used only for an observer.
  std::vector<Proposal> proposals_;
  std::vector<double> new_sites_;
  std::vector<double> old_sites_;
  std::vector<bool> was_proper_;
  std::vector<bool> in_batch_;
  std::vector<double> tilted_;
  std::vector<double> candidates_;
  std::vector<double> old_cavities_;
};

}  // namespace cavity::detail
