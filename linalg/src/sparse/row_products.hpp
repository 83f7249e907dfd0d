#pragma once

#include "sparse/layout.hpp"

namespace cavity::detail {

/// Products of rows with a symmetric matrix on the pattern. A short row looks its entries up. In double, long
/// rows that share most of their columns are gathered into dense batches for BLAS.
template <class Real>
class RowProducts {
 public:
  RowProducts(const SparseLayout& layout, Poller& poller) : layout_(layout), poller_(poller) {}

  /// values += weight·c·cᵀ, where c has these columns and coefficients.
  template <class Coefficient>
  void add_square(IndexSpan columns, const Coefficient* c, double weight, std::span<Real> values) const {
    for (std::size_t a = 0; a < columns.size(); ++a) {
      const Real scaled = Real(weight) * c[a];
      layout_.for_pairs(columns, a,
                        [&](std::size_t b, std::size_t place) { values[place] += scaled * c[b]; });
    }
  }

  void add_squares(const SparseRows& rows, std::span<const double> weights, std::span<Real> values);
  void forms(const SparseRows& rows, std::span<const Real> values, std::span<Real> forms,
             std::span<double> sizes);

 private:
  template <class Single, class Batch>
  void for_rows(const SparseRows& rows, Single single, Batch batch);
  void gather_batch(const SparseRows& rows);

  const SparseLayout& layout_;
  Poller& poller_;
  std::vector<std::size_t> members_;  ///< The batch's rows.
  Indices columns_;                   ///< The union of their columns.
  Indices local_;                     ///< Each unknown's place in columns_, if it is there.
  std::vector<double> panel_;         ///< One member in each column.
  std::vector<double> square_;
  std::vector<double> image_;
  std::vector<double> deviations_;
};

}  // namespace cavity::detail
