#include "dense/schur/schur_tree.hpp"

#include <algorithm>
#include <bit>

#include "dense/schur/small_elimination.hpp"

namespace cavity::detail {
namespace {

/// Columns a power of two apart would fight for the same cache sets.
std::size_t padded(std::size_t rows) { return rows < 64 ? rows : (rows + 7) / 16 * 16 + 8; }

template <class Real>
void copy_transposed(Block<const Real> from, Block<Real> to, std::size_t rows, std::size_t columns) {
  constexpr std::size_t tile = 64;
  for (std::size_t top = 0; top < rows; top += tile) {
    for (std::size_t j = 0; j < columns; ++j) {
      for (std::size_t i = top; i < std::min(rows, top + tile); ++i) to(i, j) = from(j, i);
    }
  }
}

}  // namespace

template <class Real>
SchurTree<Real>::SchurTree(const Quadratic<Real>& quadratic, const Order& order)
    : quadratic_(quadratic),
      order_(order),
      slots_(order.slots()),
      positions_(order.positions()),
      rows_(quadratic.size()),
      thresholds_(quadratic.size()),
      path_(std::bit_width(quadratic.size() - 1) + 1),
      most_cubes_(20 * quadratic.size() * quadratic.size() * quadratic.size() / 3) {
  path_.front().end = quadratic.size();
  std::size_t total = 0;
  for (std::size_t n = quadratic.size(); n > 1; n = (n + 1) / 2) total += padded(n + 1) * (n + 1);
  storage_.resize(total);
  Real* next = storage_.data();
  for (std::size_t n = quadratic.size(), level = 1; n > 1; n = (n + 1) / 2, ++level) {
    path_[level].work = {next, padded(n + 1)};
    next += padded(n + 1) * (n + 1);
  }
}

template <class Real>
void SchurTree<Real>::copy_root(const Node& child) {
  const std::size_t n = slots_.size();
  std::rotate_copy(slots_.begin(), slots_.begin() + static_cast<std::ptrdiff_t>(child.eliminated_begin),
                   slots_.end(), rows_.begin());
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = j; i < n; ++i) {
      child.work(i, j) = quadratic_.is_mirrored || rows_[i] > rows_[j] ? quadratic_.gram(rows_[i], rows_[j])
                                                                       : quadratic_.gram(rows_[j], rows_[i]);
    }
    child.work(n, j) = quadratic_.linear[rows_[j]];
  }
}

/// `swapped` puts the second half first. The elements of `linear` lie `step` apart.
template <class Real>
void SchurTree<Real>::copy_in_order(Block<const Real> from, const Real* linear, std::size_t step,
                                    bool swapped, const Node& child) {
  const std::size_t n = child.size() + child.eliminated;
  const auto copy_triangle = [&](std::size_t source, std::size_t target, std::size_t size) {
    for (std::size_t j = 0; j < size; ++j) {
      for (std::size_t i = j; i < size; ++i)
        child.work(target + i, target + j) = from(source + i, source + j);
      child.work(n, target + j) = linear[(source + j) * step];
    }
  };
  if (!swapped) return copy_triangle(0, 0, n);
  copy_triangle(child.size(), 0, child.eliminated);
  copy_triangle(0, child.eliminated, child.size());
  copy_transposed(from.at(child.size(), 0), child.work.at(child.eliminated, 0), child.size(),
                  child.eliminated);
}

template <class Real>
void SchurTree<Real>::descend(std::size_t position) {
  const Node& parent = path_[depth_];
  Node& child = path_[depth_ + 1];
  const std::size_t n = parent.size();
  const std::size_t middle = parent.begin + (n + 1) / 2;
  const bool first_half = position < middle;
  child.begin = first_half ? parent.begin : middle;
  child.end = first_half ? middle : parent.end;
  child.eliminated_begin = first_half ? middle : parent.begin;
  child.eliminated = n - child.size();

  cubes_ += n * n * n;

  const bool is_root = depth_++ == 0;
  const Block<const Real> from = is_root ? quadratic_.gram : parent.quadratic();
  const Real* linear = is_root ? quadratic_.linear : &from(n, 0);
  const std::size_t step = is_root ? 1 : from.stride;
  const bool in_order = !is_root || order_.is_by_number();
  if constexpr (has_blas<Real>) {
    child.has_roots = !in_order || child.eliminated > most_small_pivots;
    if (!child.has_roots) {
      child.pivots = eliminate_small({from, linear, step, child.eliminated, child.size(), first_half},
                                     quadratic_, &slots_[child.eliminated_begin], child.work);
      return;
    }
  }
  in_order ? copy_in_order(from, linear, step, first_half, child) : copy_root(child);
  eliminate_copy(child, parent.pivots);
}

template <class Real>
void SchurTree<Real>::eliminate_copy(Node& child, Pivots so_far) {
  const std::size_t n = child.size() + child.eliminated;
  child.work(n, n) = 0;
  for (std::size_t k = 0; k < child.eliminated; ++k) {
    const std::size_t slot = slots_[child.eliminated_begin + k];
    child.work(k, k) += quadratic_.inputs[slot].precision;
    child.work(n, k) += quadratic_.inputs[slot].precision_mean;
    thresholds_[k] = quadratic_.threshold(slot);
  }
  child.pivots = std::max(so_far, eliminate(child.work, n + 1, child.eliminated, thresholds_.data()));
}

template <class Real>
Pivots SchurTree<Real>::leaf(std::size_t slot, Gaussian& out) {
  if (slots_.size() == 1) {
    out = {static_cast<double>(quadratic_.gram(0, 0)), static_cast<double>(quadratic_.linear[0])};
    return Pivots::definite;
  }
  // In double a weak pivot means that digits were lost, so the caller starts again in higher precision.
  constexpr Pivots fatal = has_blas<Real> ? Pivots::weak : Pivots::indefinite;
  leave_for(positions_[slot]);
  while (path_[depth_].size() > 1 && path_[depth_].pivots < fatal) descend(positions_[slot]);
  const Node& node = path_[depth_];
  out = node.pivots >= fatal ? Gaussian::flat()
                             : Gaussian{static_cast<double>(node.quadratic()(0, 0)),
                                        static_cast<double>(node.quadratic()(1, 0))};
  return node.pivots;
}

template <class Real>
double SchurTree<Real>::solve(std::span<double> mean) {
  const std::size_t last = slots_.size() - 1;
  Gaussian message;
  leaf(slots_[last], message);
  const Gaussian belief = message * quadratic_.inputs[slots_[last]];
  // On the path to the last leaf every node eliminates its first half, so the rows are in the order of
  // positions.
  std::vector<Real> x(slots_.size());
  x[last] = belief.mean();
  double log_determinant = std::log(belief.precision);
  for (std::size_t level = depth_; level > 0; --level) {
    const Node& node = path_[level];
    substitute_back<Real>(node.work, node.eliminated + node.size(), node.eliminated,
                          &x[node.eliminated_begin]);
    for (std::size_t k = 0; k < node.eliminated; ++k) {
      log_determinant += (node.has_roots ? 2 : 1) * std::log(static_cast<double>(node.work(k, k)));
    }
  }
  for (std::size_t position = 0; position <= last; ++position)
    mean[slots_[position]] = static_cast<double>(x[position]);
  return log_determinant;
}

template class SchurTree<double>;
template class SchurTree<DoubleDouble>;

}  // namespace cavity::detail
