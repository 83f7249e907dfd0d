#include "sparse/ordering.hpp"

namespace cavity::detail {
namespace {

/// Whether a child's columns should join its parent's front, which has `height` rows so far. They then work
/// on zeros, but the child's Schur complement need not be moved. More zeros would suit BLAS, and fewer
/// DoubleDouble.
bool worth_merging(double width, double below, double height) {
  const double extra_flops = width * (height - below) * (height + below + width);
  return extra_flops <= 4 * below * below + 24;
}

/// Merges columns into fronts, and lists those in postorder. Gives the front of each position in the order.
///
/// A front's matrix is needed from the end of its first child to its own end, or the reverse for the inverse.
/// The first child is the largest, and it takes turns with its parent in a pair of buffers. The other
/// children start the next pair, so there are at most log₂ n pairs.
Indices plan_fronts(const EliminationTree& tree, SparseLayout& layout) {
  const std::size_t size = tree.order.size();
  Indices width(size, 1);
  Indices subtree(size, 1);  // In fronts.
  std::vector<bool> merged(size);
  std::size_t count = size;
  for (std::size_t k = 0; k < size; ++k) {
    const std::uint32_t parent = tree.parent[k];
    if (parent == no_index) continue;
    merged[k] = worth_merging(width[k], tree.below[k], width[parent] + tree.below[parent]);
    if (merged[k]) width[parent] += width[k];
    subtree[parent] += subtree[k] - (merged[k] ? 1 : 0);
    count -= merged[k] ? 1 : 0;
  }

  Indices top(size);  // The last column of the same front.
  Indices largest(size, no_index);
  for (std::uint32_t k = size; k-- > 0;) {
    top[k] = merged[k] ? top[tree.parent[k]] : k;
    if (merged[k] || tree.parent[k] == no_index) continue;
    std::uint32_t& child = largest[top[tree.parent[k]]];
    if (child == no_index || subtree[k] > subtree[child]) child = k;
  }

  layout.fronts.resize(count);
  Indices front_of(size);
  Indices free_end(size);  // The later children are numbered down from here.
  std::uint32_t roots_end = count;
  std::vector<std::size_t> buffers(2 * 33 + 1);
  for (std::uint32_t k = size; k-- > 0;) {
    if (merged[k]) {
      front_of[k] = front_of[top[k]];
      continue;
    }
    Front front{.width = width[k], .leaf = largest[k] == no_index};
    if (tree.parent[k] == no_index) {
      front_of[k] = std::exchange(roots_end, roots_end - subtree[k]) - 1;
    } else {
      const std::uint32_t above = top[tree.parent[k]];
      front.parent = front_of[above];
      front.first_child = largest[above] == k;
      const std::size_t buffer = layout.fronts[front.parent].work;
      front.work = front.first_child ? buffer ^ 1U : (buffer | 1U) + 1;
      front_of[k] = front.first_child ? front.parent - subtree[above] + subtree[k]
                                      : std::exchange(free_end[above], free_end[above] - subtree[k]) - 1;
    }
    free_end[k] = front_of[k];
    const std::size_t height = width[k] + tree.below[k];
    buffers[front.work + 1] = std::max(buffers[front.work + 1], height * height);
    layout.tallest = std::max(layout.tallest, height);
    layout.fronts[front_of[k]] = front;
  }
  std::partial_sum(buffers.begin(), buffers.end(), buffers.begin());
  layout.work_size = buffers.back();
  for (Front& front : layout.fronts) front.work = buffers[front.work];
  return front_of;
}

/// Each front's columns. A multiplier can always wait, so the unknowns go first, and the sign changes only
/// once.
Lists own_columns(const EliminationTree& tree, const Indices& front_of, const SparseLayout& layout) {
  return Lists::grouped(layout.fronts.size(), [&](auto put) {
    for (const bool unknowns : {true, false}) {
      for (std::size_t k = 0; k < layout.size(); ++k) {
        if ((tree.order[k] < layout.unknowns) == unknowns) put(front_of[k], tree.order[k]);
      }
    }
  });
}

}  // namespace

void arrange_fronts(const EliminationTree& tree, SparseLayout& layout, Poller& poller) {
  const Lists own = own_columns(tree, plan_fronts(tree, layout), layout);
  const std::size_t size = layout.size();
  const std::size_t count = layout.fronts.size();
  const Lists children = Lists::grouped(count, [&](auto put) {
    for (std::uint32_t f = 0; f < count; ++f) {
      if (layout.fronts[f].parent != no_index) put(layout.fronts[f].parent, f);
    }
  });
  Indices position(size);
  Indices owner(size);
  own.for_each(count, [&](std::uint32_t f, std::uint32_t i, std::size_t place) {
    position[i] = place;
    owner[i] = f;
    layout.fronts[f].unknowns += i < layout.unknowns ? 1 : 0;
  });
  Indices list_of(layout.pattern.items.size());
  layout.entries = Lists::grouped(count, [&](auto put) {
    layout.pattern.for_each(size, [&](std::uint32_t i, std::uint32_t j, std::size_t place) {
      list_of[place] = i;
      put(std::min(owner[i], owner[j]), place);
    });
  });

  Lists& rows = layout.rows;
  Indices seen(size, no_index);
  Indices local(size);
  layout.in_front.reserve(list_of.size());
  for (std::uint32_t f = 0; f < count; ++f) {
    const auto include = [&](std::uint32_t i) {
      if (owner[i] > f && std::exchange(seen[i], f) != f) rows.items.push_back(i);
    };
    rows.append(own[f]);
    for (const std::uint32_t place : layout.entries[f]) {
      include(list_of[place]);
      include(layout.pattern.items[place]);
    }
    for (const std::uint32_t child : children[f]) {
      for (std::size_t p = rows.begin[child]; p < rows.begin[child + 1]; ++p) include(rows.items[p]);
    }
    std::ranges::sort(std::span(rows.items).subspan(rows.begin[f] + own[f].size()), {},
                      [&](std::uint32_t i) { return position[i]; });
    rows.end_list();

    const std::size_t height = rows[f].size();
    for (std::uint32_t r = 0; r < height; ++r) local[rows[f][r]] = r;
    layout.in_parent.resize(rows.items.size());
    for (const std::uint32_t child : children[f]) {
      for (std::size_t p = rows.begin[child]; p < rows.begin[child + 1]; ++p) {
        layout.in_parent[p] = local[rows.items[p]];
      }
    }
    for (const std::uint32_t place : layout.entries[f]) {
      const auto [column, row] = std::minmax(local[list_of[place]], local[layout.pattern.items[place]]);
      layout.in_front.push_back(row + column * height);
    }
    layout.fronts[f].factor = std::exchange(layout.factor_size, layout.factor_size + height * own[f].size());
    poller.count(16 * height + layout.entries[f].size());
  }
}

}  // namespace cavity::detail
