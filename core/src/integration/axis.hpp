#pragma once

#include <vector>

#include "cavity/core/graph.hpp"
#include "integration/curve.hpp"

namespace cavity::detail {

/// A parameter with a prior, mapped from the whole real line onto its range: by an exponential if that has
/// one end, and by the logistic function if two. The range is where its bounds and its prior both allow it.
class Axis {
 public:
  /// Throws InvalidArgument if the prior does not integrate there, or a factor could not take all of the
  /// range.
  Axis(const Graph& graph, Parameter parameter);

  Parameter parameter() const { return parameter_; }
  const std::string& name() const { return name_; }
  bool is_bounded() const { return std::isfinite(lower_) || std::isfinite(upper_); }

  double value(double place) const;
  double place(double value) const;
  double log_jacobian(double place) const;

  /// Of the place, normalised.
  double log_prior(double place) const { return log_weight(place) - prior_.log_mass(); }
  double top_log_prior() const { return log_prior(peak_); }
  double prior_quantile(double probability) const { return prior_.quantile(probability); }

  /// Where the search may begin: at the parameter's own value, and where its prior is highest.
  double start() const { return start_; }
  double peak() const { return peak_; }

 private:
  double log_density(double value) const;
  double log_weight(double place) const;
  double find_inside(double value) const;
  double find_edge(double inside, double bound) const;
  void trace_prior();
  void require_range(const Graph& graph, double inside) const;

  Parameter parameter_;
  std::string name_;
  AnyFactor density_;
  double lower_;
  double upper_;
  double start_ = 0;
  double peak_ = 0;
  Curve prior_;
};

/// Of each parameter that has a prior.
std::vector<Axis> axes_of(const Graph& graph);

}  // namespace cavity::detail
