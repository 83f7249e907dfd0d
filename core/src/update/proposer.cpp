#include "update/proposer.hpp"

#include <fmt/format.h>

namespace cavity::detail {

bool Proposer::Pending::preview(Parameters answer, const Previewer::Question& question) const {
  const Policy& policy = *proposer_.rules_.policy;
  if (!proposer_.previews()) {
    throw InvalidArgument(
        fmt::format("policy {} calls preview(), so it must set previews = true", policy.name()));
  }
  const Parameters old = old_site.parameters();
  if (answer.size() != old.size()) {
    throw InvalidArgument(fmt::format("policy {} previews a site of {} parameters, but the variable has {}",
                                      policy.name(), answer.size(), old.size()));
  }
  const MutableParameters damped = proposer_.scratch(previewed, proposer_.network_.port(edge));
  interpolate(old, answer, step_, damped);
  return proposer_.previewer_->holds(edge, damped, question);
}

std::optional<Tilted> Proposer::Pending::tilted_at(const Gaussian& other) const {
  const FactorBase& model = proposer_.network_.factor(factor);
  return model.is_scalar() ? model.tilted(other) : std::nullopt;
}

Proposer::Proposer(Network& network, const Rules& rules, Previewer* previewer)
    : network_(network),
      rules_(rules),
      previewer_(previewer),
      stride_(network.largest_size()),
      // The padding keeps two threads' scratch off one cache line.
      scratch_(scratch_count * stride_ + 16) {}

[[gnu::noinline]] void Proposer::refuse(Decision decision) const {
  throw InvalidArgument(fmt::format("policy {} answered '{}', which only the engine may decide",
                                    rules_.policy->name(), to_string(decision)));
}

/// The proposal so far is that of the undamped update, and keeps its residual. The policy now decides the
/// damped one.
[[gnu::noinline]] void Proposer::settle_blended(EdgeId edge, const Workspace& out, Proposal& proposal) {
  const Port port = network_.port(edge);
  port.family.blend(scratch(old_belief, port), out.tilted, rules_.step, out.tilted);
  const bool undamped_moves = proposal.moves();
  proposal.decision = decide(edge, port, out, true, 1);
  if (!undamped_moves && proposal.moves()) proposal.residual = distance(port, out.site) / rules_.step;
}

[[gnu::flatten, gnu::noinline]] Proposal Proposer::propose(EdgeId edge, const Workspace& out) {
  Proposal proposal;
  network_.with_port(edge, [&](const Port& port) __attribute__((always_inline)) {
    const std::size_t size = port.site.size();
    propose(edge, port, {out.tilted.first(size), out.candidate.first(size), out.site.first(size)}, proposal);
  });
  return proposal;
}

}  // namespace cavity::detail
