#pragma once

#include <string_view>
#include <vector>

#include "cavity/core/categorical.hpp"
#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"

namespace cavity {

/// Over any number of categorical variables. On a graph of tables, EP is belief propagation.
struct Table {
  static constexpr std::string_view name = "table";
  static constexpr bool exact = true;
  using Family = Categorical;

  std::vector<double> values;

  static constexpr auto declaration =
      detail::declare("A value for each joint state, the last variable changing fastest.",
                      detail::needs("values", &Table::values, detail::Domain::non_negative));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  std::span<const double> as_table() const { return values; }

  /// The probability of each joint state, in the order of `values`. Throws ImproperMessage if all are ruled
  /// out.
  std::vector<double> joint(const Messages& cavities) const;
};

}  // namespace cavity
