#pragma once

#include <vector>

#include "update/reach.hpp"

namespace cavity::detail {

/// Updates many edges at once, all from the same messages. Steps that are each safe can together leave a
/// belief improper, so the whole batch is then halved until they do not.
class Batch {
 public:
  /// Each thread gets a copy of the proposer.
  Batch(Network& network, const Proposer& proposer, const Options& options);

  /// An edge that is listed twice is updated once. None may be constant.
  void update(std::span<const EdgeId> edges, Tally& tally, Reach* reach = nullptr);

 private:
  struct Entry {
    EdgeId edge = 0;
    Proposal proposal;
  };

  Workspace workspace(EdgeId edge, Proposer& proposer);
  void propose();
  void apply(Tally& tally, Reach* reach);
  bool apply_fraction(double fraction);
  bool belief_is_proper(EdgeId edge);
  void show(EdgeId edge, const Proposal& proposal);

  Network& network_;
  const Options& options_;
  std::vector<Proposer> proposers_;
  std::vector<EdgeId> edges_;
  std::vector<Entry> entries_;  ///< For each of those.

  // Edge by edge. The last three are only for an observer.
  std::vector<bool> is_listed_;
  std::vector<bool> was_proper_;
  EdgeArray new_sites_;
  EdgeArray old_sites_;
  EdgeArray tilted_;
  EdgeArray candidates_;
  EdgeArray old_cavities_;
};

}  // namespace cavity::detail
