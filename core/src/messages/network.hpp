#pragma once

#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/core/topology.hpp"
#include "messages/cavity_watch.hpp"
#include "messages/factor_table.hpp"
#include "messages/message_store.hpp"

namespace cavity::detail {

/// A graph's messages and factors in one engine, kept in step: every change to either passes through here, so
/// that the factors' states hear of it.
///
/// States hear of changed cavities late, just before one of them is asked for a message. That keeps a visit
/// to a variable linear in its degree, however many of its factors have a state.
class Network {
 public:
  /// How the engine's user has departed from the graph.
  struct Changes {
    FactorTable::Copies factors;
    std::map<EdgeId, std::vector<double>> starts;
  };

  /// start() must follow.
  Network(const Graph& graph, const Options& options, bool names_scheduler);

  /// The graph that runs, which has the plan's additions.
  const Plan& plan() const { return plan_; }
  const Graph& graph() const { return plan_.graph(); }
  const Topology& topology() const { return topology_; }

  // The factors.

  const FactorBase& factor(FactorId id) const { return factors_[id]; }
  FactorState* state(FactorId id) const { return factors_.state(id); }
  double fraction(FactorId id) const { return factors_.fraction(id); }
  bool has_states() const { return !stateful_.empty(); }

  /// question(factor). An Error that it throws then names the factor, and keeps its type.
  template <class Question>
  [[gnu::always_inline]] std::invoke_result_t<Question, const FactorBase&> ask(
      FactorId id, const Question& question) const {
    try {
      return question(factor(id));
    } catch (Error& error) {
      name_factor(id, error);
      throw;
    }
  }

  /// This engine's own copy of a factor, and the call that must follow a change to it. Unless `warm`, start()
  /// must follow that.
  FactorBase& own(FactorId id);
  void changed(FactorId id, bool warm);

  FactorBase& backup(FactorId id) { return factors_.backup(id); }
  void renew_state(FactorId id);

  /// After adopt(), set_sites() or start() must follow.
  Changes changes() const { return {factors_.copies(), starts_}; }
  void adopt(const Changes& changes);

  // Reading the messages.

  const FamilyInfo& family(VariableId variable) const { return store_.family(variable); }
  std::size_t size(VariableId variable) const { return store_.size(variable); }
  std::size_t largest_size() const { return store_.largest_size(); }
  EdgeArray edge_array() const { return store_.edge_array(); }

  Parameters site(EdgeId edge) const { return store_.site(edge); }
  const std::vector<double>& sites() const { return store_.sites(); }
  const std::map<FactorId, MutableParameters>& memories() const { return store_.memories(); }
  void belief(VariableId variable, MutableParameters out) const { store_.belief(variable, out); }
  void belief_under(const std::vector<double>& sites, VariableId variable, MutableParameters out) const {
    store_.belief_under(sites, variable, out);
  }

  /// The cavities as they stand, borrowed until a site changes.
  Parameters cavity(EdgeId edge) { return store_.gather(edge); }
  Messages cavities(FactorId id) { return store_.gather_all(id); }

  /// The cavity that `edge` would have with `site` on `other`, an edge of the same variable.
  void cavity_with(EdgeId edge, EdgeId other, Parameters site, MutableParameters out) {
    store_.cavity_with(edge, other, site, out);
  }

  /// Made at the first call, and told of every change from then on.
  CavityWatch& watch();

  // One update.

  /// Brings the cavities that this edge's update reads up to date.
  [[gnu::always_inline]] void gather(EdgeId edge) {
    const FactorId id = topology_.factor(edge);
    if (state(id) == nullptr) {
      for (EdgeId other = topology_.first_edge(id), end = topology_.first_edge(id + 1); other < end; ++other)
        store_.gather(other);
      return;
    }
    // An exact factor's message to a variable does not depend on that variable's message to it. But a block
    // would have to solve again when it came to hear of that.
    if (pending_count_ > 0)
      notify(topology_.is_exact(edge) && plan_.blocks().empty() ? topology_.variable(edge) : no_variable);
    store_.gather(edge);
  }

  /// These three are for after gather(), and are safe on several threads for factors without a state.
  Port port(EdgeId edge) const { return store_.port(edge); }
  template <class Use>
  [[gnu::always_inline]] auto with_port(EdgeId edge, const Use& use) const {
    return store_.with_port(edge, use);
  }
  [[gnu::always_inline]] Outcome send(EdgeId edge, MutableParameters out) const {
    const FactorId id = topology_.factor(edge);
    if (FactorState* workspace = state(id)) return workspace->send(topology_.slot(edge), out);
    return ask(id, [&](const FactorBase& asked) {
      return asked.send(topology_.slot(edge), store_.cavities(id), out);
    });
  }

  [[gnu::always_inline]] void set_site(EdgeId edge, Parameters site) {
    store_.set_site(edge, site);
    if (watch_) watch_->read(edge);
    if (stateful_.empty()) return;
    const VariableId variable = topology_.variable(edge);
    const std::uint32_t own = state(topology_.factor(edge)) != nullptr ? 1 : 0;
    if (listeners_[variable].count > own && !listeners_[variable].pending) {
      listeners_[variable].pending = true;
      pending_[pending_count_++] = variable;
    }
  }

  /// Tells the states of every change, except on one variable.
  void notify(VariableId except = no_variable);

  /// Tells them as one batch. False if one refuses.
  bool notify_together();

  /// Tells them which of their slots these edges are, in order.
  void announce(std::span<const EdgeId> order, bool previews);

  // All the sites at once.

  /// Takes a copy of sites(). Like start(), it resets every state.
  void set_sites(const std::vector<double>& sites);

  /// Does nothing unless the factor's state has a memory of this size.
  void set_memory(FactorId id, Parameters memory);

  /// Puts every site at its start.
  void start();

  /// The same, but only for the factors from `first` on, whose sites must be flat.
  void start_from(FactorId first);

  /// If the start had to break a symmetry, a sentence that says so.
  const std::string& broken_symmetry() const { return broken_symmetry_; }

  /// For an exact factor on one variable, whose site is always the same.
  void send_if_constant(FactorId id);

  void set_start(EdgeId edge, Parameters site);

  /// Flattens the sites that hold zeros. Around a cycle zeros sustain each other, so they would outlive the
  /// evidence that caused them.
  void forget_zeros();

 private:
  static constexpr VariableId no_variable = std::numeric_limits<VariableId>::max();

  struct Listeners {
    std::uint32_t first = 0;  ///< In listening_.
    std::uint32_t count = 0;
    bool pending = false;
  };

  void list_states();
  void reset_states();
  void clear_pending();
  void start_blocks();
  void start_hierarchies(FactorId first);
  void send_own_moments(FactorId id);
  void send_joint_moments(FactorId id);
  void name_factor(FactorId id, Error& error) const;

  Plan plan_;
  Topology topology_;
  MessageStore store_;
  FactorTable factors_;
  std::optional<CavityWatch> watch_;
  std::vector<FactorId> stateful_;
  std::vector<Listeners> listeners_;
  std::vector<EdgeId> listening_;    ///< The edges of the factors with a state, variable by variable.
  std::vector<VariableId> pending_;  ///< The first pending_count_ have changes to be told.
  std::size_t pending_count_ = 0;
  std::vector<std::uint32_t> planned_slots_;   ///< Edge by edge, if any factor has a state.
  std::vector<std::uint32_t> planned_counts_;  ///< Factor by factor.
  std::map<EdgeId, std::vector<double>> starts_;
  std::vector<double> scratch_;
  bool has_zeros_ = false;
  std::uint64_t seed_;
  std::string broken_symmetry_;
};

}  // namespace cavity::detail
