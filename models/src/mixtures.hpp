#pragma once

#include <cmath>

#include "cavity/models/likelihood.hpp"

/// What presets mix over the points of an integral. One point of any weight gives its own values back.
namespace cavity::detail {

/// The means and variances of many values, by Welford's updates.
class MomentMixture {
 public:
  void add(const Vector& mean, const Vector& variance, double weight) {
    if (!(weight > 0)) return;
    const bool is_first = total_ == 0;
    total_ += weight;
    if (is_first) {
      mean_ = mean;
      variance_ = variance;
      return;
    }
    const double share = weight / total_;
    for (Eigen::Index i = 0; i < mean.size(); ++i) {
      const double gap = mean[i] - mean_[i];
      // The rate of a count can overflow.
      const bool overflows = std::isinf(mean[i]) || std::isinf(mean_[i]);
      mean_[i] = overflows ? HUGE_VAL : mean_[i] + share * gap;
      variance_[i] =
          overflows ? HUGE_VAL : (1 - share) * (variance_[i] + share * gap * gap) + share * variance[i];
    }
  }

  const Vector& mean() const { return mean_; }
  const Vector& variance() const { return variance_; }

 private:
  Vector mean_;
  Vector variance_;
  double total_ = 0;
};

class PredictionMixture {
 public:
  void add(const Prediction& own, double weight) {
    latent_.add(own.mean, own.variance, weight);
    observation_.add(own.observation_mean, own.observation_variance, weight);
  }

  Prediction mixed() const {
    return {latent_.mean(), latent_.variance(), observation_.mean(), observation_.variance()};
  }

 private:
  MomentMixture latent_;
  MomentMixture observation_;
};

/// Leaving a row out changes the parameters' posterior too: 1 / p(row | others) is the mean, under the whole
/// posterior, of 1 / p(row | others, parameters). A score that is NaN at any point stays so.
class ScoreMixture {
 public:
  void add(const Vector& scores, double weight) {
    const Vector own = scores.array() - std::log(weight);
    const auto harmonic = [](double a, double b) {
      if (a == b) return a - std::log(2);
      return a < b ? a - std::log1p(std::exp(a - b)) : b - std::log1p(std::exp(b - a));
    };
    scores_ = scores_.size() == 0 ? own : Vector(scores_.binaryExpr(own, harmonic));
  }

  const Vector& scores() const { return scores_; }

 private:
  Vector scores_;
};

}  // namespace cavity::detail
