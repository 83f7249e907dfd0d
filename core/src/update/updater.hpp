#pragma once

#include <optional>

#include "cavity/core/scheduler.hpp"
#include "update/batch.hpp"

namespace cavity::detail {

/// The Sweep that schedulers drive. It makes single updates, and hands batches on.
class Updater final : public Sweep {
 public:
  /// It borrows all four. The updates follow the proposer's rules.
  Updater(Network& network, Proposer& proposer, const Options& options, Tally& tally);

  /// The blocks send; the scheduler updates what they leave to it; and the sites on their variables move as
  /// one batch, so that each block solves once.
  void sweep(Scheduler& scheduler);
  void begin_sweep(double tolerance);

  /// As the user wrote it.
  const Topology& topology() const override { return written_ ? *written_ : network_.topology(); }
  int index() const override { return proposer_.rules().sweep; }
  double tolerance() const override { return tolerance_; }
  void announce(std::span<const EdgeId> order) override;
  double update(EdgeId edge) override;
  void update_together(std::span<const EdgeId> edges) override;
  double residual(EdgeId edge) override;
  void expect_convergence() override { tally_.sweep.expects_convergence = true; }

 private:
  void require_edge(EdgeId edge) const {
    if (edge >= is_scheduled_.size()) refuse_edge(edge);
  }
  void update_batch(std::span<const EdgeId> edges, Reach* reach = nullptr);
  [[noreturn]] void refuse_edge(EdgeId edge) const;
  void show(EdgeId edge, const Proposal& proposal);

  Network& network_;
  Proposer& proposer_;
  const Options& options_;
  Tally& tally_;
  double tolerance_ = 0;
  std::optional<Topology> written_;         ///< If the plan has changed it.
  std::vector<std::uint8_t> is_scheduled_;  ///< For each of its edges: whether the scheduler's updates count.
  std::vector<EdgeId> from_blocks_;
  std::vector<EdgeId> to_blocks_;
  std::optional<Reach> reach_;
  std::vector<EdgeId> chosen_;
  bool blocks_finish_ = false;  ///< One sweep is enough, as there is nothing else.
  std::optional<Batch> batch_;  ///< Made for the first batch, as most schedulers ask for none.
};

}  // namespace cavity::detail
