#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/core/error.hpp"
#include "json/spelling.hpp"

/// The spelling of a plain struct, member by member, from its declaration.
namespace cavity::detail {

template <class T>
T read_member(const Fields& fields, std::string_view key, [[maybe_unused]] const Domain& domain) {
  if constexpr (std::is_enum_v<T>) {
    const std::string name = fields.text(key);
    const auto found = std::ranges::find(domain.names, name);
    if (found == domain.names.end()) throw InvalidArgument(unknown_name(key, name, domain.names));
    return static_cast<T>(found - domain.names.begin());
  } else if constexpr (std::integral<T>) {
    const std::int64_t wide = fields.integer(key);
    if (!std::in_range<T>(wide)) refuse(fields.text("type"), key, static_cast<double>(wide), "far smaller");
    return static_cast<T>(wide);
  } else if constexpr (std::same_as<T, std::optional<int>>) {
    return read_member<int>(fields, key, domain);
  } else if constexpr (std::same_as<T, Complex>) {
    const ComplexVector numbers = fields.complex_vector(key);
    require_size(fields.text("type"), key, numbers.size(), 1, "as it is one number");
    return numbers[0];
  } else if constexpr (std::same_as<T, std::vector<Complex>>) {
    const ComplexVector numbers = fields.complex_vector(key);
    return {numbers.begin(), numbers.end()};
  } else if constexpr (std::same_as<T, std::vector<double>>) {
    return fields.numbers(key);
  } else if constexpr (std::same_as<T, Vector>) {
    return fields.vector(key);
  } else if constexpr (std::same_as<T, Matrix>) {
    return fields.matrix(key);
  } else {
    return fields.number(key);
  }
}

/// Null for a member that is empty.
template <class T>
Json member_json(const T& value, [[maybe_unused]] const Domain& domain) {
  if constexpr (std::is_enum_v<T>) {
    const auto index = static_cast<std::size_t>(value);
    if (index >= domain.names.size()) throw InvalidArgument("an enumeration holds a value that has no name");
    return domain.names[index];
  } else if constexpr (std::integral<T>) {
    return value;
  } else if constexpr (std::same_as<T, double>) {
    if (std::isinf(value)) return value > 0 ? "inf" : "-inf";
    return value;
  } else if constexpr (requires { value.has_value(); }) {
    return value ? Json(*value) : Json();
  } else if constexpr (std::same_as<T, Complex>) {
    return to_json(value);
  } else if constexpr (requires { value.rows(); }) {
    return value.size() > 0 ? to_json(value) : Json();
  } else {
    Json list;
    for (const auto& element : value) list.push_back(member_json(element, domain));
    return list;
  }
}

template <class T>
constexpr std::string_view kind_of_member() {
  if (std::is_enum_v<T>) return "name";
  if (std::integral<T> || std::same_as<T, std::optional<int>>) return "integer";
  if (std::same_as<T, Complex>) return "complex";
  return std::same_as<T, double> || std::same_as<T, std::optional<double>> ? "real" : "numbers";
}

template <class F>
F read_declared(const Fields& fields) {
  F factor{};
  F::declaration.for_each_key([&]<class T>(const Key<F, T>& key) {
    if (key.absent != Absent::defaulted || fields.has(key.name))
      factor.*key.member = read_member<T>(fields, key.name, key.domain);
  });
  return factor;
}

/// It leaves out what is empty, and an infinity that is the default, as JSON has no number for that.
template <class F>
bool write_declared(const F& factor, Json& object) {
  F::declaration.for_each_key([&]<class T>(const Key<F, T>& key) {
    const T& member = factor.*key.member;
    if constexpr (std::same_as<T, double>) {
      if (std::isinf(member) && key.absent == Absent::defaulted && member == F{}.*key.member) return;
    }
    if (Json value = member_json(member, key.domain); !value.is_null()) object[key.name] = std::move(value);
  });
  return true;
}

template <class F>
Spelling spell() {
  std::vector<KeySpelling> keys;
  F::declaration.for_each_key([&]<class T>(const Key<F, T>& key) {
    keys.push_back({key.name, kind_of_member<T>(), key.absent, key.domain, key.start,
                    member_json(F{}.*key.member, key.domain)});
  });
  return spell<F>(F::declaration.meaning, std::move(keys), read_declared<F>, write_declared<F>);
}

}  // namespace cavity::detail
