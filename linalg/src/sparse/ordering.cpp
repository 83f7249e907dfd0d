#include "sparse/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <cmath>

namespace cavity::detail {
namespace {

/// The unknowns that lie in far more short borders than most do, such as the drift of a chain.
std::vector<bool> find_hubs(const Lists& borders_of) {
  std::size_t used = 0;
  for (std::size_t j = 0; j < borders_of.size(); ++j) used += borders_of[j].empty() ? 0 : 1;
  const std::size_t most =
      std::max<std::size_t>(8, 4 * borders_of.items.size() / std::max<std::size_t>(used, 1));
  std::vector<bool> hub(borders_of.size());
  for (std::size_t j = 0; j < hub.size(); ++j) hub[j] = borders_of[j].size() > most;
  return hub;
}

/// Peels off, one by one, the short borders that have an unknown to themselves which is no hub. They form a
/// triangle, so they are independent of each other and of the rest even without the hubs' columns.
std::vector<bool> peel_borders(const SparseLayout& layout, const std::vector<bool>& hub) {
  std::vector<bool> peeled(layout.size());
  Indices left(layout.unknowns);
  Indices ready;
  for (std::uint32_t j = 0; j < layout.unknowns; ++j) {
    left[j] = layout.short_borders_of[j].size();
    if (left[j] == 1) ready.push_back(j);
  }
  while (!ready.empty()) {
    const std::uint32_t owner = ready.back();
    ready.pop_back();
    for (const std::uint32_t i : layout.short_borders_of[owner]) {
      if (peeled[i]) continue;
      peeled[i] = true;
      for (const std::uint32_t j : layout.border(i)) {
        if (--left[j] == 1 && !hub[j]) ready.push_back(j);
      }
    }
  }
  return peeled;
}

}  // namespace

Indices minimum_degree_order(const Lists& pattern, const std::vector<bool>& simplicial) {
  Indices order;
  Indices rest;
  Indices number(simplicial.size());
  for (std::uint32_t j = 0; j < simplicial.size(); ++j) {
    number[j] = rest.size();
    (simplicial[j] ? order : rest).push_back(j);
  }
  if (rest.empty()) return order;

  const auto count = static_cast<int>(rest.size());
  Eigen::SparseMatrix<float> lower(count, count);
  Indices degree(simplicial.size());
  lower.reserve(static_cast<Eigen::Index>(pattern.items.size()));
  for (const std::uint32_t j : rest) {
    lower.startVec(number[j]);
    for (const std::uint32_t i : pattern[j]) {
      if (simplicial[i]) continue;
      lower.insertBack(number[i], number[j]) = 1;
      ++degree[j];
      if (i != j) ++degree[i];
    }
  }
  lower.finalize();
  Eigen::AMDOrdering<int>::PermutationType permutation;
  Eigen::AMDOrdering<int>()(lower.selfadjointView<Eigen::Lower>(), permutation);
  for (int k = 0; k < count; ++k) order.push_back(rest[permutation.indices()[k]]);

  // AMD leaves those with more than 10√n neighbours to the end, as they come. Of two fully crossed effects,
  // the one with more levels has fewer neighbours, and must go first.
  const auto dense = static_cast<std::uint32_t>(std::max(16.0, 10 * std::sqrt(count)));
  const auto by_degree = [&](auto put) {
    for (const std::uint32_t j : order) put(std::max(degree[j], dense) - dense, j);
  };
  return Lists::grouped(rest.size(), by_degree).items;
}

// A short border's multiplier follows its last unknown. Behind a hub, though, all the hub's multipliers would
// form one dense block, so those that can do without the hubs do not wait for them. Long borders come last.
Indices with_multipliers(const Indices& order, const SparseLayout& layout) {
  if (!layout.bordered()) return order;
  const std::size_t n = layout.unknowns;
  const std::vector<bool> hub = find_hubs(layout.short_borders_of);
  const std::vector<bool> peeled = peel_borders(layout, hub);
  Indices turn(layout.size(), n);
  for (std::uint32_t k = 0; k < n; ++k) turn[order[k]] = k;
  for (std::size_t i = n; i < n + layout.short_borders; ++i) {
    turn[i] = 0;
    for (const std::uint32_t j : layout.border(i)) {
      if (!(peeled[i] && hub[j])) turn[i] = std::max(turn[i], turn[j]);
    }
  }
  const auto by_turn = [&](auto put) {
    for (std::uint32_t i = 0; i < turn.size(); ++i) put(turn[i], i);
  };
  return Lists::grouped(n + 1, by_turn).items;
}

// Row k of the factor has an entry in each column on the tree's paths from its entries in K up to k. A column
// of c entries costs c² flops to eliminate, and twice that in the inverse.
EliminationTree elimination_tree(const Lists& pattern, Indices order, SparseCost limit, Poller& poller) {
  const std::size_t size = order.size();
  Indices position(size);
  for (std::uint32_t k = 0; k < size; ++k) position[order[k]] = k;
  const Lists earlier = Lists::grouped(size, [&](auto put) {
    pattern.for_each(size, [&](std::uint32_t i, std::uint32_t j, std::size_t /*place*/) {
      if (i != j) put(std::max(position[i], position[j]), std::min(position[i], position[j]));
    });
  });

  EliminationTree tree{std::move(order), Indices(size, no_index), Indices(size), {}};
  Indices reached(size, no_index);
  std::size_t entries = 0;
  std::size_t squares = 0;
  std::size_t tallest = 0;
  for (std::uint32_t k = 0; k < size && !exceeds(tree.cost, limit); ++k) {
    const std::size_t before = entries++;
    ++squares;
    reached[k] = k;
    for (std::uint32_t j : earlier[k]) {
      for (; reached[j] != k; j = tree.parent[j]) {
        reached[j] = k;
        if (tree.parent[j] == no_index) tree.parent[j] = k;
        const std::size_t below = ++tree.below[j];
        ++entries;
        squares += 2 * below + 1;
        tallest = std::max(tallest, below);
      }
    }
    tree.cost = {3 * static_cast<double>(squares), 8 * static_cast<double>(entries + tallest * tallest)};
    poller.count(entries - before);
  }
  return tree;
}

}  // namespace cavity::detail
