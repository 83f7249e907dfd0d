#pragma once

#include <algorithm>
#include <numeric>
#include <utility>

#include "cavity/linalg/sparse.hpp"

namespace cavity::detail {

using Indices = std::vector<std::uint32_t>;
using IndexSpan = std::span<const std::uint32_t>;
inline constexpr std::uint32_t no_index = std::numeric_limits<std::uint32_t>::max();

inline IndexSpan columns_of(const SparseRows& rows, std::size_t row) {
  return {rows.columns.data() + rows.begin[row], rows.begin[row + 1] - rows.begin[row]};
}

/// Lists of indices, end to end.
struct Lists {
  std::vector<std::size_t> begin{0};
  Indices items;

  std::size_t size() const { return begin.size() - 1; }
  IndexSpan operator[](std::size_t i) const { return {items.data() + begin[i], begin[i + 1] - begin[i]}; }
  void append(IndexSpan more) { items.insert(items.end(), more.begin(), more.end()); }
  void end_list() { begin.push_back(items.size()); }

  /// Calls visit(list, item, its place in `items`) for the first `count` lists.
  template <class Visit>
  void for_each(std::size_t count, Visit visit) const {
    for (std::uint32_t i = 0; i < count; ++i) {
      for (std::size_t p = begin[i]; p < begin[i + 1]; ++p) visit(i, items[p], p);
    }
  }

  /// A stable counting sort. produce(put) runs twice, and calls put(list, item) for each item.
  template <class Produce>
  static Lists grouped(std::size_t count, Produce produce) {
    Lists lists;
    lists.begin.assign(count + 2, 0);
    produce([&](std::size_t list, std::uint32_t /*item*/) { ++lists.begin[list + 2]; });
    std::partial_sum(lists.begin.begin(), lists.begin.end(), lists.begin.begin());
    lists.items.resize(lists.begin.back());
    produce([&](std::size_t list, std::uint32_t item) { lists.items[lists.begin[list + 1]++] = item; });
    lists.begin.pop_back();
    return lists;
  }

  /// The first place in [from, end) of a rising list whose item is at least i. Items are distinct, so their
  /// distances from i bound the search from both sides, and a run without gaps needs none.
  std::size_t seek(std::size_t from, std::size_t end, std::uint32_t i) const {
    if (from == end || items[end - 1] < i) return end;
    from = end - 1 - std::min<std::size_t>(items[end - 1] - i, end - 1 - from);
    if (items[from] >= i) return from;
    for (std::size_t count = std::min<std::size_t>(end - 1 - from, i - items[from]); count > 1;) {
      const std::size_t half = count / 2;
      from += items[from + half] < i ? half : 0;
      count -= half;
    }
    return from + 1;
  }
};

/// Calls the user's poll once in every few million simple steps.
class Poller {
 public:
  explicit Poller(std::function<void()> poll) : poll_(std::move(poll)) {}

  void count(std::size_t steps) {
    steps_ += steps;
    if (steps_ < 2'000'000) return;
    steps_ = 0;
    if (poll_) poll_();
  }

 private:
  std::function<void()> poll_;
  std::size_t steps_ = 0;
};

/// A supernode: columns of the factor that are eliminated together, in one dense symmetric matrix.
struct Front {
  std::size_t factor = 0;  ///< Where its columns start in the factor.
  std::size_t work = 0;    ///< Where its square matrix starts in the workspace.
  std::uint32_t width = 0;
  std::uint32_t unknowns = 0;  ///< So many of its columns are unknowns. The multipliers follow them.
  std::uint32_t parent = no_index;
  bool leaf = true;
  bool first_child = false;
};

/// Every index here is in the caller's numbering.
struct SparseLayout {
  std::size_t unknowns = 0;
  std::size_t short_borders = 0;
  /// The entries of a values array. An unknown lists itself and its later neighbours among the unknowns. A
  /// multiplier lists its unknowns and then itself.
  Lists pattern;
  /// For a few unknowns, the place of each pair in a square, or no_index. Many rows then need no search.
  Indices places;
  Lists short_borders_of;  ///< The short borders' multipliers, by unknown. Empty if there are no borders.

  std::vector<Front> fronts;  ///< In postorder.
  Lists rows;                 ///< Each front's indices in the order of elimination, so its own come first.
  Indices in_parent;          ///< Beside rows.items: the row's number in the parent's front.
  Lists entries;              ///< The places in a values array that belong to each front's columns.
  Indices in_front;           ///< Beside entries.items: the offset in the front's matrix.
  std::size_t factor_size = 0;
  std::size_t work_size = 0;
  std::size_t tallest = 0;

  std::size_t size() const { return pattern.size(); }
  bool bordered() const { return size() > unknowns; }
  std::size_t diagonal(std::size_t i) const {
    return i < unknowns ? pattern.begin[i] : pattern.begin[i + 1] - 1;
  }

  /// A multiplier's unknowns. Their coefficients start at pattern.begin[i].
  IndexSpan border(std::size_t i) const { return pattern[i].first(pattern[i].size() - 1); }

  /// Calls visit(b, place) for each b ≥ a for which the pattern has entry (columns[a], columns[b]).
  template <class Visit>
  void for_pairs(IndexSpan columns, std::size_t a, Visit visit) const {
    if (!places.empty()) {
      const std::uint32_t* own = &places[columns[a] * unknowns];
      for (std::size_t b = a; b < columns.size(); ++b) {
        if (own[columns[b]] != no_index) visit(b, own[columns[b]]);
      }
      return;
    }
    std::size_t place = pattern.begin[columns[a]];
    const std::size_t end = pattern.begin[columns[a] + 1];
    visit(a, place++);
    for (std::size_t b = a + 1; b < columns.size() && place < end; ++b) {
      if (pattern.items[place] != columns[b]) place = pattern.seek(place, end, columns[b]);
      if (place < end && pattern.items[place] == columns[b]) visit(b, place++);
    }
  }
};

}  // namespace cavity::detail
