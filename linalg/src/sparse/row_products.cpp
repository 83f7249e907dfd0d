#include "sparse/row_products.hpp"

#include "cavity/linalg/elimination.hpp"
#include "sparse/factor.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t shortest_in_batch = 8;
constexpr std::size_t largest_batch = 256;

/// BLAS does about so many products in the time of one that is looked up.
constexpr std::size_t blas_gain = 32;

}  // namespace

/// Sorts the batch's columns, fills its panel, and clears its square.
template <class Real>
void RowProducts<Real>::gather_batch(const SparseRows& rows) {
  const std::size_t size = columns_.size();
  std::ranges::sort(columns_);
  for (std::uint32_t a = 0; a < size; ++a) local_[columns_[a]] = a;
  panel_.assign(size * members_.size(), 0);
  square_.assign(size * size, 0);
  for (std::size_t m = 0; m < members_.size(); ++m) {
    for (std::size_t p = rows.begin[members_[m]]; p < rows.begin[members_[m] + 1]; ++p) {
      panel_[local_[rows.columns[p]] + m * size] = rows.values[p];
    }
  }
}

/// Gives each row to single(row), or to batch() as one of members_.
template <class Real>
template <class Single, class Batch>
void RowProducts<Real>::for_rows(const SparseRows& rows, Single single, Batch batch) {
  std::size_t products = 0;
  const auto flush = [&] {
    if (products > 2 * columns_.size() * columns_.size()) {
      gather_batch(rows);
      batch();
    } else {
      for (const std::size_t r : members_) single(r);
    }
    members_.clear();
    columns_.clear();
    products = 0;
  };
  // What local_ held before does no harm, as columns_ has to confirm it.
  const auto is_new = [&](std::uint32_t j) {
    return local_[j] >= columns_.size() || columns_[local_[j]] != j;
  };
  members_.clear();
  columns_.clear();
  for (std::size_t r = 0; r < rows.size(); ++r) {
    const IndexSpan row = columns_of(rows, r);
    poller_.count(row.size() * row.size() + 4);
    if (!has_blas<Real> || row.size() < shortest_in_batch) {
      single(r);
      continue;
    }
    local_.resize(layout_.unknowns);
    const std::size_t size = columns_.size() + std::ranges::count_if(row, is_new);
    const std::size_t more = row.size() * row.size();
    if (members_.size() == largest_batch ||
        (members_.size() + 1) * size * size > blas_gain * (products + more)) {
      flush();
    }
    members_.push_back(r);
    products += more;
    for (const std::uint32_t j : row) {
      if (!is_new(j)) continue;
      local_[j] = columns_.size();
      columns_.push_back(j);
    }
  }
  flush();
}

template <class Real>
void RowProducts<Real>::add_squares(const SparseRows& rows, std::span<const double> weights,
                                    std::span<Real> values) {
  const auto single = [&](std::size_t r) {
    add_square(columns_of(rows, r), rows.values.data() + rows.begin[r], weights[r], values);
  };
  for_rows(rows, single, [&] {
    const std::size_t size = columns_.size();
    const Block<double> panel{panel_.data(), size};
    const Block<double> square{square_.data(), size};
    // Scale by the weights' roots, and bring the rows with positive ones to the left.
    std::size_t positive = 0;
    for (std::size_t m = 0; m < members_.size(); ++m) {
      const double weight = weights[members_[m]];
      const double root = std::sqrt(std::abs(weight));
      double* member = &panel(0, m);
      for (std::size_t a = 0; a < size; ++a) member[a] *= root;
      if (weight < 0) continue;
      if (positive < m) std::swap_ranges(member, member + size, &panel(0, positive));
      ++positive;
    }
    blas::add_square(square, 1, panel, blas::Transpose::no, size, positive);
    blas::add_square(square, -1, panel.at(0, positive), blas::Transpose::no, size,
                     members_.size() - positive);
    for (std::size_t a = 0; a < size; ++a) {
      layout_.for_pairs(columns_, a,
                        [&](std::size_t b, std::size_t place) { values[place] += square(b, a); });
    }
  });
}

// cᵀ·M·c = 2·cᵀ·H·c, where H is M's lower triangle with half its diagonal.
template <class Real>
void RowProducts<Real>::forms(const SparseRows& rows, std::span<const Real> values, std::span<Real> forms,
                              std::span<double> sizes) {
  deviations_.resize(layout_.unknowns);
  for (std::size_t j = 0; j < layout_.unknowns; ++j) {
    deviations_[j] = std::sqrt(magnitude(values[layout_.diagonal(j)]));
  }
  for (std::size_t r = 0; r < rows.size(); ++r) {
    double sum = 0;
    for (std::size_t p = rows.begin[r]; p < rows.begin[r + 1]; ++p) {
      sum += std::abs(rows.values[p]) * deviations_[rows.columns[p]];
    }
    sizes[r] = sum * sum;
  }
  const auto single = [&](std::size_t r) {
    const IndexSpan row = columns_of(rows, r);
    const double* c = rows.values.data() + rows.begin[r];
    Real half = 0;
    for (std::size_t a = 0; a < row.size(); ++a) {
      Real sum = 0;
      layout_.for_pairs(row, a, [&](std::size_t b, std::size_t place) {
        sum += values[place] * (b == a ? c[b] / 2 : c[b]);
      });
      half += sum * c[a];
    }
    forms[r] = half + half;
  };
  for_rows(rows, single, [&] {
    const std::size_t size = columns_.size();
    const Block<double> panel{panel_.data(), size};
    const Block<double> square{square_.data(), size};
    for (std::size_t a = 0; a < size; ++a) {
      layout_.for_pairs(columns_, a, [&](std::size_t b, std::size_t place) {
        square(b, a) = static_cast<double>(values[place]);
      });
      square(a, a) /= 2;
    }
    image_.assign(panel_.size(), 0);
    const Block<double> image{image_.data(), size};
    constexpr std::size_t strip = 96;  // By strips, most of the empty triangle is skipped.
    for (std::size_t a = 0; a < size; a += strip) {
      blas::add_product(image.at(a, 0), 2, square.at(a, a), blas::Transpose::no, panel.at(a, 0),
                        blas::Transpose::no, size - a, members_.size(), std::min(strip, size - a));
    }
    for (std::size_t m = 0; m < members_.size(); ++m) {
      forms[members_[m]] = std::transform_reduce(&panel(0, m), &panel(0, m) + size, &image(0, m), 0.0);
    }
  });
}

template class RowProducts<double>;
template class RowProducts<DoubleDouble>;

}  // namespace cavity::detail
