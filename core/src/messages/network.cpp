#include "messages/network.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "cavity/core/vector_gaussian.hpp"

namespace cavity::detail {
Network::Network(const Graph& graph, const Options& options, bool names_scheduler)
    : plan_(graph, options, names_scheduler),
      topology_(plan_.graph(), plan_.joined()),
      store_(plan_.graph(), topology_),
      factors_(plan_, store_.memories()),
      scratch_(2 * store_.largest_size()),
      seed_(options.seed) {
  for (VariableId variable = 0; variable < graph.variable_count(); ++variable) {
    has_zeros_ = has_zeros_ || store_.family(variable).has_zeros;
    const Parameters flat(scratch_.data(), store_.size(variable));
    if (topology_.edges(variable).empty() && !store_.family(variable).is_proper(flat)) {
      throw InvalidGraph(
          fmt::format("variable {} has no factor, so nothing constrains it", graph.name(variable)));
    }
  }
  list_states();
}

void Network::list_states() {
  clear_pending();
  stateful_.clear();
  for (FactorId id = 0; id < topology_.factor_count(); ++id) {
    if (state(id) != nullptr) stateful_.push_back(id);
  }
  if (stateful_.empty()) return;
  listeners_.assign(topology_.variable_count(), {});
  pending_.resize(topology_.variable_count());
  planned_slots_.resize(topology_.edge_count());
  planned_counts_.resize(topology_.factor_count());
  listening_.clear();
  listening_.reserve(topology_.edge_count());
  for (VariableId variable = 0; variable < topology_.variable_count(); ++variable) {
    Listeners& listeners = listeners_[variable];
    listeners.first = static_cast<std::uint32_t>(listening_.size());
    for (const EdgeId edge : topology_.edges(variable)) {
      if (state(topology_.factor(edge)) == nullptr) continue;
      listening_.push_back(edge);
      ++listeners.count;
    }
  }
}

CavityWatch& Network::watch() {
  if (!watch_) watch_.emplace(topology_, store_).read_all();
  return *watch_;
}

void Network::clear_pending() {
  for (const VariableId variable : std::span(pending_).first(pending_count_))
    listeners_[variable].pending = false;
  pending_count_ = 0;
}

void Network::reset_states() {
  if (watch_) watch_->read_all();
  clear_pending();
  for (const FactorId id : stateful_) state(id)->reset(store_.gather_all(id));
}

void Network::set_sites(const std::vector<double>& sites) {
  store_.set_sites(sites);
  reset_states();
}

void Network::set_memory(FactorId id, Parameters memory) {
  const auto room = memories().find(id);
  if (room == memories().end() || room->second.size() != memory.size()) return;
  assign(memory, room->second);
  if (state(id) != nullptr) state(id)->reset(store_.gather_all(id));
}

void Network::forget_zeros() {
  for (EdgeId edge = 0; has_zeros_ && edge < topology_.edge_count(); ++edge) {
    if (topology_.is_constant(edge) || plan_.is_joined(topology_.factor(edge))) continue;
    const Parameters site = store_.site(edge);
    if (std::ranges::find(site, log_zero) == site.end()) continue;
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
    Listeners& listeners = listeners_[variable];
    listeners.pending = false;
    for (const EdgeId edge : std::span(listening_).subspan(listeners.first, listeners.count))
      state(topology_.factor(edge))->receive(topology_.slot(edge), store_.gather(edge));
  }
  pending_count_ = 0;
  if (kept) pending_[pending_count_++] = except;
}

bool Network::notify_together() {
  if (pending_count_ == 0) return true;
  for (const FactorId id : stateful_) {
    if (!state(id)->receive_all(store_.gather_all(id))) return false;
  }
  clear_pending();
  return true;
}

void Network::announce(std::span<const EdgeId> order, bool previews) {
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

void Network::name_factor(FactorId id, Error& error) const {
  std::string_view cause = error.what();
  const std::string kind = std::string(factor(id).name()) + ": ";
  if (cause.starts_with(kind)) cause.remove_prefix(kind.size());
  error = Error(plan_.describe(id) + ": " + std::string(cause));
}

void Network::set_start(EdgeId edge, Parameters site) {
  starts_[edge].assign(site.begin(), site.end());
  set_site(edge, site);
}

FactorBase& Network::own(FactorId id) {
  const FactorState* before = state(id);
  FactorBase& factor = factors_.own(id);
  if (state(id) != before) state(id)->reset(store_.gather_all(id));
  return factor;
}

void Network::send_if_constant(FactorId id) {
  const EdgeId edge = topology_.first_edge(id);
  if (!topology_.is_constant(edge)) return;
  send_own_moments(id);
  set_site(edge, store_.site(edge));
}

void Network::changed(FactorId id, bool warm) {
  factors_.changed(id);
  if (!warm) return;
  send_if_constant(id);
  if (FactorState* workspace = state(id)) workspace->reset(store_.gather_all(id));
}

void Network::renew_state(FactorId id) {
  const bool had_one = state(id) != nullptr;
  factors_.renew_state(id);
  if (had_one == (state(id) != nullptr)) return;
  list_states();
  reset_states();
}

void Network::adopt(const Changes& changes) {
  starts_ = changes.starts;
  factors_.adopt(changes.factors);
  list_states();
}

}  // namespace cavity::detail
