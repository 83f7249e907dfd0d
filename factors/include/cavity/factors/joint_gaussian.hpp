#pragma once

#include <memory>
#include <string_view>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/joining.hpp"

namespace cavity {

/// Over N Gaussian variables. The covariance is never inverted, but each variance must be positive. A sweep
/// costs O(N³).
struct JointGaussian {
  static constexpr std::string_view name = "joint-gaussian";
  static constexpr bool exact = true;
  using Family = Gaussian;

  Vector mean;
  Matrix covariance;

  static constexpr auto declaration = detail::declare(
      "N(x; mean, covariance). The covariance may be singular.", detail::needs("mean", &JointGaussian::mean),
      detail::needs("covariance", &JointGaussian::covariance));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  std::unique_ptr<FactorState> make_state() const;
  void as_rows(GaussianRows& rows) const;

  /// Throws ImproperMessage if the belief does not normalise.
  JointBelief joint(const Messages& cavities) const;
};

}  // namespace cavity
