#pragma once

#include <boost/container/static_vector.hpp>
#include <cmath>
#include <optional>

#include "scalar/quadrature.hpp"

namespace cavity::detail {

struct Point {
  double x;
  double log_factor;  ///< In a scan, NaN where the function failed.

  bool failed() const { return std::isnan(log_factor); }
  bool is_finite() const { return log_factor > -infinity; }
};

/// Three points in order, of which the middle one is the highest.
struct Bracket {
  Point left;
  Point top;
  Point right;
};

/// The logarithm of factor × cavity, and the search for its modes. Its values are only ever compared, because
/// a cavity far from its mean has no useful absolute value.
class LogTilted {
 public:
  using Samples = boost::container::static_vector<Point, 1280>;

  LogTilted(const Integrand& integrand, const Gaussian& cavity) : integrand_(integrand), cavity_(cavity) {}

  const Integrand& integrand() const { return integrand_; }
  const Gaussian& cavity() const { return cavity_; }

  Point at(double x) const;

  /// log (density at a / density at b).
  double log_ratio(const Point& a, const Point& b) const {
    if (a.log_factor == -infinity) return b.log_factor == -infinity ? 0 : -infinity;
    if (b.log_factor == -infinity) return infinity;
    return a.log_factor - b.log_factor + cavity_.log_ratio(a.x, b.x);
  }

  /// Walks uphill in doubling steps. Nothing if the density never falls again.
  std::optional<Bracket> bracket_mode(Point start, double step) const;

  /// Golden-section search, until the log density at both ends is within 1 of the top's, or an end lies
  /// outside the support and the other is nearly level. The bracket's width is then about that of the mode.
  Bracket refine(Bracket bracket) const;

  /// Points in order: a grid over the cavity, and geometric grids from the landmarks and the bounds. `wide`
  /// makes the grids span 36 orders of magnitude, as is always done for an improper cavity. It throws
  /// nothing for a point where the function fails, since that may not matter.
  void scan(Samples& samples, bool wide) const;

 private:
  Point probe(double x) const;
  void add_geometric_grid(Samples& samples, double centre, bool wide) const;

  const Integrand& integrand_;
  Gaussian cavity_;
};

}  // namespace cavity::detail
