#include "plan/discrete/elimination.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <queue>
#include <utility>

#include "cavity/core/detail/interruption.hpp"

namespace cavity::detail {
namespace {

/// Multiplying by 2⁶⁴ over the golden ratio spreads near keys over the high bits.
constexpr std::uint64_t golden_multiplier = 0x9E3779B97F4A7C15;

/// Undirected edges, by open addressing: ordering spends most of its time in contains().
class EdgeSet {
 public:
  explicit EdgeSet(std::size_t expected) : slots_(std::bit_ceil(4 * expected + 4)) {}

  std::size_t size() const { return count_; }
  bool contains(std::uint32_t a, std::uint32_t b) const { return slots_[find(key(a, b))] != 0; }

  void insert(std::uint32_t a, std::uint32_t b) {
    if (3 * ++count_ > slots_.size()) {
      for (const auto old : std::exchange(slots_, std::vector<std::uint64_t>(2 * slots_.size()))) {
        if (old != 0) slots_[find(old)] = old;
      }
    }
    slots_[find(key(a, b))] = key(a, b);
  }

 private:
  static std::uint64_t key(std::uint64_t a, std::uint64_t b) { return std::min(a, b) << 32 | std::max(a, b); }

  std::size_t find(std::uint64_t wanted) const {
    std::size_t slot = wanted * golden_multiplier >> (std::countl_zero(slots_.size()) + 1);
    while (slots_[slot] != 0 && slots_[slot] != wanted) slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  std::vector<std::uint64_t> slots_;
  std::size_t count_ = 0;
};

class Eliminator {
 public:
  Eliminator(const Interactions& graph, EliminationRule rule, std::uint32_t seed, double most_entries)
      : sizes_(graph.sizes),
        rule_(rule),
        seed_(seed),
        most_entries_(most_entries),
        most_bits_(std::log2(most_entries)),
        nodes_(sizes_.size()),
        edges_(graph.scopes.size()) {
    for (std::uint32_t variable = 0; variable < nodes_.size(); ++variable) {
      nodes_[variable].bits = nodes_[variable].own_bits = std::log2(sizes_[variable]);
      touch(variable);
    }
    // Each edge lies in some separator, so one of them has at least the edges per variable.
    for (std::uint32_t scope = 0; scope < graph.scopes.size() && result_.entries == 0; ++scope) {
      join_all(graph.scopes[scope]);
      const double least_width = static_cast<double>(edges_.size()) / static_cast<double>(nodes_.size());
      if (least_width > most_bits_) result_.entries = std::exp2(least_width + 1);
    }
  }

  Elimination run() && {
    while (result_.order.size() < nodes_.size() && result_.entries <= most_entries_) {
      const std::uint32_t variable = next();
      const IndexLists::List around = neighbours(variable);
      double entries = sizes_[variable];
      for (const auto other : around) entries *= sizes_[other];
      // A hub's cluster overflows.
      result_.entries += std::min(entries, 1e300);
      if (result_.entries > most_entries_) break;
      result_.order.push_back(variable);
      result_.separators.append(around);
      remove(variable, result_.separators[result_.separators.size() - 1]);
    }
    return std::move(result_);
  }

 private:
  struct Node {
    /// Those that are gone are dropped when the list is next read.
    std::vector<std::uint32_t> neighbours;
    /// The pairs of neighbours without an edge.
    std::int64_t fill = 0;
    /// log₂ of the entries of its cluster, and of its own states.
    double bits = 0;
    double own_bits = 0;
    float score = -1;
    std::uint32_t degree = 0;
    bool gone = false;
    bool touched = false;
  };

  IndexLists::List neighbours(std::uint32_t variable) {
    Node& node = nodes_[variable];
    if (node.neighbours.size() > node.degree)
      std::erase_if(node.neighbours, [&](std::uint32_t other) { return nodes_[other].gone; });
    return node.neighbours;
  }

  void touch(std::uint32_t variable) {
    if (!std::exchange(nodes_[variable].touched, true)) touched_.push_back(variable);
  }

  /// The new edge fills a pair for each common neighbour. At either end it opens a pair with each neighbour
  /// that is not common.
  void join(std::uint32_t a, std::uint32_t b) {
    if (nodes_[a].degree > nodes_[b].degree) std::swap(a, b);
    std::uint32_t common = 0;
    for (const auto other : neighbours(a)) {
      if (!edges_.contains(other, b)) continue;
      ++common;
      --nodes_[other].fill;
      touch(other);
    }
    result_.work += nodes_[a].degree;
    edges_.insert(a, b);
    for (const auto& [end, other] : {std::pair(a, b), std::pair(b, a)}) {
      Node& node = nodes_[end];
      node.fill += node.degree++ - common;
      node.bits += nodes_[other].own_bits;
      if (node.neighbours.empty()) node.neighbours.reserve(6);
      node.neighbours.push_back(other);
    }
  }

  void join_all(IndexLists::List variables) {
    if (++steps_ % 256 == 0) check_interruption();
    for (std::size_t i = 0; i < variables.size(); ++i) {
      for (const auto other : variables.first(i)) {
        if (!edges_.contains(variables[i], other)) join(variables[i], other);
      }
      result_.work += i;
    }
  }

  void remove(std::uint32_t variable, IndexLists::List around) {
    if (nodes_[variable].fill > 0) join_all(around);
    nodes_[variable].gone = true;
    for (const auto other : around) {
      Node& node = nodes_[other];
      // Its open pairs with the variable were those with its neighbours outside the cluster.
      node.fill -= node.degree-- - static_cast<std::int64_t>(around.size());
      node.bits -= nodes_[variable].own_bits;
      touch(other);
    }
  }

  float score(std::uint32_t variable) const {
    const Node& node = nodes_[variable];
    // Those that would end the attempt come last.
    if (node.bits > most_bits_ + 1e-6) return static_cast<float>(1e30 * node.bits);
    if (rule_ == EliminationRule::last_first) return static_cast<float>(nodes_.size() - variable);
    // Taking a variable that adds no edge never makes the order worse.
    if (node.fill == 0) return 0;
    const auto fill = static_cast<double>(node.fill);
    const double plain = rule_ == EliminationRule::least_fill ? fill + node.bits / 64 : node.bits + fill / 64;
    if (seed_ == 0) return static_cast<float>(plain);
    std::uint64_t noise = (std::uint64_t{seed_} << 32 | variable) * golden_multiplier;
    noise = (noise ^ noise >> 32) * golden_multiplier;
    return static_cast<float>(plain * (1 + 0.3 * 0x1p-64 * static_cast<double>(noise)));
  }

  std::uint32_t next() {
    constexpr double work_per_push = 10;
    if (++steps_ % 256 == 0) check_interruption();
    for (const auto variable : touched_) {
      Node& node = nodes_[variable];
      node.touched = false;
      const float fresh = node.gone ? node.score : score(variable);
      if (std::exchange(node.score, fresh) == fresh) continue;
      queue_.push(std::uint64_t{std::bit_cast<std::uint32_t>(fresh)} << 32 | variable);
      result_.work += work_per_push;
    }
    touched_.clear();
    while (true) {
      const std::uint64_t top = queue_.top();
      queue_.pop();
      const Node& node = nodes_[static_cast<std::uint32_t>(top)];
      if (!node.gone && std::bit_cast<std::uint32_t>(node.score) == top >> 32)
        return static_cast<std::uint32_t>(top);
    }
  }

  IndexLists::List sizes_;
  EliminationRule rule_;
  std::uint32_t seed_;
  double most_entries_;
  double most_bits_;
  std::vector<Node> nodes_;
  EdgeSet edges_;
  /// Those whose score may have changed.
  std::vector<std::uint32_t> touched_;
  /// A score's bits, which sort as it does, above the variable. Stale entries are skipped.
  std::priority_queue<std::uint64_t, std::vector<std::uint64_t>, std::greater<>> queue_;
  std::size_t steps_ = 0;
  Elimination result_;
};

}  // namespace

Elimination eliminate(const Interactions& graph, EliminationRule rule, std::uint32_t seed,
                      double most_entries) {
  return Eliminator(graph, rule, seed, most_entries).run();
}

}  // namespace cavity::detail
