#pragma once

#include <cstdint>
#include <string_view>

#include "cavity/core/detail/require.hpp"

/// A factor states once, beside its members, what it is and what each member may hold:
///
///     static constexpr auto declaration = detail::declare(
///         "exp(−|x − location| / scale) / (2·scale).",
///         detail::takes("location", &Laplace::location),
///         detail::learns("scale", &Laplace::scale, detail::Domain::positive, detail::Start::scale));
///
/// Its validate() calls require_keys(), and then tests only what relates one key to another. For a factor in
/// the list of built-in ones, the files, the short form, the Python class and the manual's row follow too.
/// The order of the keys is that of the Python class's arguments.
namespace cavity::detail {

/// What it means to leave a key out.
enum class Absent : std::uint8_t {
  refused,
  defaulted,            ///< The member keeps its default.
  defaulted_in_python,  ///< The Python class has the member's default, but a file must give the key.
  learned,              ///< A preset's prior learns it. Anywhere else it is refused.
};

/// Where learning starts, given a guess s at the mean square of an unknown.
enum class Start : std::uint8_t {
  variance,       ///< s.
  scale,          ///< √(s / 2).
  rate,           ///< √(2 / s).
  density,        ///< A guess at the share of the unknowns that are not zero.
  slab_variance,  ///< s over the key "density".
  weights,        ///< This and the next two are a mixture's, and set its components apart.
  means,
  variances,
};

template <class F, class T>
struct Key {
  std::string_view name;
  T F::* member;
  Domain domain;
  Absent absent;
  Start start{};
};

template <class F, class T>
constexpr Key<F, T> needs(std::string_view name, T F::* member, Domain domain = Domain::finite) {
  return {name, member, domain, Absent::refused};
}

template <class F, class T>
constexpr Key<F, T> takes(std::string_view name, T F::* member, Domain domain = Domain::finite) {
  return {name, member, domain, Absent::defaulted};
}

template <class F, class T>
constexpr Key<F, T> needs_in_files(std::string_view name, T F::* member, Domain domain) {
  return {name, member, domain, Absent::defaulted_in_python};
}

/// The name must be among the factor's `learnable` (parameter.hpp).
template <class F, class T>
constexpr Key<F, T> learns(std::string_view name, T F::* member, Domain domain, Start start) {
  return {name, member, domain, Absent::learned, start};
}

template <class ForEachKey>
struct Declaration {
  /// A sentence or two, for the manual and for Python's help().
  std::string_view meaning;

  /// Calls its argument with each Key in turn. A closure compiles much faster than a tuple would.
  ForEachKey for_each_key;
};

template <class... Keys>
constexpr auto declare(std::string_view meaning, Keys... keys) {
  const auto for_each_key = [=]([[maybe_unused]] const auto& visit) { (visit(keys), ...); };
  return Declaration<decltype(for_each_key)>{meaning, for_each_key};
}

/// Throws InvalidArgument, with the factor, the key, the value and the requirement, for the first key that is
/// outside its domain.
template <class F>
void require_keys(const F& factor) {
  F::declaration.for_each_key(
      [&](const auto& key) { require(F::name, key.name, factor.*key.member, key.domain); });
}

}  // namespace cavity::detail
