#include "cavity/io/detail/catalogue.hpp"

#include <array>

#include "cavity/io/detail/settings.hpp"
#include "json/spelling.hpp"

namespace cavity::detail {
namespace {

/// A side that has no bound, other than being finite, is null.
Json domain_json(const Domain& domain) {
  return {{"wording", domain.wording},
          {"lower", domain.lower > -Domain::largest ? Json(domain.lower) : Json()},
          {"upper", domain.upper < Domain::largest ? Json(domain.upper) : Json()},
          {"excludes_lower", domain.excludes_lower}};
}

Json key_json(const KeySpelling& key) {
  constexpr std::array absences{"refused", "defaulted", "defaulted in python", "learned"};
  return {{"name", key.name},
          {"kind", key.kind},
          {"absent", absences.at(static_cast<std::size_t>(key.absent))},
          {"default", key.fallback},
          {"domain", domain_json(key.domain)},
          {"choices", std::vector(key.domain.names.begin(), key.domain.names.end())}};
}

Json spelling_json(const Spelling& spelling) {
  Json keys = Json::array();
  for (const KeySpelling& key : spelling.keys) keys.push_back(key_json(key));
  return {{"type", spelling.type},         {"class", spelling.class_name},
          {"meaning", spelling.meaning},   {"exact", spelling.is_exact},
          {"joint", spelling.has_joint},   {"families", spelling.families},
          {"repeated", spelling.repeated}, {"keys", keys}};
}

Json setting_json(const Setting& setting) {
  constexpr std::array kinds{"real", "integer", "integer", "name"};
  static_assert(kinds.size() == std::variant_size_v<decltype(setting.set)>);
  return {{"name", setting.name},      {"kind", kinds.at(setting.set.index())},
          {"help", setting.help},      {"default", setting.fallback},
          {"open", setting.is_open},   {"domain", domain_json(setting.domain)},
          {"choices", setting.choices}};
}

}  // namespace

std::string catalogue() {
  Json all;
  for (const Spelling& spelling : spellings()) all["factors"].push_back(spelling_json(spelling));
  for (const Setting& setting : all_settings()) all["settings"].push_back(setting_json(setting));
  return dump(all);
}

}  // namespace cavity::detail
