#pragma once

#include <string>

#include "messages/network.hpp"

/// Starting sites for the models in which flat ones would lead nowhere.
namespace cavity::detail {

/// A block knows nothing of a function's value until its site does. So each function from `first` on that is
/// joined begins as its best straight line, where one pass through the graph leaves its arguments.
void start_functions(Network& network, FactorId first);

/// EP keeps any symmetry of its start, and would give alike components, or both signs of a product, one
/// blurred belief. This draws a start that tells them apart. It says so, or gives nothing if there was no
/// need.
std::string break_symmetry(Network& network, std::uint64_t seed);

}  // namespace cavity::detail
