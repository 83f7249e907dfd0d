#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>

#include "cavity/core/variable.hpp"

/// Learning by expectation maximisation. After each sweep the engine asks every factor that shares a
/// parameter for a statistic, and sets the parameter to Σ sum / Σ weight. A factor takes part with
///
///     enum class Learn { scale, ... };
///     static constexpr std::array<std::string_view, N> learnable;   // their names, in that order
///     double& parameter(Learn which, std::size_t component);        // throws if there is no such one
///     Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
///
/// A factor with a state may leave out the last, and override FactorState::statistic().
///
/// A parameter that has a prior is integrated out instead. It needs none of this: see Graph::bind().
namespace cavity {

namespace detail {
class FactorBase;
}

/// A handle to a learnable parameter of a graph.
struct Parameter {
  std::uint32_t id = std::numeric_limits<std::uint32_t>::max();
  bool operator==(const Parameter&) const = default;
};

/// One side of a hyperprior that is flat in the middle. Whenever the factors' votes would take the parameter
/// past `value`, a vote of this weight for `value` joins them. Unlike a bound, data can outvote it.
struct SoftBound {
  double value = 0;
  double weight = 1;
};

struct ParameterInfo {
  std::string name;

  /// Where learning, or the search for the posterior, starts. In a result's graph, where it ended.
  double value = 0;

  /// Learning stays between these. A variance needs a lower bound if the data could drive it to zero.
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();

  std::optional<SoftBound> soft_lower{};
  std::optional<SoftBound> soft_upper{};
};

/// One factor's vote for the value sum / weight. The default abstains.
struct Statistic {
  double sum = 0;
  double weight = 0;

  /// False for a number that must take EM's own steps, such as one of several weights that keep their sum.
  bool paced = true;
};

/// How a parameter sets a number of a factor.
struct BindOptions {
  std::size_t component = 0;  ///< In a list. A matrix counts row by row.

  /// The parameter is raised to this first, so that a standard deviation can set a variance.
  double exponent = 1;

  /// And then multiplied by this.
  double multiplier = 1;
};

/// Which of a factor's own numbers a parameter stands for.
struct Binding {
  Parameter parameter;
  FactorId factor = 0;
  std::size_t which = 0;      ///< An index into the factor's `learnable`, and then into its other keys.
  std::size_t component = 0;  ///< Of a number that is one of a list.
  double exponent = 1;

  /// Finds a number that has no key.
  std::function<double&(detail::FactorBase&)> member{};
  double multiplier = 1;
};

}  // namespace cavity
