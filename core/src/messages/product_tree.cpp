#include "cavity/core/detail/product_tree.hpp"

#include <algorithm>

#include "families/arithmetic.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t none = ProductTree::fan_out;

std::size_t ancestor(std::size_t position, std::size_t level) {
  static_assert(ProductTree::fan_out == 8);
  return position >> (3 * level);
}

}  // namespace

ProductTree::ProductTree(const double* sites, std::size_t count, std::size_t size)
    : sites_(sites), size_(size) {
  levels_.push_back({count, {}, {}});
  while (count > fan_out) {
    count = (count + fan_out - 1) / fan_out;
    levels_.push_back({count, std::vector<double>(count * size), std::vector<double>(size)});
  }
  rebuild();
}

/// The product of the nodes of `level` that are children of `parent`.
void ProductTree::combine(std::size_t level, std::size_t parent, std::size_t skip, const double* outside,
                          MutableParameters out) const {
  const double* nodes = level == 0 ? sites_ : levels_[level].products.data();
  const std::size_t first = parent * fan_out;
  multiply_all(nodes + first * size_, std::min(fan_out, levels_[level].count - first), skip, outside, out);
}

void ProductTree::refresh_node(std::size_t level, std::size_t node) {
  combine(level - 1, node, none, nullptr, {levels_[level].products.data() + node * size_, size_});
}

void ProductTree::refresh_outside(std::size_t top) {
  for (std::size_t level = top; level >= 1; --level) {
    const std::size_t node = ancestor(cursor_, level);
    const double* above = level + 1 < levels_.size() ? levels_[level + 1].outside.data() : nullptr;
    combine(level, node / fan_out, node % fan_out, above, levels_[level].outside);
  }
}

void ProductTree::rebuild() {
  for (std::size_t level = 1; level < levels_.size(); ++level) {
    for (std::size_t node = 0; node < levels_[level].count; ++node) refresh_node(level, node);
  }
  refresh_outside(levels_.size() - 1);
}

[[gnu::noinline]] void ProductTree::move_to(std::size_t position) {
  std::size_t top = 0;
  while (ancestor(position, top + 1) != ancestor(cursor_, top + 1)) {
    ++top;
    refresh_node(top, ancestor(cursor_, top));
  }
  cursor_ = position;
  refresh_outside(top);
}

void ProductTree::all_but(std::size_t position, MutableParameters out) {
  seek(position);
  combine(0, position / fan_out, position % fan_out, levels_[1].outside.data(), out);
}

void ProductTree::all(MutableParameters out) const {
  combine(0, cursor_ / fan_out, none, levels_[1].outside.data(), out);
}

}  // namespace cavity::detail
