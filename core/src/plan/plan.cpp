#include "plan/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/categorical.hpp"
#include "families/arithmetic.hpp"
#include "families/joint_site.hpp"
#include "graph/joint_form.hpp"
#include "plan/joint_site.hpp"

namespace cavity::detail {
namespace {

constexpr std::uint32_t absent = std::numeric_limits<std::uint32_t>::max();

/// A block's place in the graph. Its state is the plan's.
struct BlockFactor {
  static constexpr std::string_view name = "block";
  static constexpr bool exact = true;
  static std::unique_ptr<FactorState> make_state() { return nullptr; }
};

/// Why the graph runs as written, and what to do about it. Empty if it does not.
std::string bar_to_joining(const Options& options, bool names_scheduler) {
  const Policy* previewing =
      options.stages.empty() && options.policy.needs().previews ? &options.policy : nullptr;
  for (const Stage& stage : options.stages) {
    if (stage.policy.needs().previews) previewing = &stage.policy;
  }
  if (options.structure == Structure::as_written)
    return "The structure is as-written; 'auto' would join them";
  if (previewing != nullptr && options.structure == Structure::joined) {
    throw InvalidArgument(
        fmt::format("options: structure is joined, but policy {} needs previews, which joined "
                    "factors cannot give",
                    previewing->name()));
  }
  if (previewing != nullptr)
    return fmt::format("Policy {} needs the graph as written; another would let them be joined",
                       previewing->name());
  if (names_scheduler && options.structure == Structure::automatic)
    return "The graph ran as written, to follow its schedule; structure 'joined' would join them";
  return {};
}

/// A graph of fewer than two links has nothing to plan, unless a factor on vectors ties them or one joins
/// alone.
bool is_plain(const Graph& graph) {
  std::size_t links = 0;
  for (FactorId id = 0; id < graph.factor_count() && links < 2; ++id) {
    const auto variables = graph.variables(id);
    if (*graph.type(variables.front()).family == family_info<VectorGaussian>) return false;
    if (variables.size() > 1) links += graph.factor(id).model().traits().joins_alone() ? 2 : 1;
  }
  return links < 2;
}

/// Marks the roots of the sets that a factor ties or joins alone or, if one `insists`, that have two links.
void want_acyclic(const Graph& graph, const std::vector<Joining>& members, Links& links, bool insists,
                  std::vector<bool>& is_wanted) {
  std::vector<bool> has_link(insists ? graph.variable_count() : 0);
  const FactorBase* last_loose = nullptr;
  for (FactorId id = 0; id < members.size(); ++id) {
    const FactorBase* factor = &graph.factor(id).model();
    if (members[id] == Joining::none || (!insists && factor == last_loose)) continue;
    const VariableId root = links.root(graph.variables(id).front());
    if (is_wanted[root]) continue;
    is_wanted[root] = (insists && has_link[root]) || factor->traits().joins_alone() ||
                      (members[id] == Joining::rows && ties(graph, id));
    if (insists) has_link[root] = true;
    if (!is_wanted[root] && graph.type(root).shape > 1) last_loose = factor;
  }
}

/// Shows a block the evidence on its variables, which it can then leave out of its analysis.
void absorb_evidence(const Graph& graph, FactorId id, JoinedBlock& block) {
  const std::size_t slot = block.slot_of(graph.variables(id).front());
  const Parameters before = block.cavities()[slot];
  std::vector<double> flat(before.size());
  std::vector<double> site(before.size());
  const std::array offsets{std::size_t{0}, flat.size()};
  if (graph.factor(id).model().send(0, {flat.data(), offsets}, site) != Outcome::sent ||
      !is_valid(family_info<Categorical>, site))
    return;
  multiply(before, site, site);
  block.receive(slot, site);
}

/// A sparse factor whose block fills in does better by itself.
bool is_worth_it(const Graph& graph, const JoinedBlock& block) {
  const Set& set = block.set();
  if (set.factors.size() != 1 || !set.joint_sites.empty()) return true;
  const Traits traits = graph.factor(set.factors.front()).model().traits();
  return !traits.joins_alone() || block.report().flops <= traits.worth_joining;
}

std::string dropped(std::string_view cause) {
  return fmt::format("correlations around cycles were dropped, so the beliefs may be far too sure. {}",
                     cause);
}

}  // namespace

Plan::Plan(const Graph& written, const Options& options, bool names_scheduler)
    : written_(written),
      graph_(written),
      source_([this](FactorId id) -> const FactorBase& { return written_.factor(id).model(); }),
      first_edge_(static_cast<EdgeId>(written.edge_count())) {
  const std::string bar = bar_to_joining(options, names_scheduler);
  if (is_plain(written)) return;
  const std::vector<Joining> members = find_joinable(written);
  Links links(written.variable_count());
  std::vector<FactorId> closing;
  for (FactorId id = 0; id < members.size(); ++id) {
    if (members[id] == Joining::none) continue;
    if (links.link(written.variables(id)) || written.factor(id).model().traits().is_loopy())
      closing.push_back(id);
  }
  std::vector<bool> is_cyclic(written.variable_count());
  for (const FactorId id : closing) is_cyclic[links.root(written.variables(id).front())] = true;

  if (bar.empty()) {
    const bool insists = options.structure == Structure::joined;
    std::vector<bool> is_wanted = is_cyclic;
    want_acyclic(written, members, links, insists, is_wanted);
    if (std::ranges::count(is_wanted, true) > 0) {
      join(collect_sets(written, members, links, [&](VariableId root) -> bool { return is_wanted[root]; }),
           insists, links, is_cyclic);
      for (const auto& block : blocks_) block->set_tolerance(options.tolerance);
    }
  } else if (!closing.empty()) {
    caveat_ = dropped(fmt::format("Exact factors close them. {}", bar));
  }
  for (FactorId id = 0; caveat_.empty() && id < members.size(); ++id) {
    if (members[id] != Joining::none || !links.link(written.variables(id))) continue;
    caveat_ = dropped(
        fmt::format("One is closed by {}, which cannot be joined; check the answer against a sampler, or "
                    "rewrite that factor as exact ones and factors on one variable",
                    written.describe(id)));
  }
}

void Plan::join(std::vector<Set> sets, bool insists, Links& links, const std::vector<bool>& is_cyclic) {
  block_ids_.assign(written_.variable_count(), absent);
  for (Set& set : sets) {
    for (const VariableId variable : set.variables)
      block_ids_[variable] = static_cast<std::uint32_t>(blocks_.size());
    blocks_.push_back(JoinedBlock::of(written_, std::move(set), source_));
  }
  is_joined_.assign(written_.factor_count(), false);
  for (const auto& block : blocks_) mark(block->set(), true);
  for (FactorId id = 0; id < written_.factor_count(); ++id) {
    const auto variables = written_.variables(id);
    const bool is_constant = variables.size() == 1 && written_.factor(id).is_exact();
    for (const VariableId variable : is_joined_[id] ? variables.first(0) : variables) {
      if (block_ids_[variable] == absent) continue;
      JoinedBlock& block = *blocks_[block_ids_[variable]];
      if (!is_constant) block.sharpen(block.slot_of(variable));
      if (is_constant && block.set().kind == BlockKind::discrete) absorb_evidence(written_, id, block);
    }
  }
  std::erase_if(blocks_, [&](const std::unique_ptr<JoinedBlock>& block) {
    if (block->analyse(insists) && (insists || is_worth_it(written_, *block))) return false;
    if (insists) refuse_block(written_, *block);
    mark(block->set(), false);
    if (!caveat_.empty() || !is_cyclic[links.root(block->set().variables.front())]) return true;
    caveat_ = dropped(fmt::format(
        "Joining {} would take over {:.2g} operations a sweep and {:.2g} GB, which is past the budget; "
        "structure "
        "'joined' insists, if memory allows. Few and long cycles do little harm",
        detail::describe(written_, block->set()), block->report().flops, block->report().bytes / 1e9));
    return true;
  });
  if (blocks_.empty()) is_joined_.clear();
  add_blocks();
}

void Plan::mark(const Set& set, bool is_joined) {
  for (const auto* factors : {&set.factors, &set.joint_sites}) {
    for (const FactorId id : *factors) is_joined_[id] = is_joined;
  }
}

void Plan::add_blocks() {
  block_ids_.assign(blocks_.empty() ? 0 : written_.variable_count(), absent);
  block_edges_ = block_ids_;
  std::vector<std::pair<FactorId, VariableId>> vectors;
  for (std::uint32_t index = 0; index < blocks_.size(); ++index) {
    std::vector<VariableId> variables = blocks_[index]->set().variables;
    for (const VariableId variable : variables) {
      block_ids_[variable] = index;
      block_edges_[variable] = first_edge_ + static_cast<EdgeId>(origins_.size());
      origins_.push_back(absent);
    }
    for (const FactorId id : blocks_[index]->set().joint_sites) {
      blocks_[index]->sharpen(variables.size());
      variables.push_back(graph_.add_variable("the vector of " + written_.describe(id),
                                              {&joint_site_family(), joint_dimension(written_, id)}));
      vectors.emplace_back(id, variables.back());
      block_edges_.push_back(first_edge_ + static_cast<EdgeId>(origins_.size()));
      origins_.push_back(written_.edge(id));
    }
    graph_.add_factor(BlockFactor{}, variables);
  }
  for (const auto& [id, vector] : vectors) {
    joint_sites_.emplace_back(id,
                              graph_.edge(graph_.add_factor(JointSite{&source_, id}, std::span(&vector, 1))));
    origins_.push_back(written_.edge(id));
  }
  for (auto id = static_cast<FactorId>(is_joined_.size()); id-- > 0;) {
    if (!is_joined_[id]) continue;
    EdgeId edge = written_.edge(id);
    for (const VariableId variable : written_.variables(id))
      origins_[block_edges_[variable] - first_edge_] = edge++;
  }
}

JoinedBlock* Plan::find_block(FactorId id) const {
  if (is_joined(id)) return blocks_[block_ids_[written_.variables(id).front()]].get();
  const std::size_t index = id - written_.factor_count();
  return index < blocks_.size() ? blocks_[index].get() : nullptr;
}

std::optional<EdgeId> Plan::block_edge(VariableId variable) const {
  if (variable >= block_edges_.size() || block_edges_[variable] == absent) return std::nullopt;
  return block_edges_[variable];
}

std::string Plan::describe(FactorId id) const {
  if (id < written_.factor_count()) return written_.describe(id);
  if (const JoinedBlock* block = block_of(id)) return detail::describe(written_, block->set());
  return written_.describe(joint_sites_[id - written_.factor_count() - blocks_.size()].first);
}

Exactness Plan::exactness() const {
  if (has_cycles()) return Exactness::loopy;
  for (FactorId id = 0; id < written_.factor_count(); ++id) {
    if (!written_.factor(id).is_exact()) return Exactness::projected;
  }
  return Exactness::exact;
}

}  // namespace cavity::detail
