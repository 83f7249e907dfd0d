#pragma once

#include "dense/kernel.hpp"
#include "dense/normal_equations.hpp"

namespace cavity::detail {

/// The kernel of exp(−‖y − A·x‖²/2). Its integral is only the volume about the joint mean, −½ log det of the
/// joint precision, and its point is that mean. The caller adds the factor's own value there.
class LikelihoodKernel final : public Kernel {
 public:
  /// The observations are whitened, and borrowed.
  LikelihoodKernel(std::shared_ptr<const Design> design, const Vector& observations, bool may_be_wide);

 private:
  std::unique_ptr<Solver> make_solver(Algorithm algorithm, bool extended) override;
  void refresh(bool extended) override;

  std::shared_ptr<const Design> design_;
  const Vector& observations_;
  std::optional<NormalEquations<double>> plain_;
  std::optional<NormalEquations<DoubleDouble>> extended_;
};

}  // namespace cavity::detail
