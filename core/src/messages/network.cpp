#include "messages/network.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace cavity::detail {

Network::Network(const Graph& graph)
    : graph_(graph),
      topology_(graph),
      store_(graph, topology_),
      listeners_(graph.variable_count()),
      scratch_(2 * store_.largest_size()) {
  for (VariableId variable = 0; variable < graph.variable_count(); ++variable) {
    has_zeros_ = has_zeros_ || store_.family(variable).has_zeros;
    const Parameters flat(scratch_.data(), store_.size(variable));
    if (topology_.edges(variable).empty() && !store_.family(variable).is_proper(flat)) {
      throw InvalidGraph(
          fmt::format("variable {} has no factor, so nothing constrains it", graph.name(variable)));
    }
  }
  factors_.reserve(graph.factor_count());
  for (FactorId id = 0; id < graph.factor_count(); ++id) {
    const FactorBase& model = graph_.factor(id).model();
    factors_.push_back({&model, model.make_state(), model.fraction()});
    if (state(id) == nullptr) continue;
    stateful_.push_back(id);
    for (const VariableId variable : graph.variables(id)) ++listeners_[variable].count;
  }
  if (!stateful_.empty()) {
    pending_.resize(graph.variable_count());
    planned_slots_.resize(graph.edge_count());
    planned_counts_.resize(graph.factor_count());
  }
}

void Network::set_sites(const std::vector<double>& sites) {
  store_.set_sites(sites);
  for (const FactorId id : stateful_) state(id)->reset(store_.gather_all(id));
}

[[gnu::noinline]] Outcome Network::send_fraction(EdgeId edge, MutableParameters out) const {
  const Gaussian cavity = fractional_cavity(edge);
  const auto tilted = factor(topology_.factor(edge)).tilted(cavity);
  if (!tilted) return cavity.is_flat() ? Outcome::waiting : Outcome::improper;
  cavity::store(tilted->belief(), out);
  return Outcome::sent;
}

void Network::forget_zeros() {
  for (EdgeId edge = 0; has_zeros_ && edge < topology_.edge_count(); ++edge) {
    const Parameters site = store_.site(edge);
    if (topology_.is_constant(edge) || std::ranges::find(site, log_zero) == site.end()) continue;
    std::fill_n(scratch_.begin(), site.size(), 0.0);
    set_site(edge, {scratch_.data(), site.size()});
  }
}

[[gnu::noinline]] void Network::notify(VariableId except) {
  bool kept = false;
  for (const VariableId variable : std::span(pending_).first(pending_count_)) {
    if (variable == except) {
      kept = true;
      continue;
    }
    listeners_[variable].pending = false;
    for (const EdgeId edge : topology_.edges(variable)) {
      if (FactorState* workspace = state(topology_.factor(edge))) {
        workspace->receive(topology_.slot(edge), store_.gather(edge));
      }
    }
  }
  pending_count_ = 0;
  if (kept) pending_[pending_count_++] = except;
}

bool Network::notify_together() {
  if (pending_count_ == 0) return true;
  for (const FactorId id : stateful_) {
    if (!state(id)->receive_all(store_.gather_all(id))) return false;
  }
  for (const VariableId variable : std::span(pending_).first(pending_count_))
    listeners_[variable].pending = false;
  pending_count_ = 0;
  return true;
}

void Network::plan(std::span<const EdgeId> order, bool previews) {
  if (stateful_.empty()) return;
  for (const FactorId id : stateful_) planned_counts_[id] = 0;
  for (const EdgeId edge : order) {
    const FactorId id = topology_.factor(edge);
    if (state(id) == nullptr || planned_counts_[id] == topology_.arity(id)) continue;
    planned_slots_[topology_.first_edge(id) + planned_counts_[id]++] =
        static_cast<std::uint32_t>(topology_.slot(edge));
  }
  for (const FactorId id : stateful_) {
    state(id)->plan(std::span(planned_slots_).subspan(topology_.first_edge(id), planned_counts_[id]),
                    previews);
  }
}

/// What a factor on one variable makes of a flat cavity is its own moments, or its exact message.
void Network::send_own_moments(FactorId id) {
  const EdgeId edge = topology_.first_edge(id);
  const VariableId variable = topology_.variable(edge);
  const std::array offsets{std::size_t{0}, store_.size(variable)};
  std::fill_n(scratch_.begin(), 2 * offsets[1], 0.0);
  const Messages flat(scratch_.data(), offsets);
  const MutableParameters site(scratch_.data() + offsets[1], offsets[1]);

  FactorState* workspace = state(id);
  if (workspace != nullptr) workspace->reset(flat);
  const Outcome outcome = workspace != nullptr ? workspace->send(0, site) : factor(id).send(0, flat, site);
  if (outcome != Outcome::sent || !is_valid(store_.family(variable), site)) {
    std::ranges::fill(site, 0.0);
    factor(id).start(site);
  }
  store_.set_site(edge, site);
}

void Network::start(FactorId first) {
  for (FactorId id = first; id < topology_.factor_count(); ++id) {
    if (topology_.arity(id) == 1) send_own_moments(id);
  }
  for (const auto& [edge, site] : starts_) {
    if (topology_.factor(edge) >= first) store_.set_site(edge, site);
  }
  for (const FactorId id : stateful_) state(id)->reset(store_.gather_all(id));
}

void Network::set_start(EdgeId edge, Parameters site) {
  starts_[edge].assign(site.begin(), site.end());
  set_site(edge, site);
}

void Network::adopt(FactorId id, std::shared_ptr<FactorBase> model) {
  auto workspace = model->make_state();
  if (workspace) workspace->reset(store_.gather_all(id));
  factors_[id] = {model.get(), std::move(workspace), model->fraction()};
  owned_[id] = std::move(model);
}

FactorBase& Network::own(FactorId id) {
  if (!owned_.contains(id)) adopt(id, factor(id).clone());
  return *owned_[id];
}

void Network::refresh(FactorId id, bool warm) {
  factors_[id].fraction = factor(id).fraction();
  if (!warm) return;
  const EdgeId edge = topology_.first_edge(id);
  if (topology_.is_constant(edge)) {
    send_own_moments(id);
    set_site(edge, store_.site(edge));
  }
  if (FactorState* workspace = state(id)) workspace->reset(store_.gather_all(id));
}

void Network::inherit(const Network& smaller) {
  for (EdgeId edge = 0; edge < smaller.topology_.edge_count(); ++edge) {
    store_.set_site(edge, smaller.store_.site(edge));
  }
  starts_ = smaller.starts_;
  for (const auto& [id, model] : smaller.owned_) adopt(id, model->clone());
  start(static_cast<FactorId>(smaller.topology_.factor_count()));
}

}  // namespace cavity::detail
