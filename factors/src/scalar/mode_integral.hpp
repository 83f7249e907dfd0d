#pragma once

#include <optional>
#include <span>

#include "scalar/log_tilted.hpp"

namespace cavity::detail {

/// The part of a tilted belief between `from` and `to`, which holds one mode. `samples` are points already
/// seen there, and tell how far out mass may hide. Nothing if the second moment diverges.
std::optional<Tilted> integrate_mode(const LogTilted& tilted, const Bracket& mode, double from, double to,
                                     std::span<const Point> samples);

}  // namespace cavity::detail
