#include "json/factor_json.hpp"

#include <algorithm>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/powered.hpp"
#include "cavity/factors/weighted.hpp"
#include "json/spelling.hpp"

namespace cavity::detail {
namespace {

/// The keys that an object of one of these types may have.
std::vector<std::string_view> keys_of(std::span<const Spelling> types) {
  std::vector<std::string_view> keys{"type", "variables"};
  for (const Spelling& spelling : types) {
    for (const KeySpelling& key : spelling.keys) keys.push_back(key.name);
  }
  return keys;
}

std::vector<std::string_view> factor_types() {
  std::vector<std::string_view> types;
  for (const Spelling& spelling : spellings()) types.push_back(spelling.type);
  return types;
}

}  // namespace

const Spelling* find_spelling(std::string_view type) {
  const auto found = std::ranges::find(spellings(), type, &Spelling::type);
  return found == spellings().end() ? nullptr : &*found;
}

AnyFactor factor_from_json(const Json& object) {
  const Fields fields(object);
  if (!fields.has("type")) fields.allow(keys_of(spellings()));  // The key may be there but misspelt.
  const std::string type = fields.text("type");
  const Spelling* spelling = find_spelling(type);
  if (spelling == nullptr) throw InvalidArgument(unknown_name("type", type, factor_types()));
  std::vector<std::string_view> keys = keys_of({spelling, 1});
  if (fields.has("power")) keys.emplace_back("power");
  // Beside "weights", a lone "weight" is a misspelling.
  if (fields.has("weight") && (fields.has("weights") || std::ranges::count(keys, "weights") == 0))
    keys.emplace_back("weight");
  fields.allow(keys);
  AnyFactor factor = spelling->read(fields);
  if (fields.has("weight")) factor = Weighted{factor, fields.number("weight")};
  return fields.has("power") ? Powered{factor, fields.number("power")} : factor;
}

std::optional<Json> factor_to_json(const AnyFactor& factor) {
  if (const auto* powered = factor.get_if<Powered>()) {
    std::optional<Json> whole = factor_to_json(powered->factor);
    if (whole) (*whole)["power"] = powered->power;
    return whole;
  }
  if (const auto* weighted = factor.get_if<Weighted>()) {
    std::optional<Json> once = factor_to_json(weighted->factor);
    if (once) (*once)["weight"] = once->value("weight", 1.0) * weighted->weight;
    return once;
  }
  Json object{{"type", factor.name()}};
  const Spelling* spelling = find_spelling(factor.name());
  if (spelling != nullptr && spelling->write(factor, object)) return object;
  return std::nullopt;
}

}  // namespace cavity::detail
