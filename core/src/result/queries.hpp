#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "messages/written_sites.hpp"
#include "plan/block.hpp"

namespace cavity::detail {

/// Answers questions about several variables of a result. A result keeps no factorisation: the first question
/// about a set of exact factors makes a block of them, under the sites that the run left. So a tree that ran
/// as written can be asked too. Copies of a result share this, from any threads.
class Queries {
 public:
  Queries(std::vector<bool> is_joined, JointSites joint_sites)
      : is_joined_(std::move(is_joined)), joint_sites_(std::move(joint_sites)) {}

  bool is_joined(FactorId id) const { return id < is_joined_.size() && is_joined_[id]; }
  const JointSites& joint_sites() const { return joint_sites_; }

  /// Calls `use` with a proper block that has these variables, all of this kind. `where` begins an error.
  void ask(const Result& result, std::string_view where, std::span<const VariableId> variables,
           std::optional<BlockKind> kind, FunctionRef<void(JoinedBlock&)> use);

  /// Whether the factor's own cavity does not tell its leave-one-out score, and that score.
  bool hides_cavity(const Result& result, FactorId id);
  bool is_quick_to_leave_out(const Result& result, FactorId id);
  std::optional<double> leave_one_out(const Result& result, FactorId id);

 private:
  struct Survey {
    explicit Survey(const Graph& given);

    Graph graph;
    FactorSource source;
    Topology topology;
    std::vector<Joining> members;
    Links sets;
    Links components;
    std::vector<bool> is_loopy;  ///< For the roots of sets.
  };

  Survey& survey(const Result& result);
  std::unique_ptr<JoinedBlock> build(const Result& result, Set set, std::optional<FactorId> left_out);
  JoinedBlock& block_of(const Result& result, std::string_view where, std::span<const VariableId> variables);

  std::vector<bool> is_joined_;
  JointSites joint_sites_;
  std::mutex mutex_;
  std::optional<Survey> survey_;
  std::map<std::vector<VariableId>, std::unique_ptr<JoinedBlock>> blocks_;  ///< By the roots of their sets.
};

}  // namespace cavity::detail
