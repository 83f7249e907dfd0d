#pragma once

#include <unordered_map>
#include <vector>

#include "cavity/core/detail/function_ref.hpp"
#include "messages/message_store.hpp"

namespace cavity::detail {

/// Knows where cavities may be improper without forming them all, so that a preview need not visit every
/// factor of a hub: a variable of many factors.
///
/// A hub's sites are the leaves of a binary tree. A node holds their sum S and, parameter by parameter, the
/// least sum L of all but one of them. A leaf has L = 0, and the parent of a and b has
///
///     S = S_a + S_b   and   L = min(L_a + S_b, L_b + S_a).
///
/// With O the sum outside a node, every cavity below it is at least O + L. In the families that have such a
/// tree, raising a parameter never makes a message improper. So if O + L is proper, so are all those
/// cavities.
class CavityWatch {
 public:
  /// A variable of more edges than this is a hub.
  static constexpr std::size_t most_plain_edges = 32;

  /// Borrows both. read_all() must follow.
  CavityWatch(const Topology& topology, const MessageStore& store);

  /// After one site has changed, or any number.
  void read(EdgeId edge);
  void read_all();

  /// Whether every site, and this one for `edge`, is a proper or flat Gaussian. Then so is every cavity, and
  /// every message that an exact factor makes of them.
  bool is_all_positive(EdgeId edge, Parameters site) const {
    return doubtful_count_ == 0 && is_positive(edge, site);
  }

  bool covers(VariableId variable) const {
    return topology_.edges(variable).size() > most_plain_edges && trees_.contains(variable);
  }

  /// Whether `test` holds for each other edge whose cavity may be improper with `site` on `edge`. The watch
  /// must cover that edge's variable. It costs O(log degree) for each edge tested.
  bool all_at_risk(EdgeId edge, Parameters site, FunctionRef<bool(EdgeId)> test);

 private:
  /// Node k has the children 2k and 2k + 1, and the site at position p is node degree + p.
  struct Tree {
    std::size_t size;
    std::vector<double> values;

    MutableParameters sum(std::size_t node) { return {&values[3 * node * size], size}; }
    MutableParameters least(std::size_t node) { return {&values[(3 * node + 1) * size], size}; }
    MutableParameters outside(std::size_t node) { return {&values[(3 * node + 2) * size], size}; }
    void combine(std::size_t node);
  };

  bool is_positive(EdgeId edge, Parameters site) const;
  void count(EdgeId edge);
  void place(Tree& tree, EdgeId edge, Parameters site);
  bool descend(Tree& tree, VariableId variable, std::size_t node, FunctionRef<bool(EdgeId)> test);

  const Topology& topology_;
  const MessageStore& store_;
  std::unordered_map<VariableId, Tree> trees_;
  std::vector<double> bound_;

  /// The sites that are not positive.
  std::vector<bool> is_doubtful_;
  std::size_t doubtful_count_ = 0;
};

}  // namespace cavity::detail
