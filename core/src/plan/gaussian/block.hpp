#pragma once

#include <array>

#include "plan/block.hpp"
#include "plan/gaussian/posterior.hpp"

namespace cavity::detail {

/// Gaussian rows on real, complex and vector variables. Each solve is made in double, and made again in twice
/// the digits if too many were lost, so that its answer depends on the cavities alone.
class GaussianBlock final : public JoinedBlock {
 public:
  GaussianBlock(const Graph& graph, Set set, const FactorSource& source);

  std::optional<double> log_normaliser(const Messages& beliefs) override;
  std::string fault() override;
  Statistic statistic_of(const Binding& binding) override;
  Matrix draw(std::span<const VariableId> variables, std::size_t count, std::uint64_t seed) override;

  JointBelief joint(std::span<const VariableId> variables);
  JointBelief sum(std::span<const VariableId> variables, std::span<const double> weights);

  /// The log density that the rest of the block gives to one of its factors, if that has one row and it can
  /// be told from the belief.
  std::optional<double> leave_row_out(FactorId id);

 private:
  enum class Fault : std::uint8_t { none, improper, contradiction, digits };

  bool read(bool insists, double bytes) override;
  bool solve(bool trial, MutableParameters messages) override;
  void take_sites();
  double attempt(bool extended, MutableParameters messages);
  std::vector<std::uint32_t> coordinates_of(std::span<const VariableId> variables) const;
  std::size_t index_of(FactorId id) const;

  std::vector<std::uint32_t> first_coordinates_{0};  ///< For each variable.
  std::vector<std::uint32_t> group_of_slot_;         ///< None for a real or complex variable.
  std::vector<std::size_t> first_rows_;              ///< For each factor.
  Sites sites_;
  Reduction reduction_;
  std::shared_ptr<const SparseAnalysis> analysis_;
  std::array<std::unique_ptr<Posterior>, 2> posteriors_;
  Posterior* posterior_ = nullptr;
  bool was_extended_ = false;
  Fault fault_ = Fault::none;
  std::vector<RowBelief> row_beliefs_;
};

}  // namespace cavity::detail
