#pragma once

#include <optional>

#include "plan/discrete/junction_tree.hpp"
#include "plan/discrete/lists.hpp"

namespace cavity::detail {

/// For each variable, in rising order, the states that its unary allows and that have in each of its tables
/// a positive entry whose other states are live too (arc consistency). The rest have probability zero.
/// Nothing if that leaves a variable without a state.
std::optional<IndexLists> live_states(std::span<const DiscreteTable> tables, const Messages& unary);

}  // namespace cavity::detail
