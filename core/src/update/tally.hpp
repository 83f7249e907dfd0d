#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "cavity/core/result.hpp"
#include "update/proposer.hpp"

namespace cavity::detail {

/// An update that cannot be made, and why.
struct Obstacle {
  enum class Kind : std::uint8_t { improper, invalid, waiting };
  EdgeId edge;
  Kind kind;
};

/// What a pass over the edges met, in a sweep or in a test for convergence.
struct PassRecord {
  /// The largest.
  double residual = 0;

  /// The squared residuals of a sweep's updates: of all, and of those that turned back on their edge's last
  /// one.
  double movement = 0;
  double reversal = 0;

  bool constrained = false;
  bool expects_convergence = false;

  /// The blocks' step was cut short by its reach, on its way in one direction.
  bool travels = false;

  /// Ends the run at once.
  std::optional<Obstacle> block;

  /// Ends the run if it is still there when nothing moves.
  std::optional<Obstacle> obstacle;

  void note(EdgeId edge, bool exact, const Proposal& proposal) {
    using Kind = Obstacle::Kind;
    if (proposal.moves()) residual = std::max(residual, proposal.residual);
    if (proposal.decision == Decision::constrained) constrained = true;
    if (proposal.decision == Decision::blocked && !block)
      block = {edge, proposal.invalid ? Kind::invalid : Kind::improper};
    if (obstacle) return;
    if (proposal.decision == Decision::waiting) obstacle = {edge, Kind::waiting};
    if (proposal.decision == Decision::skipped && exact) obstacle = {edge, Kind::improper};
  }
};

/// The account of a run's updates.
struct Tally {
  Summary summary;
  PassRecord sweep;

  /// For each edge, which of its first parameters rose and which fell in its last update, two bits for each.
  std::vector<std::uint8_t> directions;

  /// For Reach, with the cavities from which the last step began.
  static constexpr double first_reach = 2;
  double reach = first_reach;
  std::vector<double> earlier_cavities;

  [[gnu::always_inline]] void count(EdgeId edge, const Topology& topology, const FamilyInfo& family,
                                    const Proposal& proposal, Parameters site) {
    ++summary.updates;
    summary.negatives.candidates += proposal.negative_candidate ? 1 : 0;
    summary.negatives.cavities += proposal.negative_cavity ? 1 : 0;
    if (!proposal.moves()) {
      sweep.note(edge, topology.is_exact(edge), proposal);
      summary.interventions.skipped += proposal.decision == Decision::skipped ? 1 : 0;
      summary.interventions.rejected += proposal.decision == Decision::rejected ? 1 : 0;
      return;
    }
    sweep.residual = std::max(sweep.residual, proposal.residual);
    if (proposal.decision != Decision::exact) summary.negatives.sites += family.is_negative(site) ? 1 : 0;
    if (proposal.decision == Decision::constrained) {
      sweep.constrained = true;
      ++summary.interventions.constrained;
    }
    sweep.movement += square(proposal);
  }

  /// For step control, of an update that moves.
  [[gnu::always_inline]] void follow(EdgeId edge, const Proposal& proposal, Parameters old_site,
                                     Parameters site) {
    unsigned direction = 0;
    for (std::size_t i = 0; i < std::min<std::size_t>(site.size(), 4); ++i) {
      direction = direction << 2 | (site[i] > old_site[i] ? 1 : 0) | (site[i] < old_site[i] ? 2 : 0);
    }
    const unsigned opposite = (direction & 0x55) << 1 | (direction & 0xAA) >> 1;
    if ((opposite & directions[edge]) != 0) sweep.reversal += square(proposal);
    directions[edge] = static_cast<std::uint8_t>(direction);
  }

 private:
  static double square(const Proposal& proposal) {
    return std::min(proposal.residual * proposal.residual, 1.0);
  }
};

}  // namespace cavity::detail
