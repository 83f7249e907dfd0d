#pragma once

#include <string>

namespace cavity::detail {

/// The declarations of the built-in factors and of a run's settings, as JSON, from which python/generate.py
/// writes the Python classes and the manual's tables.
std::string catalogue();

}  // namespace cavity::detail
