#pragma once

#include <optional>

#include "messages/network.hpp"

namespace cavity::detail {

/// Σ_f log Z_f + Σ_v (1 − degree) log Z_v over unnormalised messages, which holds for improper sites and
/// cavities too. Any scaling of the messages cancels, so each is scaled about its variable's belief to keep
/// the terms small. Nothing if a belief or a tilted belief does not normalise.
std::optional<double> log_evidence(Network& network);

}  // namespace cavity::detail
