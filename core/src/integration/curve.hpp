#pragma once

#include <map>
#include <vector>

namespace cavity::detail {

/// A density on the line whose logarithm is linear between knots, and goes on so beyond them if it falls
/// there.
class Curve {
 public:
  Curve() = default;

  /// At least two knots, with finite values.
  explicit Curve(const std::map<double, double>& log_densities);

  double log_mass() const { return log_mass_; }

  /// Normalised.
  double log_density(double x) const;
  double quantile(double probability) const;

 private:
  std::vector<double> knots_;
  std::vector<double> logs_;
  std::vector<double> below_;
  double log_mass_ = 0;
};

}  // namespace cavity::detail
