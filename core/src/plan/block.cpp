#include "plan/block.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/vector_gaussian.hpp"
#include "graph/joint_form.hpp"
#include "plan/discrete/block.hpp"
#include "plan/gaussian/block.hpp"

namespace cavity::detail {
namespace {

constexpr double affordable_bytes = 2e9;

}  // namespace

std::unique_ptr<JoinedBlock> JoinedBlock::of(const Graph& graph, Set set, const FactorSource& source) {
  if (set.kind == BlockKind::discrete) return std::make_unique<DiscreteBlock>(graph, std::move(set), source);
  return std::make_unique<GaussianBlock>(graph, std::move(set), source);
}

JoinedBlock::JoinedBlock(const Graph& graph, Set set, const FactorSource& source)
    : graph_(graph),
      source_(source),
      set_(std::move(set)),
      report_{set_.kind, set_.variables.size(), set_.factors.size() + set_.joint_sites.size()},
      is_sharp_(set_.variables.size() + set_.joint_sites.size()) {
  for (const VariableId variable : set_.variables)
    offsets_.push_back(offsets_.back() + graph.type(variable).parameter_count());
  for (const FactorId id : set_.joint_sites)
    offsets_.push_back(offsets_.back() + VectorGaussian::parameter_count(joint_dimension(graph, id)));
  cavities_.resize(offsets_.back());
  for (const FactorId id : set_.factors) {
    for (const VariableId variable : graph.variables(id))
      member_slots_.push_back(static_cast<std::uint32_t>(slot_of(variable)));
    member_begin_.push_back(member_slots_.size());
  }
}

std::size_t JoinedBlock::slot_of(VariableId variable) const {
  const std::vector<VariableId>& all = set_.variables;
  if (all.back() - all.front() + 1 == all.size()) return variable - all.front();
  return std::ranges::lower_bound(all, variable) - all.begin();
}

bool JoinedBlock::analyse(bool insists) {
  // A small block need not ask the system what memory there is.
  constexpr double modest_bytes = 16e6;
  is_solved_ = false;
  is_read_ = member_slots_.size() < 1000 && read(insists, modest_bytes);
  if (!is_read_)
    is_read_ = read(insists, insists ? memory_limit() : std::min(affordable_bytes, memory_limit()));
  return is_read_;
}

void JoinedBlock::reread() {
  if (!analyse(true)) refuse_block(graph_, *this);
}

void JoinedBlock::reset(const Messages& cavities) {
  for (std::size_t slot = 0; slot < cavities.size(); ++slot) receive(slot, cavities[slot]);
}

void JoinedBlock::receive(std::size_t slot, Parameters cavity) {
  const MutableParameters held(&cavities_[offsets_[slot]], cavity.size());
  if (std::ranges::equal(cavity, held)) return;
  std::ranges::copy(cavity, held.begin());
  is_solved_ = is_known_proper_ = false;
}

bool JoinedBlock::receive_all(const Messages& cavities) {
  const bool was_proper = is_known_proper_ || is_proper();
  cavities_before_ = cavities_;
  reset(cavities);
  if (is_solved_ || !was_proper) return true;
  is_solved_ = solve(true, messages_);
  if (is_solved_) return true;
  cavities_.swap(cavities_before_);
  is_known_proper_ = true;
  return false;
}

bool JoinedBlock::is_proper() {
  if (is_solved_) return is_proper_;
  if (!is_read_) reread();
  messages_.resize(cavities_.size());
  is_proper_ = solve(false, messages_);
  is_solved_ = true;
  return is_proper_;
}

Outcome JoinedBlock::send(std::size_t slot, MutableParameters out) {
  if (!is_proper()) return Outcome::waiting;
  std::copy_n(&messages_[offsets_[slot]], out.size(), out.begin());
  return Outcome::sent;
}

std::string describe(const Graph& graph, const Set& set) {
  const std::size_t others = set.variables.size() - 1;
  return fmt::format("the {} factors on {} and {} more variable{}",
                     set.factors.size() + set.joint_sites.size(), graph.name(set.variables.front()), others,
                     others == 1 ? "" : "s");
}

void refuse_block(const Graph& graph, const JoinedBlock& block) {
  throw InvalidArgument(fmt::format("joining {} would need over {:.3g} GB of memory, but there are {:.3g}",
                                    describe(graph, block.set()), block.report().bytes / 1e9,
                                    memory_limit() / 1e9));
}

}  // namespace cavity::detail
