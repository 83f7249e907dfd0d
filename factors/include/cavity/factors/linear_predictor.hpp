#pragma once

#include <memory>
#include <string_view>

#include "cavity/core/factor.hpp"
#include "cavity/core/joining.hpp"

namespace cavity {

/// z = matrix·x. Its variables are the N elements of x and then the M of z. Exact. A sweep costs
/// O((M + N)·N²). Copies share the matrix. It waits until the cavities together pin down all of x.
class LinearPredictor {
 public:
  static constexpr std::string_view name = "linear-predictor";
  static constexpr bool exact = true;
  using Family = Gaussian;

  /// Throws InvalidArgument for a value that is not finite, and for a row of zeros, whose z would be a
  /// constant.
  explicit LinearPredictor(const Matrix& matrix);

  /// N × M, so that the weights of each z lie together.
  const Matrix& transposed() const { return *transposed_; }

  void check(std::span<const VariableType> variables) const;
  std::unique_ptr<FactorState> make_state() const;
  void as_rows(GaussianRows& rows) const;

  /// The belief over x. Throws ImproperMessage if it does not normalise.
  JointBelief joint(const Messages& cavities) const;
  std::size_t joint_slots() const { return transposed().rows(); }

 private:
  std::shared_ptr<const Matrix> transposed_;
};

}  // namespace cavity
