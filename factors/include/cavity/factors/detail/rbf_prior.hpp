#pragma once

#include <memory>

#include "cavity/factors/joint_gaussian.hpp"

namespace cavity::detail {

/// A JointGaussian under an RBF kernel, whose two numbers parameters can stand for.
struct RbfPrior {
  static constexpr std::string_view name = "rbf-prior";
  static constexpr bool exact = true;
  using Family = Gaussian;

  /// The squared distance between each two inputs.
  std::shared_ptr<const Matrix> squares;
  double mean = 0;
  double deviation = 1;
  double length_scale = 1;

  static constexpr auto declaration =
      declare("", needs("deviation", &RbfPrior::deviation, Domain::positive),
              needs("length_scale", &RbfPrior::length_scale, Domain::positive));

  void validate() const { require_keys(*this); }
  std::unique_ptr<FactorState> make_state() const;
};

}  // namespace cavity::detail
