#pragma once

#include <vector>

#include "update/tally.hpp"

namespace cavity::detail {

/// A trust region for the sites on blocks' variables. Each site is fitted as if the others stood still. When
/// thousands move at once, as Newton's method does, they can carry every cavity far into a tail, from where
/// the next step is worse. So a step may move no cavity's mean by more than so many of its standard
/// deviations, old or new. That reach grows while the steps go on in one direction, and shrinks when they
/// turn back.
class Reach {
 public:
  /// Borrows both.
  Reach(Network& network, std::span<const EdgeId> edges) : network_(network), edges_(edges) {}

  /// Before the sites move.
  void begin();

  /// After they have, and the blocks have heard of it: the furthest move, as a multiple of the reach.
  double excess(const Tally& tally);

  /// When the step is settled.
  void end(bool was_shortened, Tally& tally);

 private:
  Network& network_;
  std::span<const EdgeId> edges_;
  std::vector<double> before_;  ///< The cavities, one after another.
  std::vector<double> scratch_;
  bool goes_on_ = true;
};

}  // namespace cavity::detail
