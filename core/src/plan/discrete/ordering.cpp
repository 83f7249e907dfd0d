#include "plan/discrete/ordering.hpp"

#include <algorithm>
#include <utility>

namespace cavity::detail {
namespace {

/// Further orders seldom gain more than this factor on the first two. A larger one lets a hopeless graph
/// cost more, and a smaller one gives up on graphs that would just fit.
constexpr double gain_of_retries = 64;

/// The search may take this many look-ups of an edge for each entry, about a third of one propagation.
constexpr double work_per_entry = 0.3;
constexpr std::uint32_t most_retries = 48;

/// Balls start at this many variables, and double up to an eighth of the graph, so that together they cost
/// a quarter of one order.
constexpr std::size_t smallest_ball = 128;

/// The variables in breadth-first order, one component after another.
class BreadthFirst {
 public:
  BreadthFirst(const Interactions& graph, const IndexLists& scopes_of, std::uint32_t start)
      : graph_(graph),
        scopes_of_(scopes_of),
        place_(graph.sizes.size(), IndexLists::none),
        followed_(graph.scopes.size()) {
    reach(start);
  }

  /// Goes only as far as it must.
  IndexLists::List first(std::size_t count) {
    while (order_.size() < count) {
      while (expanded_ == order_.size()) reach(unseen_++);
      for (const auto scope : scopes_of_[order_[expanded_++]]) {
        if (followed_[scope]) continue;
        followed_[scope] = true;
        for (const auto variable : graph_.scopes[scope]) reach(variable);
      }
    }
    return {order_.data(), count};
  }

  /// The graph on the first variables, numbered by their places.
  Interactions ball(std::size_t count) {
    Interactions result;
    std::vector<bool> taken(graph_.scopes.size());
    for (const auto variable : first(count)) {
      result.sizes.push_back(graph_.sizes[variable]);
      for (const auto scope : scopes_of_[variable]) {
        if (taken[scope]) continue;
        taken[scope] = true;
        for (const auto other : graph_.scopes[scope]) {
          if (place_[other] < count) result.scopes.add(place_[other]);
        }
        result.scopes.close();
      }
    }
    return result;
  }

 private:
  void reach(std::uint32_t variable) {
    if (place_[variable] != IndexLists::none) return;
    place_[variable] = static_cast<std::uint32_t>(order_.size());
    order_.push_back(variable);
  }

  const Interactions& graph_;
  const IndexLists& scopes_of_;
  std::vector<std::uint32_t> order_;
  std::vector<std::uint32_t> place_;
  std::vector<bool> followed_;
  std::size_t expanded_ = 0;
  std::uint32_t unseen_ = 0;
};

/// Eliminates level by level, towards the variable that `search` reaches last. On a strip or a grid this
/// front stays as narrow as the graph, where greedy orders open many fronts that meet in wider clusters.
Elimination sweep_across(const Interactions& graph, const IndexLists& scopes_of, BreadthFirst& search,
                         double most_entries) {
  const std::size_t count = graph.sizes.size();
  BreadthFirst back(graph, scopes_of, search.first(count).back());
  Elimination result = eliminate(back.ball(count), EliminationRule::last_first, 0, most_entries);
  const IndexLists::List variable_at = back.first(count);
  const IndexLists by_place = std::exchange(result.separators, {});
  for (std::uint32_t step = 0; step < by_place.size(); ++step) {
    result.order[step] = variable_at[result.order[step]];
    for (const auto place : by_place[step]) result.separators.add(variable_at[place]);
    result.separators.close();
  }
  return result;
}

}  // namespace

Elimination best_elimination(const Interactions& graph, double most_entries) {
  const std::size_t count = graph.sizes.size();
  if (count == 0) return {};
  const double hopeless = gain_of_retries * most_entries;
  const IndexLists scopes_of = graph.scopes.transposed(count);
  BreadthFirst search(graph, scopes_of, 0);

  // No order of the whole is better than the best order of a part.
  for (std::size_t size = smallest_ball; size <= count / 8; size *= 2) {
    const Interactions ball = search.ball(size);
    Elimination part = eliminate(ball, EliminationRule::least_fill, 0, hopeless);
    if (part.entries <= hopeless) continue;
    const IndexLists ball_scopes_of = ball.scopes.transposed(size);
    BreadthFirst inside(ball, ball_scopes_of, 0);
    if (sweep_across(ball, ball_scopes_of, inside, most_entries).entries > most_entries) return part;
  }

  Elimination best = eliminate(graph, EliminationRule::least_fill, 0, hopeless);
  const double work_of_one = best.work;
  for (std::uint32_t retry = 0; retry < most_retries; ++retry) {
    const bool affordable = (retry + 1) * work_of_one < work_per_entry * std::min(best.entries, most_entries);
    // Before giving up, both other rules get their turn at any price.
    if (!affordable && (retry > 1 || best.entries <= most_entries)) break;
    if (retry > 0 && best.entries > hopeless) break;
    const double bar = std::min(best.entries, hopeless);
    const auto rule = retry % 4 == 1 ? EliminationRule::least_size : EliminationRule::least_fill;
    Elimination other =
        retry == 0 ? sweep_across(graph, scopes_of, search, bar) : eliminate(graph, rule, retry - 1, bar);
    if (other.entries < bar) best = std::move(other);
  }
  return best;
}

}  // namespace cavity::detail
