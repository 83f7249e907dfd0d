#include "cavity/io/detail/settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/error.hpp"
#include "cavity/core/policies.hpp"
#include "cavity/schedulers/schedulers.hpp"

namespace cavity::detail {
namespace {

template <class T>
struct Held : std::type_identity<T> {};
template <class T>
struct Held<std::optional<T>> : std::type_identity<T> {};

template <class T>
T& field_of(Settings& settings, T Options::* member) {
  return settings.options.*member;
}
template <class T>
T& field_of(Settings& settings, T Settings::* member) {
  return settings.*member;
}

/// The parts' names are literals, which outlive them.
template <class Part>
std::vector<std::string_view> names_of_parts(const std::vector<Part>& parts) {
  std::vector<std::string_view> names;
  for (const Part& part : parts) names.push_back(part.name());
  return names;
}

std::size_t enumerator_named(const Option& option, const std::string& name) {
  const auto names = option.domain.names;
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return found - names.begin();
  throw InvalidArgument(fmt::format("{} is '{}', but must be {} or {}", option.name, name,
                                    fmt::join(names.first(names.size() - 1), ", "), names.back()));
}

template <class Owner, class Member>
Setting setting_of(const Option& option, Member Owner::* member) {
  Settings defaults;
  [[maybe_unused]] const Member& initial = field_of(defaults, member);
  using Value = typename Held<Member>::type;
  constexpr bool is_optional = !std::is_same_v<Member, Value>;
  Setting setting{option.name, option.help, option.domain};
  if constexpr (std::is_same_v<Value, Policy>) {
    setting.fallback = initial.name();
    setting.choices = names_of_parts(built_in_policies());
    setting.set = [member](Settings& into, const std::string& name) {
      field_of(into, member) = policy_named(name);
    };
  } else if constexpr (std::is_enum_v<Value>) {
    if constexpr (!is_optional) setting.fallback = option.domain.names[static_cast<std::size_t>(initial)];
    setting.choices.assign(option.domain.names.begin(), option.domain.names.end());
    setting.set = [member, option](Settings& into, const std::string& name) {
      if (!is_optional || !name.empty())
        field_of(into, member) = static_cast<Value>(enumerator_named(option, name));
    };
  } else {
    if constexpr (!is_optional) setting.fallback = fmt::to_string(initial);
    using Given = std::conditional_t<std::is_arithmetic_v<Value>, Value, const Value&>;
    setting.set =
        Setting::Setter<Given>([member](Settings& into, Given value) { field_of(into, member) = value; });
  }
  setting.is_open = !option.fallback.empty();
  if (setting.is_open) setting.fallback = option.fallback;
  return setting;
}

std::vector<Setting> list_settings() {
  std::vector<Setting> all;
  for_each_option([&](const Option& option, auto member) { all.push_back(setting_of(option, member)); });
  all.push_back(setting_of(
      {.name = "schedule", .help = "The order of the updates", .fallback = "one that suits the graph"},
      &Settings::schedule));
  all.back().choices = names_of_parts(built_in_schedulers());
  all.back().choices.push_back(Layered::name);
  return all;
}

}  // namespace

const std::vector<Setting>& all_settings() {
  static const std::vector<Setting> all = list_settings();
  return all;
}

}  // namespace cavity::detail
