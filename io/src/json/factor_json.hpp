#pragma once

#include <optional>

#include "cavity/core/factor.hpp"
#include "json/json.hpp"

/// A built-in factor as a JSON object.
namespace cavity::detail {

/// From its "type" and its parameters. A "variables" key is left to the caller. Throws InvalidArgument.
AnyFactor factor_from_json(const Json& object);

/// Nothing for a factor that has no spelling.
std::optional<Json> factor_to_json(const AnyFactor& factor);

}  // namespace cavity::detail
