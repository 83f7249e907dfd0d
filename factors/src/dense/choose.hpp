#pragma once

#include <cstdint>

#include "cavity/linalg/elimination.hpp"

namespace cavity::detail {

/// How a dense factor is given.
struct Shape {
  enum class Form : std::uint8_t {
    precision,    ///< exp(−‖y − A·x‖²/2).
    covariance,   ///< N(x; mean, covariance).
    functionals,  ///< z = A·x, with slots for both.
  };

  Form form;
  std::size_t slots;
  std::size_t observations = 0;  ///< The rows of A, where the wide form is on offer.
};

/// The first two are shortcuts: they work only in double, and a kernel that has left one never returns to it.
enum class Algorithm : std::uint8_t { wide, covariance_tree, precision_tree, tracker };

enum class Need : std::uint8_t {
  start,      ///< Nothing is in use yet.
  in_order,   ///< Messages in a known order, or the integral.
  any_order,  ///< Previews, the joint belief, or messages in no order.
  another,    ///< The algorithm in use has declined.
};

/// The algorithm that serves a need. For N slots and M observations:
///
///     algorithm        flops a sweep   declines when
///     wide             O(M²N)          its visits have no order, or it cannot integrate enough unknowns out
///     covariance_tree  7N³/9           its visits have no order, an input is negative, or digits are lost
///     precision_tree   7N³/9           its visits have no order
///     tracker          N³              a likelihood's belief does not normalise, where messages may yet exist
inline Algorithm choose(const Shape& shape, Need need, Algorithm in_use = {}) {
  if (need == Need::any_order || shape.form == Shape::Form::functionals) return Algorithm::tracker;
  if (shape.form == Shape::Form::covariance) {
    if (need == Need::in_order) return in_use;
    return need == Need::start && shape.slots >= blas_from ? Algorithm::covariance_tree : Algorithm::tracker;
  }
  if (need == Need::another)
    return in_use == Algorithm::precision_tree ? Algorithm::tracker : Algorithm::precision_tree;
  const bool is_wide =
      need == Need::in_order
          ? in_use == Algorithm::wide
          : shape.observations > 0 && shape.slots >= std::max<std::size_t>(4 * shape.observations, 256);
  return is_wide ? Algorithm::wide : Algorithm::precision_tree;
}

}  // namespace cavity::detail
