// The sites that a run begins with.
#include <algorithm>
#include <array>

#include "cavity/core/gamma.hpp"
#include "cavity/core/vector_gaussian.hpp"
#include "messages/network.hpp"
#include "messages/starts.hpp"

namespace cavity::detail {
namespace {

/// Whether its own moments take a search of the whole line through the user's function. Such a factor starts
/// flat if others already say where the variable lies.
bool is_searched(const FactorBase& factor) { return factor.name() == "log-density"; }

}  // namespace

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
  try {
    const Outcome outcome = workspace != nullptr ? workspace->send(0, site) : factor(id).send(0, flat, site);
    if (outcome != Outcome::sent || !is_valid(store_.family(variable), site)) {
      std::ranges::fill(site, 0.0);
      factor(id).start(site);
    }
  } catch (const Error&) {
    // A projecting factor may fail only where no cavity will reach. Otherwise its update throws again.
    if (topology_.is_exact(edge)) throw;
    std::ranges::fill(site, 0.0);
  }
  store_.set_site(edge, site);
}

/// The same for a prior on several variables, which has no state. Their sites are flat so far.
void Network::send_joint_moments(FactorId id) {
  std::vector<std::size_t> offsets{0};
  for (const VariableId variable : graph().variables(id)) offsets.push_back(offsets.back() + size(variable));
  const std::vector<double> flat(offsets.back());
  for (std::size_t slot = 0; slot + 1 < offsets.size(); ++slot) {
    const MutableParameters site(scratch_.data(), offsets[slot + 1] - offsets[slot]);
    if (factor(id).send(slot, {flat.data(), offsets}, site) == Outcome::sent)
      store_.set_site(topology_.first_edge(id) + static_cast<EdgeId>(slot), site);
  }
}

/// A label says nothing to a flat cavity, and under a wide one all of a block's labels would overshoot
/// together. So there a silent factor begins at the site that a unit cavity would give it. Unless the block
/// needs that site, the factor must be smooth on that scale.
void Network::start_blocks() {
  for (FactorId id = 0; !plan_.blocks().empty() && id < topology_.factor_count(); ++id) {
    const EdgeId edge = topology_.first_edge(id);
    if (topology_.arity(id) != 1 || topology_.is_exact(edge) || state(id) != nullptr || !is_flat(site(edge)))
      continue;
    const VariableId variable = topology_.variable(edge);
    const FamilyInfo& own = family(variable);
    const std::optional<EdgeId> from_block = plan_.block_edge(variable);
    if (!from_block || (own != family_info<Gaussian> && own != family_info<VectorGaussian>)) continue;
    // A scalar's parameters are those of a vector of one.
    const std::array offsets{std::size_t{0}, size(variable)};
    const MutableParameters unit(scratch_.data(), offsets[1]);
    const MutableParameters sent(scratch_.data() + offsets[1], offsets[1]);
    const bool is_needed = send(*from_block, sent) != Outcome::sent;
    const std::size_t dimension = graph().type(variable).shape;
    const auto on_diagonal = [&](Parameters message) {
      return Matrix::Map(message.data(), static_cast<Eigen::Index>(dimension),
                         static_cast<Eigen::Index>(dimension))
          .diagonal();
    };
    if (!is_needed && (on_diagonal(sent) + on_diagonal(cavity(*from_block))).minCoeff() >= 1) continue;
    std::ranges::fill(unit, 0.0);
    for (std::size_t k = 0; k < dimension; ++k) unit[k + k * dimension] = 1;
    const auto answer = [&](const FactorBase& asked) { return asked.send(0, {unit.data(), offsets}, sent); };
    if (ask(id, answer) != Outcome::sent || !is_valid(own, sent)) continue;
    divide(sent, unit, sent);
    if (!own.is_negative(sent) && (is_needed || on_diagonal(sent).maxCoeff() <= 1)) set_site(edge, sent);
  }
}

/// Under a Gamma precision of shape one or less a value has no variance, so nothing could be sent to a flat
/// one. Its site begins as if the precision were at its mean. If nothing ever reads the value, that site's
/// update still waits at the end.
void Network::start_hierarchies(FactorId first) {
  std::vector<std::pair<EdgeId, std::array<double, 2>>> seeds;
  for (FactorId id = first; id < topology_.factor_count(); ++id) {
    const std::size_t arity = topology_.arity(id);
    const EdgeId edge = topology_.first_edge(id);
    if (arity < 2 || arity > 3 || family(topology_.variable(edge + arity - 1)) != family_info<Gamma>)
      continue;
    std::array<double, 6> beliefs{};
    const auto of_slot = [&](std::size_t slot) { return std::span(beliefs).subspan(2 * slot, 2); };
    belief(topology_.variable(edge + arity - 1), of_slot(2));
    const auto precision = load<Gamma>(of_slot(2));
    if (!precision.is_proper() || precision.shape() > 1) continue;
    const auto known = factor(id).given_precision(precision.mean());
    if (known == nullptr) continue;
    for (std::size_t slot = 0; slot + 1 < arity; ++slot)
      belief(topology_.variable(edge + slot), of_slot(slot));
    constexpr std::array<std::size_t, 3> offsets{0, 2, 4};
    for (std::size_t slot = 0; slot + 1 < arity; ++slot) {
      if (!is_flat(of_slot(slot))) continue;
      std::array<double, 2> site{};
      known->send(slot, {beliefs.data(), std::span(offsets).first(arity)}, site);
      seeds.emplace_back(edge + slot, is_flat(site) ? std::array{precision.mean(), 0.0} : site);
    }
  }
  for (const auto& [edge, site] : seeds) store_.set_site(edge, site);
}

void Network::start_from(FactorId first) {
  const auto is_alone = [&](FactorId id) {
    return topology_.arity(id) == 1 && plan_.block_of(id) == nullptr;
  };
  for (FactorId id = first; id < topology_.factor_count(); ++id) {
    if (is_alone(id) && !is_searched(factor(id))) send_own_moments(id);
    if (topology_.arity(id) > 1 && factor(id).traits().is_prior) send_joint_moments(id);
  }
  for (FactorId id = first; id < topology_.factor_count(); ++id) {
    if (!is_alone(id) || !is_searched(factor(id))) continue;
    const VariableId variable = topology_.variable(topology_.first_edge(id));
    const MutableParameters so_far(scratch_.data(), size(variable));
    belief(variable, so_far);
    if (!family(variable).is_proper(so_far)) send_own_moments(id);
  }
  start_hierarchies(first);
  for (const auto& [edge, site] : starts_) {
    const FactorId id = topology_.factor(edge);
    if (id >= first && !plan_.is_joined(id)) store_.set_site(edge, site);
  }
  reset_states();
  start_functions(*this, first);
  start_blocks();
  if (first == 0 && starts_.empty()) broken_symmetry_ = break_symmetry(*this, seed_);
}

void Network::start() {
  store_.clear();
  start_from(0);
}

}  // namespace cavity::detail
