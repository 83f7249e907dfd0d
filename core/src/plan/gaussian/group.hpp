#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "cavity/core/vector_gaussian.hpp"
#include "cavity/linalg/elimination.hpp"

namespace cavity::detail {

/// The moments of a few coordinates, and the message that has them once it is multiplied by their site.
template <class Real>
class GroupMoments {
 public:
  void resize(std::size_t size) {
    mean.assign(size, 0);
    covariance_.assign(size * size, 0);
  }
  Block<Real> covariance() { return {covariance_.data(), mean.size()}; }

  /// Gives the factor by which the site exceeds the message, which is what cancels. Nothing if the
  /// covariance is clearly indefinite.
  std::optional<double> divide(const VectorGaussian::View& site, MutableParameters out) {
    const auto size = static_cast<Eigen::Index>(mean.size());
    if (!condition()) return std::nullopt;
    const Block<Real> precision{precision_.data(), mean.size()};
    double loss = 1;
    for (Eigen::Index j = 0; j < size; ++j) {
      Real precision_mean = -site.precision_mean()[j];
      for (Eigen::Index i = 0; i < size; ++i) {
        const Real& entry = precision(std::max(i, j), std::min(i, j));
        const Real rest = entry - site.precision()(i, j);
        out[i + j * size] = static_cast<double>(rest);
        // The rounded entry, so that the mean survives the rounding.
        precision_mean += (Real(out[i + j * size]) + site.precision()(i, j)) * mean[i];
      }
      out[size * size + j] = static_cast<double>(precision_mean);
      loss = std::max(loss, std::abs(site.precision()(j, j) / out[j + j * size]));
    }
    return loss;
  }

  std::vector<Real> mean;

 private:
  /// Natural parameters lose ε·z/λ deviations of a mean that lies z deviations from zero, where λ is the
  /// least eigenvalue of the correlations. Raising the variances by a share raises λ by as much, so this
  /// inverts the covariance with the share that balances the two errors. False if it is clearly indefinite.
  bool condition() {
    constexpr double least_eigenvalue = 1e-9;
    double trace = invert(0);
    const double lift = std::max(0.0, least_eigenvalue - 1 / trace);
    if (lift > 0) trace = invert(lift);
    if (trace > 1e3 / least_eigenvalue) return false;
    // Each coordinate's z counts by its part in the dependence.
    double offset = 0;
    for (std::size_t j = 0; j < mean.size(); ++j) {
      const auto variance = static_cast<double>(covariance()(j, j));
      const double part = std::max(0.0, static_cast<double>(precision_[j + j * mean.size()]) * variance - 1);
      offset += part / trace * std::abs(static_cast<double>(mean[j])) / std::sqrt(variance);
    }
    const double more = 0.1 * std::sqrt(std::numeric_limits<double>::epsilon() * offset) - 1 / trace;
    if (more > 0) invert(lift + more);
    return true;
  }

  /// Inverts the covariance with its diagonal raised by this share, and gives the trace of the correlations'
  /// inverse.
  double invert(double lift) {
    const std::size_t size = mean.size();
    precision_ = covariance_;
    zeros_.resize(size);
    const Block<Real> work{precision_.data(), size};
    for (std::size_t j = 0; j < size; ++j) work(j, j) *= 1 + lift;
    if (eliminate(work, size, size, zeros_.data()) != Pivots::definite)
      return std::numeric_limits<double>::infinity();
    invert_from_cholesky(work, size);
    double trace = 0;
    for (std::size_t j = 0; j < size; ++j) trace += static_cast<double>(work(j, j) * covariance()(j, j));
    return trace;
  }

  std::vector<Real> covariance_;
  std::vector<Real> precision_;
  std::vector<double> zeros_;
};

}  // namespace cavity::detail
