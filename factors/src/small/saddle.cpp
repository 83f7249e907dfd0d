#include "small/saddle.hpp"

#include <algorithm>
#include <cmath>

namespace cavity::detail {
namespace {

/// What is left of an entry, as a share of it, that is taken for rounding.
constexpr double data_rounding = 2e-14;
constexpr double own_rounding = 1e-28;

}  // namespace

/// M −= scale·r·rᵀ over the other remaining variables, for r the given row.
void Saddle::subtract_square(std::size_t row, DoubleDouble scale, std::span<const double> given) {
  for (std::size_t j = 0; j < size_; ++j) {
    if (j == row || !remains(j) || (*this)(j, row) == 0) continue;
    const DoubleDouble factor = scale * exact(j, row);
    for (std::size_t i = j; i < size_; ++i) {
      if (i == row || !remains(i) || (*this)(i, row) == 0) continue;
      const double before = std::max(std::abs((*this)(i, j)), i == j && i < given.size() ? given[i] : 0);
      const DoubleDouble after = exact(i, j) - factor * exact(i, row);
      // The last variable is the constant 1, whose entries are means and may be small by right.
      const bool cancelled = i + 1 < size_ && std::abs(static_cast<double>(after)) <=
                                                  (i < given.size() ? data_rounding : own_rounding) * before;
      set(i, j, cancelled ? 0 : after);
    }
  }
}

void Saddle::eliminate(std::size_t begin, std::size_t end, std::size_t given) {
  // A pivot is measured by its datum, or the square of a rounding error could revive one that has cancelled.
  const SmallBuffer<double, 64> diagonal(given);
  for (std::size_t k = 0; k < given; ++k) diagonal[k] = std::abs((*this)(k, k));
  for (std::size_t k = begin; k < end; ++k) {
    const double pivot = (*this)(k, k);
    if (!remains(k) || !(std::abs(pivot) > 1e-290)) continue;
    subtract_square(k, 1 / exact(k, k), {diagonal.data(), given});
    state_[k] = 1;
    negative_pivots_ += pivot < 0 ? 1 : 0;
  }
}

void Saddle::brace(std::size_t flat, std::size_t begin, std::size_t end) {
  // Scaled so that the square is no larger than the pivots that are there.
  double size = 0;
  double fallback = 0;
  for (std::size_t i = begin; i < end; ++i) {
    const double square = (*this)(i, flat) * (*this)(i, flat);
    if (!remains(i)) continue;
    if ((*this)(i, i) != 0) size += square / std::abs((*this)(i, i));
    fallback += square;
  }
  if (fallback > 0) subtract_square(flat, 1 / (size > 0 ? size : fallback), {});
}

double Saddle::log_determinant() const {
  double total = 0;
  for (std::size_t k = 0; k < size_; ++k) {
    if (!remains(k)) total += std::log(std::abs((*this)(k, k)));
  }
  return total;
}

}  // namespace cavity::detail
