#pragma once

#include <optional>
#include <span>

#include "dense/design.hpp"

namespace cavity::detail {

/// The least noise under which a likelihood's inputs still count.
///
/// Call an unknown's *reach* the variance that its input gives the observations: its column's largest square
/// over the input's precision. Where columns are dependent, as in any wide matrix, only the inputs part them.
/// In the joint precision those are noise / reach of the matrix's own term, so with next to no noise they
/// vanish even in 31 digits.
///
/// But the answer has a limit as the noise falls, and is that close to it. So the columns are taken in order
/// of falling reach, and the first that depends on those before it gives the *level*. If the noise is below
/// 1e-22 of that, each row's is raised to 1e-22 of the variance that the inputs give the row, with no reach
/// counted above the level. That leaves the inputs nine digits, and moves the answer by less.
///
/// Nor can an observation be met more closely than its own rounding, which dependent columns would otherwise
/// have to explain. So where they reach beyond the noise, no row's is left below 1e-29 of its square.
class NoiseFloor {
 public:
  /// The variance for each whitened row, or nothing if `noise` will do for all. The inputs are raised to the
  /// power `noise`, as a kernel holds them. Small changes to them seldom change the answer.
  std::optional<Vector> operator()(const Design& design, const Vector& observations,
                                   std::span<const Gaussian> inputs, double noise);

 private:
  std::optional<bool> has_full_rank_;
};

}  // namespace cavity::detail
