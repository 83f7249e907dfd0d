#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "cavity/core/options.hpp"
#include "messages/network.hpp"
#include "update/power.hpp"
#include "update/previewer.hpp"

namespace cavity::detail {

/// How updates are made in the present sweep.
struct Rules {
  const Policy* policy = nullptr;
  int sweep = 0;
  double step = 1;
  double exact_step = 1;
  Damping damping = Damping::natural;
  double variance_floor = 0;
  bool adapts = false;  ///< Whether the step may change, which needs to know how the updates swing.
};

/// What an update would do.
struct Proposal {
  Decision decision = Decision::waiting;
  bool has_candidate = false;
  bool negative_candidate = false;
  bool negative_cavity = false;

  /// The factor or the policy gave NaN or infinity, which blocks the run.
  bool invalid = false;

  /// How far the undamped update moves the belief. For one that is held back, how far it would have.
  double residual = 0;

  bool moves() const {
    return decision == Decision::accepted || decision == Decision::constrained || decision == Decision::exact;
  }
};

/// Where a proposal is written. `site` is the new site with the step already taken.
struct Workspace {
  MutableParameters tilted;
  MutableParameters candidate;
  MutableParameters site;
};

/// Works out single updates: asks the factor, damps, asks the policy and measures the residual. It applies
/// nothing. Each thread has its own.
class Proposer {
 public:
  /// `previewer` may be null if no policy previews.
  Proposer(Network& network, const Rules& rules, Previewer* previewer);

  /// Room for one proposal on this edge, which the next call hands out again.
  Workspace workspace(EdgeId edge) { return workspace(network_.port(edge)); }
  Workspace workspace(const Port& port) {
    return {scratch(tilted, port), scratch(candidate, port), scratch(site, port)};
  }

  /// The edge's cavities must have been gathered. The second is for inlining under with_port(), and fills in
  /// a fresh proposal.
  Proposal propose(EdgeId edge, const Workspace& out);
  void propose(EdgeId edge, const Port& port, const Workspace& out, Proposal& proposal);

  const Rules& rules() const { return rules_; }
  bool previews() const { return rules_.policy->needs().previews; }

  /// The update as policies and observers see it.
  Update describe(EdgeId edge, const Port& port, const Workspace& workspace, bool has_candidate) const;

  class Pending;

 private:
  enum Scratch : std::uint8_t { tilted, candidate, site, old_belief, new_belief, previewed, scratch_count };

  void settle_projecting(EdgeId edge, const Port& port, const Workspace& out, Proposal& proposal);
  void settle_blended(EdgeId edge, const Workspace& out, Proposal& proposal);
  Decision decide(EdgeId edge, const Port& port, const Workspace& out, bool has_candidate, double step);
  [[noreturn]] void refuse(Decision decision) const;
  double distance(const Port& port, Parameters answer);
  MutableParameters scratch(Scratch index, const Port& port) {
    return {scratch_.data() + index * stride_, port.site.size()};
  }

  Network& network_;
  const Rules& rules_;
  Previewer* previewer_;
  std::size_t stride_;
  std::vector<double> scratch_;
};

class Proposer::Pending final : public PendingUpdate {
 public:
  Pending(Proposer& proposer, const Update& update, MutableParameters replacement, double step)
      : PendingUpdate(update, replacement), proposer_(proposer), step_(step) {}

  bool preview(Parameters answer, Previewer::Test test) const override {
    return preview(answer, {test, Previewer::Scope::all});
  }
  bool preview(Parameters answer, const Previewer::Question& question) const;
  std::optional<Tilted> tilted_at(const Gaussian& other) const override;

 private:
  Proposer& proposer_;
  double step_;
};

[[gnu::always_inline]] inline Update Proposer::describe(EdgeId edge, const Port& port,
                                                        const Workspace& workspace,
                                                        bool has_candidate) const {
  const auto optional = [&](Parameters parameters) {
    return has_candidate ? std::optional(Message(port.family, parameters)) : std::nullopt;
  };
  const EdgeId written = network_.plan().written_edge(edge);
  return {rules_.sweep,
          written,
          network_.topology().factor(written),
          network_.topology().variable(written),
          Message(port.family, port.cavity),
          Message(port.family, port.site),
          optional(workspace.tilted),
          optional(workspace.candidate)};
}

/// How far `answer` would move the belief.
[[gnu::always_inline]] inline double Proposer::distance(const Port& port, Parameters answer) {
  const MutableParameters before = scratch(old_belief, port);
  const MutableParameters after = scratch(new_belief, port);
  multiply(port.cavity, port.site, before);
  multiply(port.cavity, answer, after);
  const double moved = port.distance(before, after);
  return std::isnan(moved) ? std::numeric_limits<double>::infinity() : moved;
}

/// Asks the policy, and leaves its undamped answer in out.site: the candidate, unless it constrained.
[[gnu::always_inline]] inline Decision Proposer::decide(EdgeId edge, const Port& port, const Workspace& out,
                                                        bool has_candidate, double step) {
  if (has_candidate) divide(out.tilted, port.cavity, out.candidate);
  assign(has_candidate ? out.candidate : port.site, out.site);
  const Decision decision =
      rules_.policy->decide(Pending(*this, describe(edge, port, out, has_candidate), out.site, step));
  if (decision == Decision::exact || decision == Decision::waiting) refuse(decision);
  if (decision == Decision::accepted && !has_candidate) return Decision::skipped;
  if (decision != Decision::constrained && has_candidate) assign(out.candidate, out.site);
  return decision;
}

[[gnu::always_inline]] inline void Proposer::settle_projecting(EdgeId edge, const Port& port,
                                                               const Workspace& out, Proposal& proposal) {
  if (rules_.variance_floor > 0 && proposal.has_candidate)
    port.family.floor_variance(out.tilted, rules_.variance_floor, out.tilted);

  bool blend = rules_.step < 1 && rules_.damping == Damping::moments && proposal.has_candidate;
  if (blend) {
    multiply(port.cavity, port.site, scratch(old_belief, port));
    blend = port.family.is_proper(scratch(old_belief, port));
  }

  proposal.decision = decide(edge, port, out, proposal.has_candidate, blend ? 1 : rules_.step);
  const bool answered = proposal.has_candidate || proposal.decision == Decision::constrained;
  proposal.residual = answered ? distance(port, out.site) : std::numeric_limits<double>::infinity();
  if (blend) {
    settle_blended(edge, Workspace(out), proposal);
  } else if (rules_.step < 1) {
    interpolate(port.site, out.site, rules_.step, out.site);
  }
}

[[gnu::always_inline]] inline void Proposer::propose(EdgeId edge, const Port& port, const Workspace& out,
                                                     Proposal& proposal) {
  const FamilyInfo& family = port.family;
  const bool exact = network_.topology().is_exact(edge);
  const MutableParameters sent = exact ? out.candidate : out.tilted;
  const Outcome outcome =
      !exact && is_powered(network_, edge) ? send_powered(network_, edge, sent) : network_.send(edge, sent);
  const auto fail = [&] { proposal = {.decision = Decision::blocked, .invalid = true}; };
  if (outcome == Outcome::waiting) return;
  if (outcome == Outcome::sent && !is_valid(family, sent)) return fail();

  proposal.has_candidate = outcome == Outcome::sent;
  if (!exact) {
    // A projection that is not proper, such as a negative variance, is a fault of the factor.
    if (proposal.has_candidate && !family.is_proper(sent)) return fail();
    settle_projecting(edge, port, out, proposal);
    proposal.negative_candidate = proposal.has_candidate && family.is_negative(out.candidate);
    proposal.negative_cavity = family.is_negative(port.cavity) && !family.is_proper(port.cavity);
    proposal.residual /= share_of_the_way(network_, edge);
    if (proposal.moves() && !is_valid(family, out.site)) fail();
    port.normalise(out.site);
  } else if (proposal.has_candidate) {
    proposal.decision = Decision::exact;
    proposal.residual = distance(port, sent);
    assign(scratch(new_belief, port), out.tilted);
    interpolate(port.site, sent, rules_.exact_step, out.site);
    // A first weight of one holds the scale as well, and binary tables send that.
    if (out.site[0] != 0) port.normalise(out.site);
  } else {
    proposal.decision = Decision::skipped;
    proposal.residual = std::numeric_limits<double>::infinity();
  }
}

}  // namespace cavity::detail
