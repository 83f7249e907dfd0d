#include "run/convergence.hpp"

#include <algorithm>

namespace cavity::detail {
namespace {

/// A change this small may be rounding, which a million sites would add up to something.
constexpr double rounding_residual = 1e-14;

}  // namespace

ConvergenceTest::ConvergenceTest(Network& network, Proposer& proposer)
    : network_(network),
      proposer_(proposer),
      exact_sites_(network.edge_array()),
      drifts_(network.edge_array()) {
  const Topology& topology = network.topology();
  exact_edges_.reserve(topology.edge_count());
  for (EdgeId edge = 0; edge < topology.edge_count(); ++edge) {
    if (topology.is_exact(edge) && !network.plan().is_joined(topology.factor(edge)))
      exact_edges_.push_back(edge);
  }
}

void ConvergenceTest::add_drift(EdgeId edge, const Proposal& proposal, Parameters site, double step) {
  const auto edges = network_.topology().edges(network_.topology().variable(edge));
  if (edges.size() <= 2 || !proposal.moves() || proposal.residual < rounding_residual) return;
  const MutableParameters drift = drifts_[edges.front()];
  const Parameters old_site = network_.site(edge);
  for (std::size_t i = 0; i < drift.size(); ++i) {
    if (std::isfinite(site[i] - old_site[i])) drift[i] += (site[i] - old_site[i]) / step;
  }
}

double ConvergenceTest::largest_drift() {
  double largest = 0;
  for (VariableId variable = 0; variable < network_.topology().variable_count(); ++variable) {
    const auto edges = network_.topology().edges(variable);
    if (edges.size() <= 2 || is_flat(drifts_[edges.front()])) continue;
    const Workspace scratch = proposer_.workspace(edges.front());
    network_.belief(variable, scratch.tilted);
    multiply(scratch.tilted, drifts_[edges.front()], scratch.site);
    largest = std::max(largest, network_.family(variable).distance(scratch.tilted, scratch.site));
  }
  return largest;
}

ConvergenceTest::Report ConvergenceTest::send_exact() {
  Report report;
  drifts_.flatten();
  network_.announce(exact_edges_, false);
  for (const EdgeId edge : exact_edges_) {
    network_.gather(edge);
    Workspace workspace = proposer_.workspace(edge);
    workspace.site = exact_sites_[edge];
    const Proposal proposal = proposer_.propose(edge, workspace);
    if (!proposal.moves()) assign(network_.site(edge), workspace.site);
    report.note(edge, true, proposal);
    add_drift(edge, proposal, workspace.site, 1);
  }
  for (const EdgeId edge : exact_edges_) network_.set_site(edge, exact_sites_[edge]);
  return report;
}

ConvergenceTest::Report ConvergenceTest::test(double tolerance, std::vector<EdgeId>& held_back) {
  Report report = send_exact();
  network_.announce({}, proposer_.previews());
  held_back.clear();
  for (EdgeId edge = 0; edge < network_.topology().edge_count(); ++edge) {
    if (network_.topology().is_exact(edge)) continue;
    network_.gather(edge);
    const Workspace workspace = proposer_.workspace(edge);
    const Proposal proposal = proposer_.propose(edge, workspace);
    report.note(edge, false, proposal);
    add_drift(edge, proposal, workspace.site, proposer_.rules().step * share_of_the_way(network_, edge));
    const bool held = proposal.decision == Decision::skipped || proposal.decision == Decision::rejected;
    if (held && proposal.residual > tolerance) held_back.push_back(network_.plan().written_edge(edge));
  }
  report.joint_residual = largest_drift();
  return report;
}

std::optional<VariableId> ConvergenceTest::find_improper_belief() {
  for (VariableId variable = 0; variable < network_.topology().variable_count(); ++variable) {
    const auto edges = network_.topology().edges(variable);
    // The network refuses a variable that has no factor unless its flat belief is proper.
    if (edges.empty()) continue;
    const MutableParameters belief = proposer_.workspace(edges.front()).site;
    network_.belief(variable, belief);
    if (!network_.family(variable).is_proper(belief)) return variable;
  }
  return std::nullopt;
}

}  // namespace cavity::detail
