#pragma once

#include "plan/discrete/elimination.hpp"

namespace cavity::detail {

/// The best of a few greedy orders: the more entries are at stake, the more are tried. The same graph always
/// gets the same order. If its entries pass the limit, only they mean anything.
Elimination best_elimination(const Interactions& graph, double most_entries);

}  // namespace cavity::detail
