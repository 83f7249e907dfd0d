#pragma once

#include "plan/block.hpp"
#include "plan/discrete/junction_tree.hpp"

namespace cavity::detail {

/// Tables on categorical variables. The states that the cavities rule out when it analyses are left out of
/// its junction tree, and a cavity that allows one again costs a new analysis.
class DiscreteBlock final : public JoinedBlock {
 public:
  DiscreteBlock(const Graph& graph, Set set, const FactorSource& source)
      : JoinedBlock(graph, std::move(set), source) {}

  std::optional<double> log_normaliser(const Messages& beliefs) override;
  std::string fault() override;
  Matrix draw(std::span<const VariableId> variables, std::size_t count, std::uint64_t seed) override;
  std::vector<double> probabilities(std::span<const VariableId> variables);
  std::vector<std::size_t> most_probable(std::span<const VariableId> variables);

 private:
  bool read(bool insists, double bytes) override;
  bool solve(bool trial, MutableParameters messages) override;

  std::vector<DiscreteTable> tables_;
  std::unique_ptr<JunctionTree> tree_;
};

}  // namespace cavity::detail
