#include "integration/axis.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "cavity/core/detail/require.hpp"
#include "graph/binding.hpp"

namespace cavity::detail {
namespace {

/// Just inside a finite bound, or far towards an infinite one.
double toward(double inside, double bound) {
  if (std::isinf(bound)) return inside + std::copysign(1e9 * (1 + std::abs(inside)), bound);
  const double near = std::lerp(bound, inside, 1e-12);
  return near == bound ? std::nextafter(bound, inside) : near;
}

}  // namespace

Axis::Axis(const Graph& graph, Parameter parameter)
    : parameter_(parameter),
      name_(graph.parameters()[parameter.id].name),
      density_(*graph.prior(parameter)),
      lower_(graph.parameters()[parameter.id].lower),
      upper_(graph.parameters()[parameter.id].upper) {
  const double inside = find_inside(graph.parameters()[parameter.id].value);
  const double lower = find_edge(inside, lower_);
  upper_ = find_edge(inside, upper_);
  lower_ = lower;
  const bool is_on_edge = !std::isfinite(place(inside));
  peak_ = start_ = is_on_edge ? 0 : place(inside);
  trace_prior();
  if (is_on_edge || inside != graph.parameters()[parameter.id].value) start_ = peak_;
  require_range(graph, value(start_));
}

double Axis::value(double place) const {
  if (!is_bounded()) return place;
  if (std::isinf(upper_)) return lower_ + std::exp(place);
  if (std::isinf(lower_)) return upper_ - std::exp(-place);
  const double part = (upper_ - lower_) / (1 + std::exp(std::abs(place)));
  return place < 0 ? lower_ + part : upper_ - part;
}

double Axis::place(double value) const {
  if (!is_bounded()) return value;
  return (std::isinf(lower_) ? 0 : std::log(value - lower_)) -
         (std::isinf(upper_) ? 0 : std::log(upper_ - value));
}

double Axis::log_jacobian(double place) const {
  if (!is_bounded()) return 0;
  if (std::isinf(lower_) || std::isinf(upper_)) return std::isinf(upper_) ? place : -place;
  return std::log(upper_ - lower_) - std::abs(place) - 2 * std::log1p(std::exp(-std::abs(place)));
}

double Axis::log_density(double value) const {
  if (!(value > lower_ && value < upper_)) return -HUGE_VAL;
  const double found = density_.model().log_density(value).value_or(NAN);
  if (found < HUGE_VAL) return found;
  throw InvalidArgument(
      fmt::format("parameter {}: the log density of its prior is {} at {}", name_, found, value));
}

double Axis::log_weight(double place) const {
  const double found = log_density(value(place));
  return found == -HUGE_VAL ? found : found + log_jacobian(place);
}

double Axis::find_inside(double value) const {
  const std::optional<Tilted> own =
      density_.is_scalar() && !(log_density(value) > -HUGE_VAL) ? density_.tilted({}) : std::nullopt;
  for (const double tried : {value, own ? own->mean() : value, std::midpoint(lower_, upper_), lower_ + 0.5,
                             upper_ - 0.5, 0.5, -0.5}) {
    if (log_density(tried) > -HUGE_VAL) return tried;
  }
  throw InvalidArgument(
      fmt::format("parameter {}: its {} prior has no weight at its value, {}, and none was found "
                  "between its bounds",
                  name_, density_.name(), value));
}

/// Where the prior ends, if that is before the bound.
double Axis::find_edge(double inside, double bound) const {
  double outside = toward(inside, bound);
  if (log_density(outside) > -HUGE_VAL) return bound;
  if (inside * outside < 0 && log_density(0) == -HUGE_VAL && log_density(1e-300 * inside) > -HUGE_VAL)
    return 0;
  for (int halving = 0; halving < 200; ++halving) {
    const double middle = std::midpoint(inside, outside);
    (log_density(middle) > -HUGE_VAL ? inside : outside) = middle;
  }
  return std::abs(inside) < 1e-40 ? 0 : inside;
}

/// Climbs to the peak, and walks down each side in steps that follow the fall, whatever the units.
void Axis::trace_prior() {
  const auto refuse = [&] {
    return InvalidArgument(
        fmt::format("parameter {}: its {} prior does not integrate between {} and {}; give it bounds, "
                    "or a prior that does",
                    name_, density_.name(), lower_, upper_));
  };
  double top = log_weight(peak_);
  double step = 1;
  for (int k = 0; k < 3000 && peak_ + step != peak_; ++k) {
    const double found = log_weight(peak_ + step);
    if (found > top) peak_ += step;
    step *= found > top ? 2 : -0.6;
    top = std::max(top, found);
  }
  std::map<double, double> knots{{peak_, top}};
  for (const double side : {-1, 1}) {
    double last = top;
    double slope = 0;
    step = 1e-14 * std::abs(peak_) + 1e-100;
    for (double at = peak_; last > top - 30;) {
      const double next = at + side * step;
      const double found = log_weight(next);
      if (found == -HUGE_VAL || std::abs(next) > (is_bounded() ? 600 : 1e150)) {
        // The line has run out of doubles, or the prior has an end.
        const double end = value(next);
        if (!(slope > 1e-12) && (std::abs(next) > (is_bounded() ? 600 : 1e150) || std::isinf(end)))
          throw refuse();
        break;
      }
      knots[next] = found;
      const double fall = std::abs(last - found);
      slope = (last - found) / step;
      step *= std::clamp(0.02 / (fall + 1e-300), 0.5, fall < 1e-7 ? 2 : 1.05);
      step = std::max(std::min(step, is_bounded() ? 1 : HUGE_VAL), 1e-14 * std::abs(next));
      at = next;
      last = found;
    }
  }
  if (knots.size() < 3) throw refuse();
  prior_ = Curve(knots);
}

void Axis::require_range(const Graph& graph, double inside) const {
  std::map<FactorId, std::vector<const Binding*>> uses;
  for (const Binding& binding : graph.bindings()) {
    if (binding.parameter == parameter_) uses[binding.factor].push_back(&binding);
  }
  for (const auto& [id, bindings] : uses) {
    const auto trial = graph.factor(id).model().clone();
    for (const double bound : {lower_, upper_}) {
      try {
        for (const Binding* binding : bindings) {
          set_bound_number(*binding, *trial, toward(inside, bound));
          require("binding", "the parameter's power", bound_number(*binding, *trial), Domain::finite);
        }
        trial->revalidate();
      } catch (const InvalidArgument& error) {
        throw InvalidArgument(
            fmt::format("parameter {} ranges from {} to {}, which {} cannot take, so give it narrower "
                        "bounds: {}",
                        name_, lower_, upper_, graph.describe(id), error.what()));
      }
    }
  }
}

std::vector<Axis> axes_of(const Graph& graph) {
  std::vector<Axis> axes;
  for (std::uint32_t id = 0; id < graph.parameters().size(); ++id) {
    if (graph.prior({id}) != nullptr) axes.emplace_back(graph, Parameter{id});
  }
  return axes;
}

}  // namespace cavity::detail
