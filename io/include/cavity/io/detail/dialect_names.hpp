#pragma once

#include <string_view>

/// The marks of a Dialect, each given by its name or as itself. Anything else throws InvalidArgument.
namespace cavity::detail {

/// comma, semicolon, tab, bar or space.
char separator_named(std::string_view word);

/// point or comma.
char decimal_named(std::string_view word);

}  // namespace cavity::detail
