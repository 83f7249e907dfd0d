#include <algorithm>

#include "cavity/schedulers/schedulers.hpp"

namespace cavity {
namespace {

/// A variable or a factor of more edges than this has its neighbours looked at again only once in edges /
/// this many changes. That keeps a sweep linear in the number of edges. A stale priority can cost updates,
/// but not convergence.
constexpr std::size_t eager_edges = 16;

/// Counts a change, and says whether it is time to look.
bool is_due(std::uint32_t& unseen_changes, std::size_t edges) {
  if (++unseen_changes * eager_edges < edges) return false;
  unseen_changes = 0;
  return true;
}

}  // namespace

void Residual::prepare(const Topology& topology) {
  residuals_.assign(topology.edge_count(), 0);
  winners_.assign(2 * topology.edge_count(), 0);
  unseen_changes_.assign(topology.variable_count() + topology.factor_count(), 0);
  budget_ = 0;
  for (EdgeId edge = 0; edge < topology.edge_count(); ++edge) {
    winners_[topology.edge_count() + edge] = edge;
    budget_ += topology.is_constant(edge) ? 0 : 1;
  }
  for (std::size_t node = topology.edge_count(); node-- > 1;)
    winners_[node] = std::min(winners_[2 * node], winners_[2 * node + 1]);
}

void Residual::set_priority(EdgeId edge, double residual) {
  if (residuals_[edge] == residual) return;
  residuals_[edge] = residual;
  for (std::size_t node = (residuals_.size() + edge) / 2; node >= 1; node /= 2) {
    const auto [first, second] = std::minmax(winners_[2 * node], winners_[2 * node + 1]);
    winners_[node] = residuals_[second] > residuals_[first] ? second : first;
  }
}

void Residual::look_around(Sweep& sweep, EdgeId updated) {
  const Topology& topology = sweep.topology();
  set_priority(updated, sweep.residual(updated));
  const VariableId variable = topology.variable(updated);
  const auto edges = topology.edges(variable);
  if (!is_due(unseen_changes_[variable], edges.size())) return;
  for (const EdgeId edge : edges) {
    if (edge == updated && edges.size() <= eager_edges) continue;
    const FactorId factor = topology.factor(edge);
    if (!is_due(unseen_changes_[topology.variable_count() + factor], topology.arity(factor))) continue;
    for (EdgeId next = topology.first_edge(factor); next < topology.first_edge(factor + 1); ++next) {
      // An exact message does not depend on its own variable's cavity.
      if (next != edge || !topology.is_exact(edge)) set_priority(next, sweep.residual(next));
    }
  }
}

void Residual::sweep(Sweep& sweep) {
  std::ranges::fill(unseen_changes_, 0);
  for (EdgeId edge = 0; edge < residuals_.size(); ++edge) set_priority(edge, sweep.residual(edge));
  for (std::size_t count = 0; count < budget_; ++count) {
    const EdgeId edge = winners_[1];
    if (residuals_[edge] <= sweep.tolerance()) {
      sweep.expect_convergence();
      return;
    }
    sweep.update(edge);
    look_around(sweep, edge);
  }
}

}  // namespace cavity
