#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <string_view>
#include <type_traits>

/// Argument checks. Each throws InvalidArgument with "<where>: <argument> is <value>, but must be <...>".
namespace cavity::detail {

/// The values that an argument may take: an interval, or the names of an enumeration.
/// It is data and not a test, so that it can be printed, and a parameter's bounds compared with it.
struct Domain {
  static constexpr double largest = std::numeric_limits<double>::max();

  /// Completes "but must be".
  std::string_view wording{};
  double lower = -largest;
  double upper = largest;
  bool excludes_lower = false;

  /// In the order of the enumerators, which count from zero.
  std::span<const std::string_view> names{};

  constexpr bool holds(double value) const {
    return (excludes_lower ? value > lower : value >= lower) && value <= upper;
  }

  static const Domain finite, positive, non_negative, probability, fraction, not_nan;
};

inline constexpr Domain Domain::finite{"finite"};
inline constexpr Domain Domain::positive{
    .wording = "positive and finite", .lower = 0, .excludes_lower = true};
inline constexpr Domain Domain::non_negative{"non-negative and finite", 0};
inline constexpr Domain Domain::probability{"between 0 and 1", 0, 1};
inline constexpr Domain Domain::fraction{"above 0 and at most 1", 0, 1, true};
inline constexpr Domain Domain::not_nan{"a number", -std::numeric_limits<double>::infinity(),
                                        std::numeric_limits<double>::infinity()};

[[noreturn]] void refuse(std::string_view where, std::string_view argument, double value,
                         std::string_view requirement);

/// As refuse(), for "<argument>[<index>]".
[[noreturn]] void refuse_element(std::string_view where, std::string_view argument, std::size_t index,
                                 double value, std::string_view requirement);

/// The number itself, or the part of a complex one that decides whether it is in the domain.
template <class T>
double deciding_part(const T& value, const Domain& domain) {
  if constexpr (requires { value.imag(); }) {
    return domain.holds(value.real()) ? value.imag() : value.real();
  } else {
    return static_cast<double>(value);
  }
}

/// Checks a real or complex number, one that may be absent, or each of a list. Enumerations pass, and so do
/// matrices, whose owners check them together with their shape (require_matrix.hpp).
template <class T>
void require(std::string_view where, std::string_view argument, const T& value, const Domain& domain) {
  if constexpr (requires { requires T::ColsAtCompileTime != 1; }) {
    return;
  } else if constexpr (requires { value.has_value(); }) {
    if (value) require(where, argument, *value, domain);
  } else if constexpr (requires { value.data(); }) {
    for (std::size_t i = 0; i < static_cast<std::size_t>(value.size()); ++i) {
      const double part = deciding_part(value.data()[i], domain);
      if (!domain.holds(part)) refuse_element(where, argument, i, part, domain.wording);
    }
  } else if constexpr (std::is_arithmetic_v<T> || requires { value.imag(); }) {
    const double part = deciding_part(value, domain);
    if (!domain.holds(part)) refuse(where, argument, part, domain.wording);
  }
}

/// lower < upper. Either may be infinite.
void require_bounds(std::string_view where, double lower, double upper);

/// 0 ≤ successes ≤ trials.
void require_trials(std::string_view where, std::int64_t successes, std::int64_t trials);

/// Non-negative, finite and not all zero.
void require_weights(std::string_view where, std::string_view argument, std::span<const double> weights);

/// The most bytes that the process may have: the least of the machine's memory, its container's limit, its
/// own limit, and the megabytes in the environment variable CAVITY_MEMORY_LIMIT.
double memory_limit();

/// Call it before a large allocation.
void require_memory(std::string_view where, std::string_view what, double bytes);

/// `reason` completes "must have <expected> ...", as in "one for each row of matrix".
void require_size(std::string_view where, std::string_view argument, std::size_t size, std::size_t expected,
                  std::string_view reason);

}  // namespace cavity::detail
