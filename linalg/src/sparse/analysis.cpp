#include <bit>
#include <cmath>

#include "sparse/ordering.hpp"

namespace cavity::detail {
namespace {

/// An entry's index, its two places in the layout, and its numbers in K and in the inverse.
constexpr double bytes_per_entry = 28;

/// AMD counts both triangles in an int, and an offset in a front has 32 bits.
constexpr double most_entries = 8e8;
constexpr std::size_t most_rows = 65535;

/// The rows that join unknowns, without most of the repeats, and the rows of each unknown.
struct Hypergraph {
  Lists rows;
  Lists rows_of;
};

/// each_row(visit) calls visit(columns) for all `count` rows. The table of those seen forgets on a collision,
/// which keeps it small enough for the processor's cache.
template <class EachRow>
Hypergraph distinct_rows(std::size_t unknowns, std::size_t count, EachRow each_row, Poller& poller) {
  Hypergraph graph;
  const int bits = std::min(18, 3 + static_cast<int>(std::bit_width(count)));
  Indices seen(std::size_t{1} << bits, no_index);
  each_row([&](IndexSpan row) {
    if (row.size() < 2) return;
    poller.count(4 * row.size());
    std::uint64_t hash = 0;
    for (const std::uint32_t j : row) hash = (std::rotl(hash, 29) + j + 1) * 0x9E3779B97F4A7C15U;
    std::uint32_t& earlier = seen[hash >> (64 - bits)];
    if (earlier != no_index && std::ranges::equal(graph.rows[earlier], row)) return;
    earlier = graph.rows.size();
    graph.rows.append(row);
    graph.rows.end_list();
  });
  graph.rows_of = Lists::grouped(unknowns, [&](auto put) {
    graph.rows.for_each(graph.rows.size(), [&](std::uint32_t r, std::uint32_t j, std::size_t) { put(j, r); });
  });
  return graph;
}

/// Grows `count` connected clusters at once, from evenly spaced seeds. None may take more than its share, or
/// the first seeds and the hubs would starve the rest. Gives each unknown's cluster, if it has one.
Indices grow_clusters(const Hypergraph& graph, std::size_t count) {
  const std::size_t n = graph.rows_of.size();
  Indices cluster(n, no_index);
  Indices room(count, (n - 1) / count);
  Indices queue;
  for (std::uint32_t c = 0; c < count; ++c) cluster[queue.emplace_back(c * n / count)] = c;
  std::vector<bool> taken(graph.rows.size());
  for (std::size_t next = 0; next < queue.size(); ++next) {
    const std::uint32_t c = cluster[queue[next]];
    for (const std::uint32_t r : graph.rows_of[queue[next]]) {
      if (room[c] == 0) break;
      if (taken[r]) continue;
      taken[r] = true;
      for (const std::uint32_t j : graph.rows[r]) {
        if (cluster[j] != no_index || room[c] == 0) continue;
        cluster[queue.emplace_back(j)] = c;
        --room[c];
      }
    }
  }
  return cluster;
}

/// The cost of a minor of the graph with `count` vertices and a bounded degree, which is quick to order.
/// Contracting and deleting edges never widens a graph, so trees, chains and grids stay cheap however broad
/// they look to a breadth-first search. The minor of a random graph is random, and two thirds of it fills in.
SparseCost cost_of_minor(const Hypergraph& graph, std::size_t count, SparseCost limit, Poller& poller) {
  constexpr std::size_t most_neighbours = 24;
  const Indices cluster = grow_clusters(graph, count);
  std::vector<Indices> later(count);
  Indices degree(count);
  const auto join = [&](std::uint32_t i, std::uint32_t j) {
    const auto [a, b] = std::minmax(cluster[i], cluster[j]);
    if (a == b || b == no_index || std::max(degree[a], degree[b]) == most_neighbours) return;
    const auto place = std::ranges::lower_bound(later[a], b);
    if (place != later[a].end() && *place == b) return;
    later[a].insert(place, b);
    ++degree[a];
    ++degree[b];
  };
  for (std::size_t r = 0; r < graph.rows.size(); ++r) {
    const IndexSpan row = graph.rows[r];
    for (std::size_t p = 1; p < row.size(); ++p) join(row[p - 1], row[p]);
    if (row.size() > 2) join(row.front(), row.back());
    poller.count(4 * row.size());
  }
  Lists pattern;
  for (std::uint32_t c = 0; c < count; ++c) {
    pattern.items.push_back(c);
    pattern.append(later[c]);
    pattern.end_list();
  }
  return elimination_tree(pattern, minimum_degree_order(pattern, std::vector<bool>(count)), limit, poller)
      .cost;
}

/// Appends unknown j's list. Dense rows would cost their length squared but for two shortcuts: a list that is
/// full, and an unknown that lies in the same rows as the one before it.
void list_neighbours(const Hypergraph& graph, std::uint32_t j, Lists& pattern, Indices& seen,
                     Poller& poller) {
  const std::size_t start = pattern.items.size();
  if (j > 0 && !graph.rows_of[j].empty() && std::ranges::equal(graph.rows_of[j], graph.rows_of[j - 1])) {
    pattern.items.resize(start + pattern[j - 1].size() - 1);
    std::ranges::copy(pattern[j - 1].subspan(1), &pattern.items[start]);
  } else {
    pattern.items.push_back(j);
    for (const std::uint32_t r : graph.rows_of[j]) {
      if (pattern.items.size() - start == seen.size() - j) break;
      const IndexSpan row = graph.rows[r];
      for (auto i = row.rbegin(); *i != j; ++i) {
        if (std::exchange(seen[*i], j) != j) pattern.items.push_back(*i);
      }
      poller.count(row.size());
    }
    std::ranges::sort(std::span(pattern.items).subspan(start));
  }
  pattern.end_list();
}

void add_borders(const SparseRows& borders, SparseLayout& layout) {
  if (borders.size() == 0) return;
  for (std::size_t r = 0; r < borders.size(); ++r) {
    layout.pattern.append(columns_of(borders, r));
    layout.pattern.items.push_back(layout.unknowns + r);
    layout.pattern.end_list();
  }
  layout.short_borders_of = Lists::grouped(layout.unknowns, [&](auto put) {
    for (std::size_t r = 0; r < layout.short_borders; ++r) {
      for (const std::uint32_t j : columns_of(borders, r)) put(j, layout.unknowns + r);
    }
  });
}

}  // namespace

// Each stage bounds the cost from below before the next, dearer one starts.
SparseAnalysis::Outcome SparseAnalysis::of(std::size_t unknowns, std::span<const SparseRows* const> cliques,
                                           const SparseRows& borders, std::size_t short_borders,
                                           SparseCost limit, const std::function<void()>& poll) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  Poller poller(poll);
  const auto each_row = [&](auto visit) {
    for (const SparseRows* rows : cliques) {
      for (std::size_t r = 0; r < rows->size(); ++r) visit(columns_of(*rows, r));
    }
    for (std::size_t r = 0; r < short_borders; ++r) visit(columns_of(borders, r));
  };
  std::size_t count = 0;
  double assembly = 0;
  double longest = 0;
  each_row([&](IndexSpan row) {
    const auto length = static_cast<double>(row.size());
    ++count;
    assembly += length * length;
    longest = std::max(longest, length);
  });
  const SparseCost clique{assembly + longest * longest * longest,
                          (12 + bytes_per_entry / 2) * longest * longest};
  if (exceeds(clique, limit)) return {nullptr, clique};

  Hypergraph graph = distinct_rows(unknowns, count, each_row, poller);
  const double widest = std::min(std::cbrt(limit.flops), std::sqrt(limit.bytes / 12));
  if (static_cast<double>(unknowns) > 1.5 * widest + 64) {
    // AMD may do worse on the minor than on the graph, hence the margin.
    const SparseCost clearly{1.5 * limit.flops, 1.5 * limit.bytes};
    const std::size_t vertices = std::min(unknowns, static_cast<std::size_t>(2.2 * widest) + 64);
    const SparseCost minor = cost_of_minor(graph, vertices, clearly, poller);
    if (exceeds(minor, clearly)) return {nullptr, minor};
  }

  const auto layout = std::make_shared<SparseLayout>();
  layout->unknowns = unknowns;
  layout->short_borders = short_borders;
  std::vector<bool> simplicial(unknowns);
  Indices seen(unknowns, no_index);
  for (std::uint32_t j = 0; j < unknowns; ++j) {
    simplicial[j] = graph.rows_of[j].size() <= 1;
    list_neighbours(graph, j, layout->pattern, seen, poller);
    // The factor is cheapest if it has no fill, and its columns are equally long.
    const auto entries = static_cast<double>(layout->pattern.items.size());
    const SparseCost least{assembly + 3 * entries * entries / static_cast<double>(unknowns),
                           entries > most_entries ? infinity : (bytes_per_entry + 8) * entries};
    if (exceeds(least, limit) || entries > most_entries) return {nullptr, least};
  }
  graph = {};
  add_borders(borders, *layout);

  if (constexpr std::size_t few = 512; layout->unknowns <= few) {
    layout->places.assign(layout->unknowns * layout->unknowns, no_index);
    layout->pattern.for_each(layout->unknowns, [&](std::size_t i, std::size_t j, std::size_t place) {
      layout->places[i * layout->unknowns + j] = static_cast<std::uint32_t>(place);
    });
  }
  const Indices order = minimum_degree_order(layout->pattern, simplicial);
  const EliminationTree tree =
      elimination_tree(layout->pattern, with_multipliers(order, *layout), limit, poller);
  const double pattern_bytes = bytes_per_entry * static_cast<double>(layout->pattern.items.size());
  SparseCost cost{assembly + tree.cost.flops, pattern_bytes + tree.cost.bytes};
  if (exceeds(cost, limit)) return {nullptr, cost};

  arrange_fronts(tree, *layout, poller);
  if (layout->tallest > most_rows) return {nullptr, {cost.flops, infinity}};
  const std::size_t words = layout->factor_size + layout->work_size + layout->rows.items.size() +
                            6 * layout->fronts.size() + 4 * layout->size();
  cost.bytes = pattern_bytes + 8 * static_cast<double>(words);
  if (exceeds(cost, limit)) return {nullptr, cost};
  const auto analysis = std::make_shared<SparseAnalysis>();
  analysis->layout_ = layout;
  return {analysis, cost};
}

std::size_t SparseAnalysis::entries() const { return layout_->pattern.items.size(); }

std::size_t SparseAnalysis::place(std::uint32_t i, std::uint32_t j) const {
  if (i > j) std::swap(i, j);
  if (j >= layout_->size()) return absent;
  if (j >= layout_->unknowns) std::swap(i, j);
  const Lists& pattern = layout_->pattern;
  const std::size_t place = pattern.seek(pattern.begin[i], pattern.begin[i + 1], j);
  return place < pattern.begin[i + 1] && pattern.items[place] == j ? place : absent;
}

}  // namespace cavity::detail
