#include "update/batch.hpp"

#include <algorithm>

#include "cavity/core/detail/parallel_for.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t edges_per_task = 128;

/// After this many halvings a batch would move nothing that a tolerance can see, and is dropped.
constexpr int most_halvings = 30;

}  // namespace

Batch::Batch(Network& network, const Proposer& proposer, const Options& options)
    : network_(network),
      options_(options),
      proposers_(network.topology().edge_count() > edges_per_task ? thread_count(options.threads) : 1,
                 proposer),
      is_listed_(network.topology().edge_count()),
      was_proper_(is_listed_.size()),
      new_sites_(network.edge_array()),
      old_sites_(network.edge_array()) {
  edges_.reserve(is_listed_.size());
  entries_.reserve(is_listed_.size());
  if (options.on_update) tilted_ = candidates_ = old_cavities_ = network.edge_array();
}

Workspace Batch::workspace(EdgeId edge, Proposer& proposer) {
  if (options_.on_update) return {tilted_[edge], candidates_[edge], new_sites_[edge]};
  Workspace room = proposer.workspace(edge);
  room.site = new_sites_[edge];
  return room;
}

void Batch::propose() {
  const auto propose_one = [&](Entry& entry, Proposer& proposer) {
    auto& [edge, proposal] = entry;
    proposal = proposer.propose(edge, workspace(edge, proposer));
    if (options_.on_update) assign(network_.port(edge).cavity, old_cavities_[edge]);
  };
  // A state serves one caller at a time, and so does the previewer.
  const bool all_serial = proposers_.size() == 1 || proposers_.front().previews();
  const auto is_serial = [&](EdgeId edge) {
    return all_serial || network_.state(network_.topology().factor(edge)) != nullptr;
  };
  for (Entry& entry : entries_) {
    network_.gather(entry.edge);
    if (is_serial(entry.edge)) propose_one(entry, proposers_.front());
  }
  if (all_serial) return;
  parallel_for(edges_.size(), static_cast<int>(proposers_.size()), edges_per_task,
               [&](std::size_t index, int thread) {
                 if (!is_serial(edges_[index])) propose_one(entries_[index], proposers_[thread]);
               });
}

bool Batch::belief_is_proper(EdgeId edge) {
  const VariableId variable = network_.topology().variable(edge);
  const MutableParameters belief = proposers_.front().workspace(edge).site;
  network_.belief(variable, belief);
  return network_.family(variable).is_proper(belief);
}

/// Moves the sites this fraction of the way. False if that spoils a proper belief or a stateful factor
/// refuses.
bool Batch::apply_fraction(double fraction) {
  for (const auto& [edge, proposal] : entries_) {
    if (!proposal.moves()) continue;
    const MutableParameters site = proposers_.front().workspace(edge).site;
    interpolate(old_sites_[edge], new_sites_[edge], fraction, site);
    network_.set_site(edge, fraction > 0 ? site : old_sites_[edge]);
  }
  const bool spoiled =
      std::ranges::any_of(edges_, [&](EdgeId edge) { return was_proper_[edge] && !belief_is_proper(edge); });
  return !spoiled && network_.notify_together();
}

void Batch::apply(Tally& tally, Reach* reach) {
  bool projecting = false;
  for (const auto& [edge, proposal] : entries_) {
    assign(network_.site(edge), old_sites_[edge]);
    const bool guarded = !network_.topology().is_exact(edge) && proposal.moves();
    was_proper_[edge] = guarded && belief_is_proper(edge);
    projecting = projecting || guarded;
  }
  if (!projecting) {
    for (const auto& [edge, proposal] : entries_) {
      if (proposal.moves()) network_.set_site(edge, new_sites_[edge]);
    }
    return;
  }
  network_.notify();
  if (reach != nullptr) reach->begin();
  double fraction = 1;
  bool overreached = false;
  for (int halvings = 0; fraction > 0; ++halvings) {
    const bool holds = apply_fraction(fraction);
    const double excess = holds && reach != nullptr ? reach->excess(tally) : 0;
    if (holds && !(excess > 1)) break;
    overreached = overreached || holds;
    ++tally.summary.interventions.shortened;
    // A move in new deviations grows as the step where it travels, and as its root where it narrows.
    fraction = halvings < most_halvings ? fraction / std::clamp(std::pow(excess, 1.5), 2.0, 1e3) : 0;
  }
  if (fraction == 0) apply_fraction(0);
  if (reach != nullptr) reach->end(overreached, tally);
}

void Batch::show(EdgeId edge, const Proposal& proposal) {
  const Port now = network_.port(edge);
  const Port before{now.family, old_cavities_[edge], old_sites_[edge]};
  Proposer& proposer = proposers_.front();
  options_.on_update({proposer.describe(edge, before, workspace(edge, proposer), proposal.has_candidate),
                      proposal.decision, Message(now.family, now.site), proposal.residual});
}

void Batch::update(std::span<const EdgeId> edges, Tally& tally, Reach* reach) {
  const Topology& topology = network_.topology();
  edges_.clear();
  for (const EdgeId edge : edges) {
    if (!is_listed_[edge]) edges_.push_back(edge);
    is_listed_[edge] = true;
  }
  for (const EdgeId edge : edges) is_listed_[edge] = false;
  entries_.resize(edges_.size());
  for (std::size_t k = 0; k < edges_.size(); ++k) entries_[k].edge = edges_[k];

  network_.announce(edges_, proposers_.front().previews());
  propose();
  apply(tally, reach);

  const bool adapts = proposers_.front().rules().adapts;
  for (const auto& [edge, proposal] : entries_) {
    const Port port = network_.port(edge);
    tally.count(edge, topology, port.family, proposal, port.site);
    if (adapts && proposal.moves()) tally.follow(edge, proposal, old_sites_[edge], port.site);
    if (options_.on_update) show(edge, proposal);
  }
}

}  // namespace cavity::detail
