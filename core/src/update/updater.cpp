#include "update/updater.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/interruption.hpp"
#include "graph/binding.hpp"

namespace cavity::detail {

Updater::Updater(Network& network, Proposer& proposer, const Options& options, Tally& tally)
    : network_(network),
      proposer_(proposer),
      options_(options),
      tally_(tally),
      is_scheduled_(network.plan().written().edge_count()) {
  const Plan& plan = network.plan();
  const Topology& planned = network.topology();
  if (!plan.blocks().empty()) written_.emplace(plan.written());
  for (EdgeId edge = 0; edge < planned.edge_count(); ++edge) {
    if (planned.is_constant(edge) || plan.is_joined(planned.factor(edge))) continue;
    if (const auto from_block = written_ ? plan.block_edge(planned.variable(edge)) : std::nullopt) {
      (edge == *from_block ? from_blocks_ : to_blocks_).push_back(edge);
    } else {
      is_scheduled_[edge] = 1;
    }
  }
  if (!to_blocks_.empty()) reach_.emplace(network, to_blocks_);
  blocks_finish_ = written_ && to_blocks_.empty() && std::ranges::count(is_scheduled_, 1) == 0 &&
                   std::ranges::none_of(plan.written().bindings(), [&](const Binding& binding) {
                     return is_learned(plan.written(), binding);
                   });
}

void Updater::sweep(Scheduler& scheduler) {
  if (!from_blocks_.empty()) update_batch(from_blocks_);
  scheduler.sweep(*this);
  if (written_) tally_.sweep.expects_convergence = blocks_finish_;
  if (reach_) update_batch(to_blocks_, &*reach_);
}

void Updater::begin_sweep(double tolerance) {
  tolerance_ = tolerance;
  tally_.sweep = {};
  network_.announce({}, proposer_.previews());
}

[[gnu::noinline]] void Updater::refuse_edge(EdgeId edge) const {
  throw InvalidArgument(
      fmt::format("the scheduler asked for edge {}, but the graph has {}", edge, topology().edge_count()));
}

void Updater::announce(std::span<const EdgeId> order) {
  if (!network_.has_states()) return;
  for (const EdgeId edge : order) require_edge(edge);
  network_.announce(order, proposer_.previews());
}

[[gnu::noinline]] void Updater::show(EdgeId edge, const Proposal& proposal) {
  const Port port = network_.port(edge);
  const Workspace workspace = proposer_.workspace(port);
  options_.on_update({proposer_.describe(edge, port, workspace, proposal.has_candidate), proposal.decision,
                      Message(port.family, proposal.moves() ? workspace.site : port.site),
                      proposal.residual});
}

[[gnu::flatten]] double Updater::update(EdgeId edge) {
  require_edge(edge);
  if (tally_.sweep.block || is_scheduled_[edge] == 0) return 0;
  if (tally_.summary.updates % 64 == 0) check_interruption();
  network_.gather(edge);
  return network_.with_port(edge, [&](const Port& port) __attribute__((always_inline)) {
    const Workspace workspace = proposer_.workspace(port);
    Proposal proposal;
    proposer_.propose(edge, port, workspace, proposal);
    tally_.count(edge, network_.topology(), port.family, proposal, workspace.site);
    if (options_.on_update) show(edge, proposal);
    if (!proposal.moves()) return 0.0;
    if (proposer_.rules().adapts) tally_.follow(edge, proposal, port.site, workspace.site);
    network_.set_site(edge, workspace.site);
    return proposal.residual;
  });
}

double Updater::residual(EdgeId edge) {
  require_edge(edge);
  if (tally_.sweep.block || is_scheduled_[edge] == 0) return 0;
  network_.gather(edge);
  const Proposal proposal = proposer_.propose(edge, proposer_.workspace(edge));
  return proposal.moves() ? proposal.residual : 0;
}

void Updater::update_batch(std::span<const EdgeId> edges, Reach* reach) {
  if (tally_.sweep.block) return;
  if (!batch_) batch_.emplace(network_, proposer_, options_);
  batch_->update(edges, tally_, reach);
}

void Updater::update_together(std::span<const EdgeId> edges) {
  chosen_.reserve(edges.size());
  chosen_.clear();
  for (const EdgeId edge : edges) {
    require_edge(edge);
    if (is_scheduled_[edge] != 0) chosen_.push_back(edge);
  }
  update_batch(chosen_);
}

}  // namespace cavity::detail
