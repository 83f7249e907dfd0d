#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/joining.hpp"

namespace cavity {

/// Sums, differences and random walks are all this factor, over any number of Gaussian variables. An equality
/// needs two weights that are not zero.
struct Linear {
  static constexpr std::string_view name = "linear";
  static constexpr bool exact = true;
  using Family = Gaussian;

  std::vector<double> weights;
  double mean = 0;
  double variance = 0;

  static constexpr auto declaration =
      detail::declare("N(Σ weights[i]·x[i]; mean, variance). A variance of 0 is an equality.",
                      detail::needs("weights", &Linear::weights), detail::takes("mean", &Linear::mean),
                      detail::takes("variance", &Linear::variance, detail::Domain::non_negative));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  void as_rows(GaussianRows& rows) const { rows.add(weights, mean, variance); }

  /// A long sum keeps partial sums, so that a sweep is linear in its length. A short one has no state.
  std::unique_ptr<FactorState> make_state() const;

  /// Throws ImproperMessage if the belief does not normalise.
  JointBelief joint(const Messages& cavities) const;

  enum class Learn : std::uint8_t { variance };
  static constexpr std::array<std::string_view, 1> learnable{"variance"};
  double& parameter(Learn /*which*/, std::size_t /*component*/) { return variance; }
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
  static Statistic row_statistic(Learn which, std::size_t component, std::span<const RowBelief> rows);
};

}  // namespace cavity
