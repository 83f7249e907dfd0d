#pragma once

#include <limits>
#include <map>
#include <memory>
#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/core/topology.hpp"
#include "messages/message_store.hpp"

namespace cavity::detail {

/// A graph brought to life: its messages, its factors as this engine has them, and their workspaces.
///
/// Stateful factors hear of changed cavities late, just before one of them is asked for a message. That keeps
/// a visit to a variable linear in its degree, however many of its factors have a state.
class Network {
 public:
  explicit Network(const Graph& graph);

  const Graph& graph() const { return graph_; }
  const Topology& topology() const { return topology_; }
  MessageStore& store() { return store_; }
  const MessageStore& store() const { return store_; }

  const FactorBase& factor(FactorId id) const { return *factors_[id].model; }
  FactorState* state(FactorId id) const { return factors_[id].state.get(); }
  std::span<const FactorId> stateful_factors() const { return stateful_; }

  [[gnu::always_inline]] void set_site(EdgeId edge, Parameters site) {
    store_.set_site(edge, site);
    if (stateful_.empty()) return;
    const VariableId variable = topology_.variable(edge);
    const std::uint32_t own = state(topology_.factor(edge)) != nullptr ? 1 : 0;
    if (listeners_[variable].count > own && !listeners_[variable].pending) {
      listeners_[variable].pending = true;
      pending_[pending_count_++] = variable;
    }
  }
  void set_sites(const std::vector<double>& sites);

  /// Brings the cavities that this edge's update reads up to date.
  [[gnu::always_inline]] void gather(EdgeId edge) {
    const FactorId id = topology_.factor(edge);
    if (state(id) == nullptr) {
      for (EdgeId other = topology_.first_edge(id), end = topology_.first_edge(id + 1); other < end; ++other)
        store_.gather(other);
      return;
    }
    // An exact factor's message to a variable does not depend on that variable's message to it.
    if (pending_count_ > 0) notify(topology_.is_exact(edge) ? topology_.variable(edge) : no_variable);
    store_.gather(edge);
  }

  /// After gather(). Safe on several threads for factors without a state.
  [[gnu::always_inline]] Outcome send(EdgeId edge, MutableParameters out) const {
    const FactorId id = topology_.factor(edge);
    if (FactorState* workspace = state(id)) return workspace->send(topology_.slot(edge), out);
    if (fraction(id) != 1) return send_fraction(edge, out);
    return factor(id).send(topology_.slot(edge), store_.cavities(id), out);
  }

  /// Power EP takes this fraction of a scalar factor, and leaves the rest of its site in the cavity.
  double fraction(FactorId id) const { return factors_[id].fraction; }
  Gaussian fractional_cavity(EdgeId edge) const {
    return load<Gaussian>(store_.cavity(edge)) *
           load<Gaussian>(store_.site(edge)).power(1 - fraction(topology_.factor(edge)));
  }

  /// Flattens the sites that hold zeros. Around a cycle zeros sustain each other, so
  /// they would outlive the evidence that caused them.
  void forget_zeros();

  /// Tells the stateful factors of every change, except on one variable.
  void notify(VariableId except = no_variable);

  /// Tells them as one batch. False if one refuses.
  bool notify_together();

  /// Tells them which of their slots these edges are, in order.
  void plan(std::span<const EdgeId> order, bool previews);

  /// Sets the starting sites of the factors from `first` on, which must be flat, and resets every state.
  void start(FactorId first);
  void set_start(EdgeId edge, Parameters site);

  /// This engine's own copy of a factor, to be changed; and the call that must follow the change.
  FactorBase& own(FactorId id);
  void refresh(FactorId id, bool warm);
  const std::map<FactorId, std::shared_ptr<FactorBase>>& owned() const { return owned_; }

  /// Takes over the sites, the starts and the changed factors of a network on the first part of this graph.
  void inherit(const Network& smaller);

 private:
  static constexpr VariableId no_variable = std::numeric_limits<VariableId>::max();

  struct Entry {
    const FactorBase* model;
    std::unique_ptr<FactorState> state;
    double fraction;
  };
  struct Listeners {
    std::uint32_t count = 0;
    bool pending = false;
  };

  Outcome send_fraction(EdgeId edge, MutableParameters out) const;
  void send_own_moments(FactorId id);
  void adopt(FactorId id, std::shared_ptr<FactorBase> model);

  Graph graph_;
  Topology topology_;
  MessageStore store_;
  std::map<FactorId, std::shared_ptr<FactorBase>> owned_;
  std::vector<Entry> factors_;
  std::vector<FactorId> stateful_;
  std::vector<Listeners> listeners_;
  std::vector<VariableId> pending_;  ///< The first pending_count_ have changes to be told.
  std::size_t pending_count_ = 0;
  std::vector<std::uint32_t> planned_slots_;   ///< Edge by edge, if any factor has a state.
  std::vector<std::uint32_t> planned_counts_;  ///< Factor by factor.
  std::map<EdgeId, std::vector<double>> starts_;
  std::vector<double> scratch_;
  bool has_zeros_ = false;
};

}  // namespace cavity::detail
