#pragma once

#include <vector>

#include "cavity/core/result.hpp"
#include "cavity/models/likelihood.hpp"

namespace cavity::detail {

/// The observations of a regression or a Gaussian process. One of zero weight, or whose latent value is a
/// constant, is left out of the graph.
class Observed {
 public:
  /// `varies` says of each latent value whether it is uncertain at all; if not it is `constant`.
  Observed(std::string_view where, Likelihood likelihood, const VectorView& values, const Vector& weights,
           const std::vector<bool>& varies, double constant);

  /// Adds a latent variable, named by the prefix and its row from 1, and a factor for each row that is kept;
  /// and the noise's parameter, if it is unknown.
  std::vector<Variable<Gaussian>> add_to(Graph& graph, char prefix);

  const Likelihood& likelihood() const { return likelihood_; }
  std::optional<Parameter> noise() const { return noise_; }
  const Vector& values() const { return values_; }
  const std::vector<Eigen::Index>& kept() const { return kept_; }
  FactorId factor(std::size_t index) const { return first_factor_ + static_cast<FactorId>(index); }

  /// Adds the constants' share to the evidence.
  void complete_evidence(Result& result) const;

  /// The log density of each observation given the others, at one point. `fitted` serves the rows that were
  /// left out.
  Vector leave_one_out(const Result& at, const Prediction& fitted) const;

 private:
  Likelihood likelihood_;
  Vector values_;
  std::vector<Eigen::Index> kept_;
  std::vector<AnyFactor> factors_;
  std::optional<double> noise_scale_;
  std::optional<Parameter> noise_;
  FactorId first_factor_ = 0;
  double log_constant_ = 0;
};

/// Likelihood::factor(), with the observation named in any error.
AnyFactor factor_for(std::string_view where, const Likelihood& likelihood, double y,
                     const std::function<std::string()>& place);

/// Adds the observation's moments to the latent value's.
Prediction predict_observations(const Likelihood& likelihood, Vector mean, const Vector& variance);

}  // namespace cavity::detail
