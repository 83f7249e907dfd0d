#pragma once

#include "cavity/core/vector_gaussian.hpp"
#include "plan/block.hpp"

namespace cavity::detail {

/// A factor that has tilted_jointly(), as a factor on one vector of its variables.
struct JointSite {
  static constexpr std::string_view name = "joint site";
  using Families = std::tuple<VectorGaussian>;

  const FactorSource* source;
  FactorId id;

  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

}  // namespace cavity::detail
