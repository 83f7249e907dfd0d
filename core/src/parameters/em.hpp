#pragma once

#include <vector>

#include "parameters/binder.hpp"
#include "run/learner.hpp"

namespace cavity::detail {

/// Expectation maximisation: each parameter moves towards Σ sum / Σ weight over its factors' statistics.
class Em final : public Learner {
 public:
  explicit Em(Network& network);

  void bind(std::span<const double> values, bool warm) override { binder_.bind(values, warm); }

  std::span<const FactorId> bound_factors() const { return binder_.factors(); }

  /// The residual is how far an exact factor on one variable moved its belief, or how far, relatively, a
  /// parameter was put from EM's own answer.
  double learn(std::span<double> values, std::span<ParameterStep> steps, double rms_residual,
               double step) override;

 private:
  Statistic statistic(const Binding& binding);
  double bind_and_measure(std::span<const double> values);

  Network& network_;
  Binder binder_;
  bool learns_ = false;
  std::vector<Statistic> totals_;
  std::vector<double> scratch_;
  EdgeArray beliefs_;
};

}  // namespace cavity::detail
