#pragma once

#include <string>

#include "messages/network.hpp"
#include "run/progress.hpp"

namespace cavity::detail {

/// What blocked a run, and only such advice as would help.
std::string why_blocked(const Network& network, const Progress& progress);

}  // namespace cavity::detail
