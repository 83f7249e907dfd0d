#pragma once

#include <boost/container/small_vector.hpp>
#include <optional>

#include "cavity/factors/priors.hpp"
#include "scalar/pieces.hpp"

namespace cavity::detail {

/// Where a scalar factor lives and has its features. For a factor that is not built in: anywhere, and near
/// zero.
struct Support {
  double lower = -infinity;
  double upper = infinity;
  boost::container::small_vector<double, 8> landmarks;
  double scale = 1;
};

Support support_of(const AnyFactor& factor);

double log_density_without_atoms(const Mixture& mixture, double x);

/// Nothing for a factor that has no log_density(), or has point masses.
std::optional<double> log_density_of(const AnyFactor& factor, double x);

}  // namespace cavity::detail
