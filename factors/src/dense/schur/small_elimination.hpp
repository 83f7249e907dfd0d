#pragma once

#include <array>
#include <utility>

#include "dense/quadratic.hpp"

/// The Schur tree's step on a few variables, where a loop costs more than its arithmetic. The number of
/// variables eliminated is known to the compiler, and nothing is copied first.
namespace cavity::detail {

inline constexpr std::size_t most_small_pivots = 8;

/// The variables of a quadratic, of which `eliminated` are at the front or at the back. At most one more is
/// kept.
struct Split {
  Block<const double> matrix;  ///< The lower triangle.
  const double* linear;
  std::size_t linear_step;
  std::size_t eliminated;
  std::size_t kept;
  bool keeps_front;
};

using Two [[gnu::vector_size(16)]] = double;

template <std::size_t count>
Two two_from(const double (&values)[count], std::size_t k) {
  return Two{values[k], k + 1 < count ? values[k + 1] : 0};
}

/// Leaves in `work` what eliminate() would, with the eliminated variables first and the linear term as a last
/// row, except that each pivot's column is not divided by its root. `slots` are the eliminated variables'.
template <std::size_t count>
Pivots eliminate_small(const Split& split, const Quadratic<double>& quadratic, const std::uint32_t* slots,
                       Block<double> work) {
  const std::size_t first = split.keeps_front ? split.kept : 0;
  const std::size_t first_kept = split.keeps_front ? 0 : count;
  double multiples[count][count];
  double inverses[count];
  double row[count];
  double scaled[count];
  // Takes the first `pivots` pivots out of `row`, which is number i.
  const auto reduce = [&](std::size_t i, std::size_t pivots) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < pivots; ++k) {
#pragma GCC unroll 8
      for (std::size_t t = 0; t < k; ++t) row[k] -= row[t] * multiples[k][t];
      work(i, k) = row[k];
      scaled[k] = row[k] * inverses[k];
    }
  };
#pragma GCC unroll 8
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < i; ++k) row[k] = split.matrix(first + i, first + k);
    reduce(i, i);
    double pivot = split.matrix(first + i, first + i) + quadratic.inputs[slots[i]].precision;
    for (std::size_t k = 0; k < i; ++k) pivot -= row[k] * (multiples[i][k] = scaled[k]);
    const Pivots state = classify(pivot, quadratic.threshold(slots[i]));
    if (state != Pivots::definite) return state;
    work(i, i) = pivot;
    inverses[i] = 1 / pivot;
  }

  // The kept rows again, each in one run, so that their products take two pivots at a time.
  constexpr std::size_t pairs = (count + 1) / 2;
  Two rows[count + 2][pairs];
  const auto update = [&](std::size_t i, const double* from, std::size_t step, std::size_t length) {
    reduce(count + i, count);
    Two factors[pairs];
    for (std::size_t k = 0; k < count; k += 2) {
      rows[i][k / 2] = two_from(row, k);
      factors[k / 2] = two_from(scaled, k);
    }
    double* to = &work(count + i, count);
    const auto* const end = rows + length;
#pragma GCC unroll 1
    for (const auto* other = rows; other != end; ++other, from += step, to += work.stride) {
      Two sum = factors[0] * (*other)[0];
      for (std::size_t k = 1; k < pairs; ++k) sum += factors[k] * (*other)[k];
      *to = *from - (count > 1 ? sum[0] + sum[1] : sum[0]);
    }
  };
  const std::size_t stride = split.matrix.stride;
  const double* cross = split.keeps_front ? &split.matrix(first, 0) : &split.matrix(count, 0);
  const auto [along, across] =
      split.keeps_front ? std::pair(std::size_t{1}, stride) : std::pair(stride, std::size_t{1});
#pragma GCC unroll 1
  for (std::size_t i = 0; i < split.kept; ++i, cross += across) {
    for (std::size_t k = 0; k < count; ++k) row[k] = cross[k * along];
    update(i, &split.matrix(first_kept + i, first_kept), stride, i + 1);
  }
  for (std::size_t k = 0; k < count; ++k)
    row[k] = split.linear[(first + k) * split.linear_step] + quadratic.inputs[slots[k]].precision_mean;
  update(split.kept, split.linear + first_kept * split.linear_step, split.linear_step, split.kept);
  return Pivots::definite;
}

inline Pivots eliminate_small(const Split& split, const Quadratic<double>& quadratic,
                              const std::uint32_t* slots, Block<double> work) {
  static constexpr auto versions = []<std::size_t... k>(std::index_sequence<k...>) {
    return std::array{&eliminate_small<k + 1>...};
  }(std::make_index_sequence<most_small_pivots>{});
  return versions[split.eliminated - 1](split, quadratic, slots, work);
}

}  // namespace cavity::detail
