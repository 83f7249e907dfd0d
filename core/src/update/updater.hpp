#pragma once

#include <optional>

#include "cavity/core/scheduler.hpp"
#include "update/batch.hpp"

namespace cavity::detail {

/// The Sweep that schedulers drive. It makes single updates, and hands batches on.
class Updater final : public Sweep {
 public:
  /// It borrows all four. The updates follow the proposer's rules.
  Updater(Network& network, Proposer& proposer, const Options& options, Tally& tally)
      : network_(network), proposer_(proposer), options_(options), tally_(tally) {}

  void begin_sweep(double tolerance);

  const Topology& topology() const override { return network_.topology(); }
  int index() const override { return proposer_.rules().sweep; }
  double tolerance() const override { return tolerance_; }
  void announce(std::span<const EdgeId> order) override;
  double update(EdgeId edge) override;
  void update_together(std::span<const EdgeId> edges) override;
  double residual(EdgeId edge) override;
  void expect_convergence() override { tally_.sweep.expects_convergence = true; }

 private:
  void require_edge(EdgeId edge) const {
    if (edge >= topology().edge_count()) refuse_edge(edge);
  }
  [[noreturn]] void refuse_edge(EdgeId edge) const;
  void show(EdgeId edge, const Proposal& proposal);

  Network& network_;
  Proposer& proposer_;
  const Options& options_;
  Tally& tally_;
  double tolerance_ = 0;
  std::optional<Batch> batch_;  ///< Made for the first batch, as most schedulers ask for none.
};

}  // namespace cavity::detail
