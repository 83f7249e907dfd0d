#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "cavity/core/options.hpp"

namespace cavity::detail {

/// What the command line and Python may say about a run.
struct Settings {
  Options options{};
  std::optional<std::string> schedule{};
};

/// One of them by name, which is all that a front end needs to offer it.
struct Setting {
  template <class T>
  using Setter = std::function<void(Settings&, T)>;

  std::string_view name;
  std::string_view help;
  Domain domain;

  /// The default as text, and whether that is a description in place of a value.
  std::string fallback;
  bool is_open = false;

  /// Empty for a number.
  std::vector<std::string_view> choices{};

  /// It throws InvalidArgument for an unknown policy or enumerator. Ranges are left to validate().
  std::variant<Setter<double>, Setter<int>, Setter<std::uint64_t>, Setter<const std::string&>> set{};
};

/// Those of for_each_option(), and the scheduler's.
const std::vector<Setting>& all_settings();

}  // namespace cavity::detail
