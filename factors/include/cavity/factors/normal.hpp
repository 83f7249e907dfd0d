#pragma once

#include <optional>
#include <string_view>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/gamma.hpp"

namespace cavity {

/// N(value; mean, 1 / precision). Each of the three is a constant if it is set here, and otherwise a
/// variable, given in that order: Gaussian, Gaussian and Gamma.
///
///     graph.add_factor(Normal{}, u, mean, precision);
///     graph.add_factor(Normal{.value = 1.3}, mean, precision);
///
/// It is exact unless it joins the precision to a Gaussian variable. Then it matches each marginal's mean and
/// variance, and needs a proper cavity for the precision.
struct Normal {
  static constexpr std::string_view name = "normal";

  std::optional<double> value{};
  std::optional<double> mean{};
  std::optional<double> precision{};

  static constexpr auto declaration = detail::declare(
      "N(value; mean, 1 / precision). Each one that is not given is a variable: Gaussian, Gaussian and "
      "Gamma. Exact unless it joins the precision to a Gaussian.",
      detail::takes("value", &Normal::value), detail::takes("mean", &Normal::mean),
      detail::takes("precision", &Normal::precision, detail::Domain::positive));

  bool is_exact() const { return precision || (value && mean); }
  Normal given_precision(double given) const { return {value, mean, given}; }
  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  void as_rows(GaussianRows& rows) const;
};

}  // namespace cavity
