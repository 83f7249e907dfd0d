#pragma once

#include <algorithm>
#include <vector>

#include "cavity/core/result.hpp"
#include "cavity/models/likelihood.hpp"
#include "latent/censored.hpp"

namespace cavity::detail {

/// The observations of a regression or a Gaussian process. One of zero weight, or whose latent value is a
/// constant, is left out of the graph, unless it tells of cut points.
class Observed {
 public:
  /// `varies` says of each latent value whether it is uncertain at all; if not it is `constant`.
  Observed(std::string_view where, Likelihood likelihood, const VectorView& observations,
           const Vector& weights, const std::vector<bool>& varies, double constant,
           const Censoring& censoring = {});

  /// Adds a latent variable, named by the prefix and its row from 1, and a factor for each row that is kept;
  /// and the noise's parameter, if it is unknown. All rows share the cut points, or under softmax the first
  /// class's score; a row has a variable for each other class.
  std::vector<Variable<Gaussian>> add_to(Graph& graph, char prefix, std::span<const VariableId> shared = {});

  const Likelihood& likelihood() const { return likelihood_; }
  std::optional<Parameter> noise() const { return noise_; }
  const Vector& values() const { return readings_.values(); }
  const std::vector<Eigen::Index>& kept() const { return kept_; }

  /// Whether the graph has a factor for every row.
  bool is_whole() const { return std::ranges::count(factors_, std::optional<FactorId>()) == 0; }

  FactorId factor(std::size_t index) const { return factors_[kept_[index]].value(); }

  /// Adds the constants' share to the evidence.
  void complete_evidence(Result& result) const;

  /// The log density of each observation given the others, at one point. `fitted` serves the rows that were
  /// left out.
  Vector leave_one_out(const Result& at, const Prediction& fitted) const;

 private:
  double weight(Eigen::Index row) const { return weights_.size() > 0 ? weights_[row] : 1; }
  void add_reading(Graph& graph, Eigen::Index row, const AnyFactor& factor,
                   std::span<const VariableId> variables);

  Censored readings_;
  Likelihood likelihood_;
  Vector weights_;
  std::vector<Eigen::Index> kept_;
  std::vector<std::optional<FactorId>> factors_;  ///< For each row.
  std::optional<double> noise_scale_;
  std::optional<Parameter> noise_;
  double log_constant_ = 0;
};

/// Likelihood::factor(), with the observation named in any error.
AnyFactor factor_for(std::string_view where, const Likelihood& likelihood, double y,
                     const std::function<std::string()>& place);

/// log ∫ factor·N(latent). The variance may be zero.
double log_mass(const AnyFactor& factor, const Moments& latent);

/// Adds the observation's moments to the latent value's.
Prediction predict_observations(const Likelihood& likelihood, Vector mean, const Vector& variance);

}  // namespace cavity::detail
