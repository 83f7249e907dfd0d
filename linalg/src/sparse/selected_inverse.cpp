#include "sparse/factor.hpp"
#include "sparse/kernels.hpp"

namespace cavity::detail {

// Takahashi's recurrence. Split the columns into the first few and the rest, whose part Z₂₂ of the inverse is
// known. With Y = L₂₁·L₁₁⁻¹, Z₂₁ = −Z₂₂·Y and Z₁₁ = sign·L₁₁⁻ᵀ·L₁₁⁻¹ − Yᵀ·Z₂₁. Only the rows of the front
// enter, and its matrix holds both triangles of Z.
template <class Real>
void SparseFactor<Real>::invert_column(Square front, const Real* column, double sign) {
  const auto [z, rows] = front;
  const std::size_t below = rows.size() - 1;
  const Real reciprocal = reciprocals[rows[0]];
  Real* y = scratch_.data();
  for (std::size_t i = 0; i < below; ++i) y[i] = column[i + 1] * reciprocal;
  Real diagonal = (sign > 0 ? reciprocal : -reciprocal) * reciprocal;
  for (std::size_t i = 1; i <= below; ++i) {
    const Real product = dot(&z(1, i), y, below);
    z(i, 0) = z(0, i) = -product;
    diagonal += y[i - 1] * product;
  }
  z(0, 0) = diagonal;
  poller_.count(below * below);
}

template <class Real>
void SparseFactor<Real>::invert_panel(Square front, Block<const Real> l, std::size_t count, double sign) {
  if constexpr (has_blas<Real>) {
    const auto [z, rows] = front;
    const std::size_t below = rows.size() - count;
    const Block<double> inverse{scratch_.data(), count};
    const Block<double> y{scratch_.data() + count * count, below};
    std::fill_n(scratch_.data(), rows.size() * count, 0.0);
    for (std::size_t j = 0; j < count; ++j) {
      std::fill_n(&z(0, j), rows.size(), 0.0);
      inverse(j, j) = 1;
      for (std::size_t k = j; k < count; ++k) {
        inverse(k, j) *= reciprocals[rows[k]];
        subtract_multiple(&inverse(k, j) + 1, inverse(k, j), &l(k, k) + 1, count - k - 1);
      }
    }
    using enum blas::Transpose;
    blas::add_product(z, sign, inverse, yes, inverse, no, count, count, count);
    if (below > 0) {
      blas::add_product(y, 1, l.at(count, 0), no, inverse, no, below, count, count);
      blas::add_product(z.at(count, 0), -1, z.at(count, count), no, y, no, below, count, below);
      blas::add_product(z, -1, y, yes, z.at(count, 0), no, count, count, below);
    }
    for (std::size_t i = 1; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < std::min(i, count); ++j) z(j, i) = z(i, j);
    }
    poller_.count(rows.size() * rows.size() * count / 16);
  }
}

template <class Real>
void SparseFactor<Real>::invert_columns(std::size_t f, std::size_t begin, std::size_t end, double sign) {
  const Square whole = square(f);
  const std::size_t height = whole.rows.size();
  const std::size_t panel = std::clamp(height / 64 * 8, narrow_panel, widest_panel);
  while (end > begin) {
    std::size_t count = std::min(panel, end - begin);
    if (!has_blas<Real> || !suits_blas(height - end + count, count)) count = 1;
    end -= count;
    if (count > 1) {
      invert_panel(whole.from(end), columns(f).at(end, end), count, sign);
    } else {
      invert_column(whole.from(end), &columns(f)(end, end), sign);
    }
  }
}

template <class Real>
void SparseFactor<Real>::invert(std::span<Real> inverse) {
  for (std::size_t f = layout_.fronts.size(); f-- > 0;) {
    const Front& front = layout_.fronts[f];
    const auto [z, rows] = square(f);
    const std::uint32_t* from = &layout_.in_parent[layout_.rows.begin[f]];
    for (std::size_t j = front.width; j < rows.size(); ++j) {
      const Real* column = &square(front.parent).a(0, from[j]);
      for (std::size_t i = front.width; i < rows.size(); ++i) z(i, j) = column[from[i]];
    }
    invert_columns(f, front.unknowns, front.width, -1);
    invert_columns(f, 0, front.unknowns, 1);
    for (std::size_t p = layout_.entries.begin[f]; p < layout_.entries.begin[f + 1]; ++p) {
      inverse[layout_.entries.items[p]] = z.data[layout_.in_front[p]];
    }
    poller_.count(rows.size() * rows.size() + 32);
  }
}

template void SparseFactor<double>::invert(std::span<double> inverse);
template void SparseFactor<DoubleDouble>::invert(std::span<DoubleDouble> inverse);

}  // namespace cavity::detail
