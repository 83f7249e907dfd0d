#pragma once

#include <optional>
#include <string_view>

#include "cavity/core/joining.hpp"
#include "cavity/factors/likelihoods.hpp"

/// Observations of several Gaussian variables. Each holds one site on them all, where they are joined.
namespace cavity {

/// It is zero unless the level's two cut points are in order. Known cut points make it an Interval.
struct Ordinal {
  static constexpr std::string_view name = "ordinal";
  using Family = Gaussian;

  int level = 0;
  Link link = Link::probit;
  std::optional<double> location{};

  static constexpr auto declaration = detail::declare(
      "The probability that x + noise is above just `level` of the rising cut points. On x, unless "
      "`location` "
      "stands for it, and then on the cut points. The noise is standard normal or logistic.",
      detail::needs("level", &Ordinal::level, detail::Domain::non_negative),
      detail::takes("link", &Ordinal::link, {.names = detail::link_names}),
      detail::takes("location", &Ordinal::location));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  std::optional<JointTilted> tilted_jointly(const JointBelief& cavity) const;
};

/// It is integrated as a Function is, over one dimension fewer than it has classes.
struct Softmax {
  static constexpr std::string_view name = "softmax";
  using Family = Gaussian;

  int label = 0;

  static constexpr auto declaration =
      detail::declare("exp(x[label]) / Σ exp(x[k]), on a score for each of up to 33 classes.",
                      detail::needs("label", &Softmax::label, detail::Domain::non_negative));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  std::optional<JointTilted> tilted_jointly(const JointBelief& cavity) const;
};

}  // namespace cavity
