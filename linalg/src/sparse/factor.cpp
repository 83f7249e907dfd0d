#include "sparse/factor.hpp"

#include "sparse/kernels.hpp"

namespace cavity::detail {
namespace {

/// An anchor is exact, so a pivot below this share of its terms gets one while they last. Left alone, it
/// would make variances that are as many times too large, for the long borders to cancel.
constexpr double weak_pivot = 1e-5;

/// A pivot that should be zero gathers the rounding of all the rows that it depends on.
template <class Real>
constexpr double vanished_pivot = has_blas<Real> ? 1e-11 : 1e-24;

}  // namespace

/// Replaces a pivot, times its sign, by L's diagonal entry.
template <class Real>
bool SparseFactor<Real>::settle_pivot(std::uint32_t i, Real& pivot) {
  const auto value = static_cast<double>(pivot);
  const bool unknown = i < layout_.unknowns;
  if (unknown) culprit = i;
  if (!std::isfinite(value + gross[i])) return false;
  if (unknown) {
    const double least = anchors.size() < spare_ ? weak_pivot : vanished_pivot<Real>;
    if (anchors.size() < 2 * spare_ && value <= least * gross[i]) {
      const Real root = std::sqrt(gross[i] + 2 * std::abs(value));
      anchors.push_back({i, root});
      pivot += root * root;
      gross[i] += static_cast<double>(root * root);
    } else if (value <= lost_pivot<Real> * gross[i]) {
      return false;
    }
  } else if (scales_[i] > 0) {
    // The pivot is s plus a variance, so only rounding takes it below s.
    if (value < scales_[i]) pivot = scales_[i];
  } else if (value <= vanished_pivot<Real> * gross[i]) {
    dropped.push_back(i - layout_.unknowns);
    pivot = 1;
    reciprocals[i] = 0;
    return true;
  }
  using std::sqrt;
  pivot = sqrt(pivot);
  reciprocals[i] = Real(1) / pivot;
  return true;
}

template <class Real>
bool SparseFactor<Real>::eliminate_narrow(Square front, std::size_t count) {
  const auto [a, rows] = front;
  const auto add_to_gross = [&](std::size_t j, std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const auto entry = static_cast<double>(front.a(i, j));
      gross[front.rows[i]] += entry * entry;
    }
  };
  const std::size_t end = has_blas<Real> && count > 2 && rows.size() >= count + 8 ? count : rows.size();
  for (std::size_t j = 0; j < count; ++j) {
    if (!settle_pivot(rows[j], a(j, j))) return false;
    const Real reciprocal = reciprocals[rows[j]];
    for (std::size_t i = j + 1; i < end; ++i) a(i, j) *= reciprocal;
    for (std::size_t k = j + 1; k < count; ++k) subtract_multiple(&a(k, k), a(k, j), &a(k, j), end - k);
    if (!scales_.empty()) add_to_gross(j, j + 1, end);
  }
  if constexpr (has_blas<Real>) {
    if (end == rows.size()) return true;
    blas::solve_right(a, a.at(count, 0), rows.size() - count, count);
    for (std::size_t j = 0; j < count && !scales_.empty(); ++j) {
      if (reciprocals[rows[j]] == 0) std::fill_n(&a(count, j), rows.size() - count, 0.0);
      add_to_gross(j, count, rows.size());
    }
  }
  return true;
}

/// Cholesky's factorisation of the first `count` columns, which leaves the others as they are.
template <class Real>
bool SparseFactor<Real>::eliminate(Square front, std::size_t count) {
  if (count <= narrow_panel) return eliminate_narrow(front, count);
  const std::size_t half = (count / 2 + 7) / 8 * 8;
  if (!eliminate(front, half)) return false;
  update(front, half, count, 1);
  return eliminate(front.from(half), count - half);
}

/// Takes sign·l·lᵀ from the columns between `count` and `end`, for each of the first `count` columns l.
template <class Real>
void SparseFactor<Real>::update(Square front, std::size_t count, std::size_t end, double sign) {
  const Block<Real> a = front.a;
  const std::size_t height = front.rows.size();
  if (end == count) return;
  if constexpr (has_blas<Real>) {
    if (suits_blas(height - count, count)) {
      blas::add_square(a.at(count, count), -sign, a.at(count, 0), blas::Transpose::no, end - count, count);
      if (end < height) {
        blas::add_product(a.at(end, count), -sign, a.at(end, 0), blas::Transpose::no, a.at(count, 0),
                          blas::Transpose::yes, height - end, end - count, count);
      }
      return poller_.count(height * (end - count) * count / 16);
    }
  }
  for (std::size_t k = count; k < end; ++k) {
    for (std::size_t j = 0; j < count; ++j) {
      subtract_multiple(&a(k, k), sign > 0 ? a(k, j) : -a(k, j), &a(k, j), height - k);
    }
    poller_.count(count * (height - k));
  }
}

/// Adds a front's Schur complement to its parent.
template <class Real>
void SparseFactor<Real>::pass_up(std::size_t f) {
  const Front& front = layout_.fronts[f];
  const auto [a, rows] = square(f);
  const Block<Real> parent = square(front.parent).a;
  if (front.first_child) std::fill_n(parent.data, parent.stride * parent.stride, Real(0));
  const std::uint32_t* to = &layout_.in_parent[layout_.rows.begin[f]];
  for (std::size_t j = front.width; j < rows.size(); ++j) {
    Real* column = &parent(0, to[j]);
    for (std::size_t i = j; i < rows.size(); ++i) column[to[i]] += a(i, j);
  }
}

template <class Real>
bool SparseFactor<Real>::factorise(std::span<const Real> values, std::span<const double> scales,
                                   std::size_t spare) {
  scales_ = scales;
  spare_ = spare;
  factor_.resize(layout_.factor_size);
  work_.resize(layout_.work_size);
  scratch_.resize(has_blas<Real> ? (layout_.tallest + widest_panel) * widest_panel : layout_.tallest);
  reciprocals.resize(layout_.size());
  gross.resize(layout_.size());
  anchors.clear();
  dropped.clear();
  for (std::size_t i = 0; i < gross.size(); ++i) {
    gross[i] = std::max(magnitude(values[layout_.diagonal(i)]), scales.empty() ? 0 : scales[i]);
  }
  for (std::size_t f = 0; f < layout_.fronts.size(); ++f) {
    const Front& front = layout_.fronts[f];
    const Square whole = square(f);
    const std::size_t height = whole.rows.size();
    if (front.leaf) std::fill_n(whole.a.data, height * height, Real(0));
    for (std::size_t p = layout_.entries.begin[f]; p < layout_.entries.begin[f + 1]; ++p) {
      whole.a.data[layout_.in_front[p]] += values[layout_.entries.items[p]];
    }
    if (!eliminate(whole, front.unknowns)) return false;
    update(whole, front.unknowns, height, 1);
    if (const std::size_t count = front.width - front.unknowns; count > 0) {
      const Square rest = whole.from(front.unknowns);
      for (std::size_t j = 0; j < count; ++j) {
        for (std::size_t i = j; i < rest.rows.size(); ++i) rest.a(i, j) = -rest.a(i, j);
      }
      if (!eliminate(rest, count)) return false;
      update(rest, count, rest.rows.size(), -1);
    }
    std::copy_n(whole.a.data, height * front.width, &factor_[front.factor]);
    if (front.parent != no_index) pass_up(f);
    poller_.count(height * height + 32);
  }
  std::ranges::sort(dropped);
  return true;
}

template <class Real>
void SparseFactor<Real>::solve_lower(std::span<Real> x) const {
  Real* part = scratch_.data();
  for (std::size_t f = 0; f < layout_.fronts.size(); ++f) {
    const IndexSpan rows = layout_.rows[f];
    const Block<const Real> l = columns(f);
    for (std::size_t i = 0; i < rows.size(); ++i) part[i] = x[rows[i]];
    for (std::size_t j = 0; j < layout_.fronts[f].width; ++j) {
      part[j] *= reciprocals[rows[j]];
      subtract_multiple(part + j + 1, part[j], &l(j, j) + 1, rows.size() - j - 1);
    }
    for (std::size_t i = 0; i < rows.size(); ++i) x[rows[i]] = part[i];
  }
  for (Real& multiplier : x.subspan(layout_.unknowns)) multiplier = -multiplier;
}

template <class Real>
void SparseFactor<Real>::solve_upper(std::span<Real> x) const {
  Real* part = scratch_.data();
  for (std::size_t f = layout_.fronts.size(); f-- > 0;) {
    const IndexSpan rows = layout_.rows[f];
    const Block<const Real> l = columns(f);
    for (std::size_t i = 0; i < rows.size(); ++i) part[i] = x[rows[i]];
    for (std::size_t j = layout_.fronts[f].width; j-- > 0;) {
      part[j] = (part[j] - dot(part + j + 1, &l(j, j) + 1, rows.size() - j - 1)) * reciprocals[rows[j]];
      x[rows[j]] = part[j];
    }
  }
}

template <class Real>
void SparseFactor<Real>::multiply(std::span<Real> x) const {
  for (std::size_t f = layout_.fronts.size(); f-- > 0;) {
    const IndexSpan rows = layout_.rows[f];
    const Block<const Real> l = columns(f);
    for (std::size_t j = layout_.fronts[f].width; j-- > 0;) {
      const Real value = std::exchange(x[rows[j]], Real(0));
      for (std::size_t i = j; i < rows.size(); ++i) x[rows[i]] += l(i, j) * value;
    }
  }
}

template class SparseFactor<double>;
template class SparseFactor<DoubleDouble>;

}  // namespace cavity::detail
