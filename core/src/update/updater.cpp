#include "update/updater.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/detail/parallel_for.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t edges_per_task = 128;

/// A change this small may be rounding, which a million sites would add up to something.
constexpr double rounding_residual = 1e-14;

/// After this many halvings a batch would move nothing that a tolerance can see, and is dropped.
constexpr int most_halvings = 30;

}  // namespace

Updater::Updater(Network& network, const Options& options, Summary& summary)
    : network_(network),
      options_(options),
      summary_(summary),
      directions_(network.topology().edge_count()),
      drifts_(network.store().edge_array_size()),
      proposals_(network.topology().edge_count()),
      new_sites_(network.store().edge_array_size()),
      old_sites_(new_sites_.size()),
      was_proper_(proposals_.size()),
      in_batch_(proposals_.size()) {
  if (std::ranges::any_of(options.stages, [](const Stage& stage) { return stage.policy.needs().previews; })) {
    previewer_.emplace(network);
  }
  const int threads = proposals_.size() > edges_per_task ? thread_count(options.threads) : 1;
  proposers_.reserve(threads);
  for (int thread = 0; thread < threads; ++thread) {
    proposers_.emplace_back(network, rules_, previewer_ ? &*previewer_ : nullptr);
  }
  exact_edges_.reserve(proposals_.size());
  batch_.reserve(proposals_.size());
  for (EdgeId edge = 0; edge < proposals_.size(); ++edge) {
    if (network.topology().is_exact(edge)) exact_edges_.push_back(edge);
  }
  if (options.on_update) {
    for (auto* array : {&tilted_, &candidates_, &old_cavities_}) array->resize(new_sites_.size());
  }
}

void Updater::begin(const Rules& rules, double tolerance) {
  rules_ = rules;
  tolerance_ = tolerance;
  findings_ = {};
  network_.plan({}, previews());
}

void Updater::forget_directions() { std::ranges::fill(directions_, 0); }

[[gnu::noinline]] void Updater::refuse_edge(EdgeId edge) const {
  throw InvalidArgument(
      fmt::format("the scheduler asked for edge {}, but the graph has {}", edge, proposals_.size()));
}

void Updater::announce(std::span<const EdgeId> order) {
  if (network_.stateful_factors().empty()) return;
  for (const EdgeId edge : order) require_edge(edge);
  network_.plan(order, previews());
}

void Updater::note(EdgeId edge, const Proposal& proposal) {
  using Kind = Obstacle::Kind;
  if (proposal.moves()) findings_.residual = std::max(findings_.residual, proposal.residual);
  if (proposal.decision == Decision::constrained) findings_.constrained = true;
  if (proposal.decision == Decision::blocked && !findings_.block) {
    findings_.block = {edge, proposal.invalid ? Kind::invalid : Kind::improper};
  }
  if (findings_.obstacle) return;
  if (proposal.decision == Decision::waiting) findings_.obstacle = {edge, Kind::waiting};
  if (proposal.decision == Decision::skipped && topology().is_exact(edge))
    findings_.obstacle = {edge, Kind::improper};
}

[[gnu::always_inline]] inline void Updater::count(EdgeId edge, const FamilyInfo& family,
                                                  const Proposal& proposal, Parameters old_site,
                                                  Parameters site) {
  ++summary_.updates;
  summary_.negatives.candidates += proposal.negative_candidate ? 1 : 0;
  summary_.negatives.cavities += proposal.negative_cavity ? 1 : 0;
  if (!proposal.moves()) {
    note(edge, proposal);
    summary_.interventions.skipped += proposal.decision == Decision::skipped ? 1 : 0;
    summary_.interventions.rejected += proposal.decision == Decision::rejected ? 1 : 0;
    return;
  }
  findings_.residual = std::max(findings_.residual, proposal.residual);
  if (proposal.decision != Decision::exact) summary_.negatives.sites += family.is_negative(site) ? 1 : 0;
  if (proposal.decision == Decision::constrained) {
    findings_.constrained = true;
    ++summary_.interventions.constrained;
  }
  const double square = std::min(proposal.residual * proposal.residual, 1.0);
  findings_.movement += square;
  if (!rules_.adapts) return;
  unsigned direction = 0;
  for (std::size_t i = 0; i < std::min<std::size_t>(site.size(), 4); ++i) {
    direction = direction << 2 | (site[i] > old_site[i] ? 1 : 0) | (site[i] < old_site[i] ? 2 : 0);
  }
  const unsigned opposite = (direction & 0x55) << 1 | (direction & 0xAA) >> 1;
  if ((opposite & directions_[edge]) != 0) findings_.reversal += square;
  directions_[edge] = static_cast<std::uint8_t>(direction);
}

[[gnu::noinline]] void Updater::show(EdgeId edge, const Proposal& proposal) {
  Proposer& proposer = proposers_.front();
  const Port port = network_.store().port(edge);
  const Workspace workspace = proposer.workspace(port);
  options_.on_update({proposer.describe(edge, port, workspace, proposal.has_candidate), proposal.decision,
                      Message(port.family, proposal.moves() ? workspace.site : port.site),
                      proposal.residual});
}

[[gnu::flatten]] double Updater::update(EdgeId edge) {
  require_edge(edge);
  if (findings_.block || topology().is_constant(edge)) return 0;
  network_.gather(edge);
  return network_.store().with_port(edge, [&](const Port& port) __attribute__((always_inline)) {
    const Workspace workspace = proposers_.front().workspace(port);
    Proposal proposal;
    proposers_.front().propose(edge, port, workspace, proposal);
    count(edge, port.family, proposal, port.site, workspace.site);
    if (options_.on_update) show(edge, proposal);
    if (!proposal.moves()) return 0.0;
    network_.set_site(edge, workspace.site);
    return proposal.residual;
  });
}

double Updater::residual(EdgeId edge) {
  require_edge(edge);
  if (findings_.block || topology().is_constant(edge)) return 0;
  network_.gather(edge);
  const Proposal proposal = proposers_.front().propose(edge, proposers_.front().workspace(edge));
  return proposal.moves() ? proposal.residual : 0;
}

Workspace Updater::batch_workspace(EdgeId edge, Proposer& proposer) {
  const MessageStore& store = network_.store();
  Workspace workspace = proposer.workspace(edge);
  workspace.site = store.part(new_sites_, edge);
  if (options_.on_update) {
    workspace.tilted = store.part(tilted_, edge);
    workspace.candidate = store.part(candidates_, edge);
  }
  return workspace;
}

void Updater::propose_together(std::span<const EdgeId> edges, int threads) {
  const auto propose = [&](EdgeId edge, Proposer& proposer) {
    proposals_[edge] = proposer.propose(edge, batch_workspace(edge, proposer));
    if (options_.on_update) assign(network_.store().cavity(edge), network_.store().part(old_cavities_, edge));
  };
  // A state serves one caller, and a preview overwrites other factors' cavities, so those go one by one.
  const auto is_serial = [&](EdgeId edge) {
    return threads == 1 || previews() || network_.state(topology().factor(edge)) != nullptr;
  };
  for (const EdgeId edge : edges) {
    network_.gather(edge);
    if (is_serial(edge)) propose(edge, proposers_.front());
  }
  if (threads == 1 || previews()) return;
  parallel_for(edges.size(), threads, edges_per_task, [&](std::size_t index, int thread) {
    if (!is_serial(edges[index])) propose(edges[index], proposers_[thread]);
  });
}

/// Moves the sites this fraction of the way. False if that spoils a proper belief or a stateful factor
/// refuses.
bool Updater::apply_fraction(std::span<const EdgeId> edges, double fraction) {
  MessageStore& store = network_.store();
  for (const EdgeId edge : edges) {
    if (!proposals_[edge].moves()) continue;
    const MutableParameters site = proposers_.front().workspace(edge).site;
    interpolate(store.part(old_sites_, edge), store.part(new_sites_, edge), fraction, site);
    network_.set_site(edge, fraction > 0 ? site : store.part(old_sites_, edge));
  }
  const bool spoiled =
      std::ranges::any_of(edges, [&](EdgeId edge) { return was_proper_[edge] && !belief_is_proper(edge); });
  return !spoiled && network_.notify_together();
}

bool Updater::belief_is_proper(EdgeId edge) {
  const VariableId variable = topology().variable(edge);
  const MutableParameters belief = proposers_.front().workspace(edge).site;
  network_.store().belief(variable, belief);
  return network_.store().family(variable).is_proper(belief);
}

void Updater::apply_together(std::span<const EdgeId> edges) {
  MessageStore& store = network_.store();
  bool projecting = false;
  for (const EdgeId edge : edges) {
    assign(store.site(edge), store.part(old_sites_, edge));
    const bool guarded = !topology().is_exact(edge) && proposals_[edge].moves();
    was_proper_[edge] = guarded && belief_is_proper(edge);
    projecting = projecting || guarded;
  }
  if (!projecting) {
    apply_exact(edges);
    return;
  }
  network_.notify();
  double fraction = 1;
  for (int halvings = 0; !apply_fraction(edges, fraction) && fraction > 0; ++halvings) {
    ++summary_.interventions.shortened;
    fraction = halvings < most_halvings ? fraction / 2 : 0;
  }
}

void Updater::apply_exact(std::span<const EdgeId> edges) {
  for (const EdgeId edge : edges) {
    if (proposals_[edge].moves()) network_.set_site(edge, network_.store().part(new_sites_, edge));
  }
}

void Updater::update_together(std::span<const EdgeId> edges) {
  if (findings_.block) return;
  for (const EdgeId edge : edges) require_edge(edge);
  batch_.clear();
  for (const EdgeId edge : edges) {
    if (!in_batch_[edge] && !topology().is_constant(edge)) batch_.push_back(edge);
    in_batch_[edge] = true;
  }
  for (const EdgeId edge : edges) in_batch_[edge] = false;

  network_.plan(batch_, previews());
  propose_together(batch_, static_cast<int>(proposers_.size()));
  apply_together(batch_);

  MessageStore& store = network_.store();
  for (const EdgeId edge : batch_) {
    const Proposal& proposal = proposals_[edge];
    const Port port = store.port(edge);
    count(edge, port.family, proposal, store.part(old_sites_, edge), port.site);
    if (!options_.on_update) continue;
    Update seen = proposers_.front().describe(edge, port, batch_workspace(edge, proposers_.front()),
                                              proposal.has_candidate);
    const Message site = seen.old_site;
    seen.cavity = Message(site.family(), store.part(old_cavities_, edge));
    seen.old_site = Message(site.family(), store.part(old_sites_, edge));
    options_.on_update({seen, proposal.decision, site, proposal.residual});
  }
}

void Updater::add_drift(EdgeId edge, const Proposal& proposal, Parameters site, double step) {
  const auto edges = topology().edges(topology().variable(edge));
  if (edges.size() <= 2 || !proposal.moves() || proposal.residual < rounding_residual) return;
  const MutableParameters drift = network_.store().part(drifts_, edges.front());
  const Parameters old_site = network_.store().site(edge);
  for (std::size_t i = 0; i < drift.size(); ++i) {
    if (std::isfinite(site[i] - old_site[i])) drift[i] += (site[i] - old_site[i]) / step;
  }
}

void Updater::measure_drift() {
  const MessageStore& store = network_.store();
  for (VariableId variable = 0; variable < topology().variable_count(); ++variable) {
    const auto edges = topology().edges(variable);
    if (edges.size() <= 2 || is_flat(store.part(drifts_, edges.front()))) continue;
    const Workspace scratch = proposers_.front().workspace(edges.front());
    store.belief(variable, scratch.tilted);
    multiply(scratch.tilted, store.part(drifts_, edges.front()), scratch.site);
    findings_.joint_residual =
        std::max(findings_.joint_residual, store.family(variable).distance(scratch.tilted, scratch.site));
  }
}

void Updater::close() {
  const double step = std::exchange(rules_.exact_step, 1);
  network_.plan(exact_edges_, false);
  propose_together(exact_edges_, 1);
  rules_.exact_step = step;
  std::ranges::fill(drifts_, 0.0);
  for (const EdgeId edge : exact_edges_)
    add_drift(edge, proposals_[edge], network_.store().part(new_sites_, edge), 1);
  apply_exact(exact_edges_);
  for (const EdgeId edge : exact_edges_) note(edge, proposals_[edge]);
}

void Updater::inspect() {
  network_.plan({}, previews());
  summary_.stalled.clear();
  Proposer& proposer = proposers_.front();
  for (EdgeId edge = 0; edge < proposals_.size(); ++edge) {
    if (topology().is_exact(edge)) continue;
    network_.gather(edge);
    const Workspace workspace = proposer.workspace(edge);
    const Proposal proposal = proposer.propose(edge, workspace);
    note(edge, proposal);
    add_drift(edge, proposal, workspace.site, rules_.step * network_.fraction(topology().factor(edge)));
    const bool held = proposal.decision == Decision::skipped || proposal.decision == Decision::rejected;
    if (held && proposal.residual > tolerance_) summary_.stalled.push_back(edge);
  }
  measure_drift();
}

}  // namespace cavity::detail
