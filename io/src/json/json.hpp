#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace cavity::detail {

using Json = nlohmann::ordered_json;

/// Reads JSON in any encoding that Lines knows. It refuses a repeated key, which a parser would silently
/// drop.
Json read_json(const std::string& path);

Json parse_json(const std::string& text, std::string_view source);

/// Whether an argument is JSON itself, and not a path.
inline bool is_inline_json(const std::string& source) {
  return source.starts_with('{') || source.starts_with("[{");
}

/// On one line. NaN becomes null.
std::string dump(const Json& value);

/// A name as any picture can hold it: valid UTF-8, with a space for each character that XML forbids.
std::string printable(std::string_view name);

}  // namespace cavity::detail
