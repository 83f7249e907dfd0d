#include "plan/discrete/clusters.hpp"

#include <algorithm>

#include "plan/discrete/ordering.hpp"

namespace cavity::detail {
namespace {

/// Each list with `number` applied, and then sorted.
IndexLists renumbered(const IndexLists& lists, IndexLists::List number) {
  IndexLists result;
  std::vector<std::uint32_t> list;
  for (std::uint32_t i = 0; i < lists.size(); ++i) {
    list.clear();
    for (const auto item : lists[i]) list.push_back(number[item]);
    std::ranges::sort(list);
    result.append(list);
  }
  return result;
}

/// For each cluster the scopes that start with it, and then one list of the empty scopes.
IndexLists by_first(const IndexLists& scopes, std::uint32_t clusters) {
  IndexLists firsts;
  for (std::uint32_t i = 0; i < scopes.size(); ++i) {
    firsts.add(scopes[i].empty() ? clusters : scopes[i].front());
    firsts.close();
  }
  return firsts.transposed(clusters + 1);
}

}  // namespace

Clusters::Clusters(std::span<const DiscreteTable> tables, IndexLists live_states, double most_entries)
    : live(std::move(live_states)), cluster_of(live.size(), IndexLists::none) {
  Interactions graph;
  std::vector<std::uint32_t> free;
  for (std::uint32_t variable = 0; variable < live.size(); ++variable) {
    if (live[variable].size() == 1) continue;
    cluster_of[variable] = static_cast<std::uint32_t>(free.size());
    free.push_back(variable);
    graph.sizes.push_back(static_cast<std::uint32_t>(live[variable].size()));
  }
  for (const auto& table : tables) {
    for (const auto variable : table.variables) {
      if (cluster_of[variable] != IndexLists::none) graph.scopes.add(cluster_of[variable]);
    }
    graph.scopes.close();
  }

  const Elimination elimination = best_elimination(graph, most_entries);
  cost.entries = elimination.entries;
  if (cost.entries > most_entries) return;

  std::vector<std::uint32_t> step_of(free.size());
  for (const auto node : elimination.order) {
    step_of[node] = cluster_of[free[node]] = count();
    variable_of.push_back(free[node]);
    sizes.push_back(graph.sizes[node]);
  }
  scopes = renumbered(elimination.separators, step_of);
  for (std::uint32_t cluster = 0; cluster < count(); ++cluster) scopes.append({&cluster, 1});
  add_potentials(renumbered(graph.scopes, step_of));
  lay_out();
}

void Clusters::add_potentials(const IndexLists& table_scopes) {
  potential_of.resize(table_scopes.size());
  const IndexLists tables_of = by_first(table_scopes, count());
  std::vector<std::uint32_t> tables;
  for (std::uint32_t cluster = 0; cluster <= count(); ++cluster) {
    tables.assign(tables_of[cluster].begin(), tables_of[cluster].end());
    std::ranges::sort(tables, [&](std::uint32_t a, std::uint32_t b) {
      return std::ranges::lexicographical_compare(table_scopes[a], table_scopes[b]);
    });
    for (std::size_t i = 0; i < tables.size(); ++i) {
      const IndexLists::List scope = table_scopes[tables[i]];
      if (i == 0 || !std::ranges::equal(scope, table_scopes[tables[i - 1]])) scopes.append(scope);
      potential_of[tables[i]] = scopes.size() - 1;
    }
  }
}

void Clusters::lay_out() {
  inputs = by_first(scopes, count());
  offsets.push_back(0);
  for (std::uint32_t array = 0; array < scopes.size(); ++array) {
    std::size_t size = 1;
    for (const auto cluster : scopes[array]) size *= sizes[cluster];
    offsets.push_back(offsets.back() + size);
  }
  // An entry is multiplied out once on the way in and once on the way out, and added to each message.
  for (std::uint32_t cluster = 0; cluster < count(); ++cluster) {
    const auto entries = static_cast<double>(offsets[cluster + 1] - offsets[cluster]) * sizes[cluster];
    const auto sent = std::ranges::count_if(inputs[cluster], [&](auto array) { return array < 2 * count(); });
    cost.flops += entries * (2.0 * inputs[cluster].size() + sent);
  }
  const double numbers = static_cast<double>(offsets.back()) + offsets[unary(count())] + count();
  const double indices = cluster_of.size() + 2.0 * count() + 2.0 * offsets.size() + potential_of.size();
  cost.bytes = 8 * numbers + 4 * indices + live.bytes() + inputs.bytes() + scopes.bytes();
}

}  // namespace cavity::detail
