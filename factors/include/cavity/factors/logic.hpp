#pragma once

#include <limits>
#include <string_view>
#include <tuple>

#include "cavity/core/categorical.hpp"
#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"

/// Booleans are bits: categorical variables of two states, of which 1 is true. On up to 12 of them, And, Or
/// and Not can be joined.
namespace cavity {

/// By default the bit is x > 0. With a noise variance of 1 it is a probit label that was not observed.
struct Indicator {
  static constexpr std::string_view name = "indicator";
  using Families = std::tuple<Gaussian, Categorical>;

  double lower = 0;
  double upper = std::numeric_limits<double>::infinity();
  double noise_variance = 0;

  static constexpr auto declaration = detail::declare(
      "The bit says whether x + noise is between the bounds.",
      detail::takes("lower", &Indicator::lower, detail::Domain::not_nan),
      detail::takes("upper", &Indicator::upper, detail::Domain::not_nan),
      detail::takes("noise_variance", &Indicator::noise_variance, detail::Domain::non_negative));

  void validate() const;
  static void check(std::span<const VariableType> variables);
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

struct And {
  static constexpr std::string_view name = "and";
  static constexpr bool exact = true;
  using Family = Categorical;

  static constexpr auto declaration = detail::declare("The last bit says whether all the others are 1.");

  static void check(std::span<const VariableType> variables);
  static Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out);
  static std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs);
  static std::span<const double> as_table(std::size_t variables);
  static detail::Traits traits() { return {.table_variables = 12}; }
};

struct Or {
  static constexpr std::string_view name = "or";
  static constexpr bool exact = true;
  using Family = Categorical;

  static constexpr auto declaration = detail::declare("The last bit says whether any of the others is 1.");

  static void check(std::span<const VariableType> variables);
  static Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out);
  static std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs);
  static std::span<const double> as_table(std::size_t variables);
  static detail::Traits traits() { return {.table_variables = 12}; }
};

struct Not {
  static constexpr std::string_view name = "not";
  static constexpr bool exact = true;
  using Family = Categorical;

  static constexpr auto declaration = detail::declare("The second of two bits is the opposite of the first.");

  static void check(std::span<const VariableType> variables);
  static Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out);
  static std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs);
  static std::span<const double> as_table(std::size_t variables);
  static detail::Traits traits() { return {.table_variables = 12}; }
};

}  // namespace cavity
