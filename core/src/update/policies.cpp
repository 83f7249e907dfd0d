#include "cavity/core/policies.hpp"

#include <algorithm>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/core/error.hpp"
#include "update/proposer.hpp"

namespace cavity {
namespace {

/// For a test that a proper cavity passes. The engine's own updates can make use of that.
Decision accept_if_neighbours(const PendingUpdate& update, detail::Previewer::Test test) {
  if (!update.candidate) return Decision::skipped;
  const Parameters site = update.candidate->parameters();
  using Own = detail::Proposer::Pending;
  const bool holds = typeid(update) == typeid(Own) ? static_cast<const Own&>(update).preview(
                                                         site, {test, detail::Previewer::Scope::at_risk})
                                                   : update.preview(site, test);
  return holds ? Decision::accepted : Decision::rejected;
}

}  // namespace

Decision Plain::decide(const PendingUpdate& update) {
  return update.candidate ? Decision::accepted : Decision::blocked;
}

Decision PersistentStrict::decide(const PendingUpdate& update) {
  return update.candidate ? Decision::accepted : Decision::skipped;
}

Decision PersistentRelaxed::decide(const PendingUpdate& update) {
  return update.candidate && update.cavity.is_proper() ? Decision::accepted : Decision::skipped;
}

Decision NonPersistentStrict::decide(const PendingUpdate& update) {
  return accept_if_neighbours(update, [](const Neighbour& neighbour) { return neighbour.normalises(); });
}

Decision NonPersistentRelaxed::decide(const PendingUpdate& update) {
  return accept_if_neighbours(update,
                              [](const Neighbour& neighbour) { return neighbour.cavity().is_proper(); });
}

Decision Continuation::decide(const PendingUpdate& update) {
  if (!update.candidate || !update.tilted) return Decision::skipped;
  if (!update.candidate->is_negative()) return Decision::accepted;
  update.cavity.family().mean_keeping_site(update.tilted->parameters(), update.cavity.parameters(),
                                           update.replacement());
  return Decision::constrained;
}

Decision Clipping::decide(const PendingUpdate& update) {
  if (!update.candidate) return Decision::skipped;
  if (update.candidate->is_proper() || update.candidate->is_flat()) return Decision::accepted;
  std::ranges::fill(update.replacement(), 0.0);
  return Decision::constrained;
}

Decision Keep::decide(const PendingUpdate& update) {
  if (!update.candidate) return Decision::skipped;
  return update.candidate->is_proper() ? Decision::accepted : Decision::rejected;
}

std::vector<Policy> built_in_policies() {
  return {Auto{},
          Plain{},
          PersistentStrict{},
          PersistentRelaxed{},
          NonPersistentStrict{},
          NonPersistentRelaxed{},
          Continuation{},
          Clipping{},
          Keep{},
          NoiseUnbiasing{}};
}

Policy policy_named(std::string_view name) {
  std::vector<std::string_view> names;
  const auto policies = built_in_policies();
  for (const Policy& policy : policies) {
    if (policy.name() == name) return policy;
    names.push_back(policy.name());
  }
  throw InvalidArgument(detail::unknown_name("policy", name, names));
}

}  // namespace cavity
