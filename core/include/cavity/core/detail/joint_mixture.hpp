#pragma once

#include "cavity/core/matrix.hpp"

namespace cavity::detail {

/// The mean and covariance of a mixture, one component at a time. The weights are positive, on any scale.
class JointMixture {
 public:
  void add(const JointBelief& component, double weight) {
    total_ += weight;
    if (mixed_.mean.size() == 0) {
      mixed_ = component;
      return;
    }
    const double share = weight / total_;
    const Vector gap = component.mean - mixed_.mean;
    mixed_.mean += share * gap;
    mixed_.covariance = (1 - share) * (mixed_.covariance + share * gap.lazyProduct(gap.transpose())) +
                        share * component.covariance;
  }

  JointBelief take() { return std::move(mixed_); }

 private:
  JointBelief mixed_;
  double total_ = 0;
};

}  // namespace cavity::detail
