#include "update/reach.hpp"

#include <cmath>

namespace cavity::detail {
namespace {

/// The squared distance between two means, in the first message's deviations. It is zero for a family that
/// has no mean to centre on.
double distance(const FamilyInfo& family, Parameters from, Parameters to) {
  return 2 * (family.log_partition_about(from, to) - family.log_partition_about(from, from));
}

}  // namespace

void Reach::begin() {
  before_.clear();
  for (const EdgeId edge : edges_) std::ranges::copy(network_.cavity(edge), std::back_inserter(before_));
  scratch_.resize(2 * network_.largest_size());
}

double Reach::excess(const Tally& tally) {
  double furthest = 0;
  double onward = 0;
  std::size_t at = 0;
  for (const EdgeId edge : edges_) {
    const Topology& topology = network_.topology();
    const VariableId variable = topology.variable(edge);
    const FamilyInfo& family = network_.family(variable);
    const std::size_t size = network_.size(variable);
    const std::size_t first = std::exchange(at, at + size);
    const MutableParameters sent(scratch_.data(), size);
    const MutableParameters now(scratch_.data() + size, size);
    const EdgeId from_block = network_.plan().block_edge(variable).value_or(edge);
    if (family.has_zeros || topology.is_exact(edge) || network_.send(from_block, sent) != Outcome::sent)
      continue;
    network_.cavity_with(edge, from_block, sent, now);
    if (!family.is_proper(now)) continue;
    const Parameters old = std::span(before_).subspan(first, size);
    if (!family.is_proper(old)) continue;
    const double moved = distance(family, now, old);
    furthest = std::max({furthest, moved, distance(family, old, now)});
    if (tally.earlier_cavities.empty()) continue;
    const Parameters earlier = std::span(tally.earlier_cavities).subspan(first, size);
    if (family.is_proper(earlier)) onward += distance(family, now, earlier) - moved;
  }
  goes_on_ = onward >= 0;
  return std::sqrt(furthest) / tally.reach;
}

void Reach::end(bool was_shortened, Tally& tally) {
  constexpr double least_reach = 0.25;
  tally.sweep.travels = was_shortened && goes_on_;
  if (!was_shortened) {
    tally.reach = std::max(Tally::first_reach, tally.reach / 2);
  } else if (!tally.earlier_cavities.empty()) {
    tally.reach = goes_on_ ? 2 * tally.reach : std::max(least_reach, tally.reach / 4);
  }
  tally.earlier_cavities = before_;
}

}  // namespace cavity::detail
