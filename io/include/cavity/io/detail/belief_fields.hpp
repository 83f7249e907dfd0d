#pragma once

#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "cavity/core/matrix.hpp"
#include "cavity/core/message.hpp"

namespace cavity::detail {

/// Nothing stands for a moment that does not exist, or a number that is not finite.
using BeliefValue = std::variant<std::monostate, double, Vector, Matrix>;

/// What is reported of a belief, by the names of the JSON result.
std::vector<std::pair<std::string_view, BeliefValue>> belief_fields(const Message& belief);

}  // namespace cavity::detail
