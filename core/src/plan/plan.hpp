#pragma once

#include <memory>
#include <string>
#include <vector>

#include "cavity/core/options.hpp"
#include "plan/block.hpp"

namespace cavity::detail {

/// Which of a graph's factors run as one, and the graph that the engine then runs.
///
/// That graph begins with the whole of the user's, so all ids hold in both. In it the joined factors lie
/// idle. After them come a factor for each block, and then a vector variable and a factor for each joint
/// site.
class Plan {
 public:
  /// Throws InvalidArgument if the options insist on what cannot be done.
  Plan(const Graph& written, const Options& options, bool names_scheduler);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;

  const Graph& written() const { return written_; }
  const Graph& graph() const { return graph_; }

  /// Until this is called the blocks read the graph's own factors.
  void read_from(FactorSource source) { source_ = std::move(source); }

  /// For each of the user's factors. It is empty if none is.
  const std::vector<bool>& joined() const { return is_joined_; }
  bool is_joined(FactorId id) const { return id < is_joined_.size() && is_joined_[id]; }

  const std::vector<std::unique_ptr<JoinedBlock>>& blocks() const { return blocks_; }

  /// The block that a joined factor is in, or that an added factor is. Otherwise null.
  JoinedBlock* block_of(FactorId id) const { return blocks_.empty() ? nullptr : find_block(id); }

  /// The edge from its block to a variable, if it has one.
  std::optional<EdgeId> block_edge(VariableId variable) const;

  /// The user's edge that stands for an added one: the first joined edge of its variable, or of its joint
  /// site.
  EdgeId written_edge(EdgeId edge) const { return edge < first_edge_ ? edge : origins_[edge - first_edge_]; }

  /// Each of the user's factors that holds a joint site, with the edge that holds it.
  const std::vector<std::pair<FactorId, EdgeId>>& joint_sites() const { return joint_sites_; }

  /// As Graph::describe(), but an added factor in the user's terms.
  std::string describe(FactorId id) const;

  bool has_cycles() const { return !caveat_.empty(); }
  Exactness exactness() const;
  const std::string& caveat() const { return caveat_; }

 private:
  void join(std::vector<Set> sets, bool insists, Links& links, const std::vector<bool>& is_cyclic);
  void mark(const Set& set, bool is_joined);
  void add_blocks();
  JoinedBlock* find_block(FactorId id) const;

  Graph written_;
  Graph graph_;
  FactorSource source_;
  EdgeId first_edge_;
  std::vector<std::unique_ptr<JoinedBlock>> blocks_;
  std::vector<bool> is_joined_;
  std::vector<EdgeId> block_edges_;       ///< For each variable.
  std::vector<std::uint32_t> block_ids_;  ///< Likewise.
  std::vector<EdgeId> origins_;           ///< For each added edge.
  std::vector<std::pair<FactorId, EdgeId>> joint_sites_;
  std::string caveat_;
};

}  // namespace cavity::detail
