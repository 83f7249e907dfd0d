#pragma once

#include <Eigen/Cholesky>
#include <functional>
#include <numbers>
#include <vector>

#include "cavity/core/matrix.hpp"

namespace support {

/// Observations y = design·x + noise, with x ~ N(0, prior), as they stand at some values of the parameters.
struct LinearGaussian {
  cavity::Matrix design;
  cavity::Matrix prior;
  cavity::Vector noise;
  double log_prior = 0;  ///< Of the parameters.
};

/// The posterior with the parameters summed out on a plain grid in their logarithms, by dense algebra.
struct Marginalised {
  using Vector = cavity::Vector;
  using Matrix = cavity::Matrix;

  struct Range {
    double lower;
    double upper;
    int count;
  };

  Marginalised(const Vector& y, const std::vector<Range>& ranges,
               const std::function<LinearGaussian(const Vector&)>& at) {
    int points = 1;
    for (const Range& range : ranges) points *= range.count;
    double total = 0;
    for (int point = 0; point < points; ++point) {
      Vector values(ranges.size());
      double volume = 1;
      for (int j = 0, rest = point; j < values.size(); rest /= ranges[j++].count) {
        const double step = std::log(ranges[j].upper / ranges[j].lower) / ranges[j].count;
        values[j] = ranges[j].lower * std::exp(step * (rest % ranges[j].count + 0.5));
        volume *= step * values[j];
      }
      const LinearGaussian model = at(values);
      const Matrix cross = model.design.lazyProduct(model.prior);
      Matrix whole = cross.lazyProduct(model.design.transpose());
      whole.diagonal() += model.noise;
      const Eigen::LDLT<Matrix> factor(whole);
      const Matrix inverse = factor.solve(Matrix::Identity(y.size(), y.size()));
      const Vector pull = inverse.lazyProduct(y);
      const double weight =
          volume *
          std::exp(model.log_prior -
                   0.5 * (y.dot(pull) + (2 * std::numbers::pi * factor.vectorD()).array().log().sum()));
      const Vector own = cross.transpose().lazyProduct(pull);
      const Vector slack = inverse.diagonal();
      const auto add = [weight](auto& sum, const Matrix& term) {
        sum = sum.size() > 0 ? Matrix(sum + weight * term) : Matrix(weight * term);
      };
      add(mean, own);
      add(covariance, model.prior - cross.transpose().lazyProduct(Matrix(inverse.lazyProduct(cross))) +
                          own.lazyProduct(own.transpose()));
      add(parameter_mean, values);
      add(parameter_variance, values.cwiseAbs2());
      add(leave_one_out, (2 * std::numbers::pi / slack.array()).sqrt() *
                             (0.5 * pull.array().square() / slack.array()).exp());
      total += weight;
    }
    log_evidence = std::log(total);
    mean /= total;
    covariance = covariance / total - mean.lazyProduct(mean.transpose());
    parameter_mean /= total;
    parameter_variance = parameter_variance / total - parameter_mean.cwiseAbs2();
    leave_one_out = -(leave_one_out / total).array().log();
  }

  Vector mean;
  Matrix covariance;
  Vector parameter_mean;
  Vector parameter_variance;
  Vector leave_one_out;
  double log_evidence = 0;
};

inline double log_half_normal(double x, double scale) {
  return 0.5 * std::log(2 / std::numbers::pi) - std::log(scale) - 0.5 * x * x / (scale * scale);
}

/// With three degrees of freedom.
inline double log_half_t(double x, double scale) {
  return std::log(4 / (std::numbers::pi * std::numbers::sqrt3 * scale)) -
         2 * std::log1p(x * x / (3 * scale * scale));
}

}  // namespace support
