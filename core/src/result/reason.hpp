#pragma once

#include <string>

#include "run/run.hpp"

namespace cavity::detail {

/// Why the run ended, in a sentence that names the factor or variable at fault.
std::string reason(const Network& network, const Run& run);

std::vector<std::string> warnings(const Network& network, const Run& run);

}  // namespace cavity::detail
