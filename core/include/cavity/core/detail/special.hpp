#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

namespace cavity::detail {

/// For x > 0. Unlike std::lgamma it writes no global.
double log_gamma(double x);

double log_choose(double n, double k);

/// The standard normal distribution function.
inline double normal_cdf(double x) { return 0.5 * std::erfc(-x / std::numbers::sqrt2); }

/// The distribution functions of the Gamma of unit rate, and of the Beta.
double gamma_cdf(double shape, double x);
double beta_cdf(double alpha, double beta, double x);

/// log P(1) from log P(1)/P(0), which may be infinite.
inline double log_logistic(double llr) { return std::min(llr, 0.0) - std::log1p(std::exp(-std::abs(llr))); }

/// log Σ exp(values), which is −infinity if they all are.
double log_sum_exp(std::span<const double> values);

}  // namespace cavity::detail
