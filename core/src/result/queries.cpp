#include "result/queries.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "graph/joint_form.hpp"
#include "plan/discrete/block.hpp"
#include "plan/gaussian/block.hpp"

namespace cavity::detail {
namespace {

/// log ∫ the block's factors × its cavities, each scaled about the result's belief.
std::optional<double> log_integral(const Result& result, JoinedBlock& block) {
  std::vector<double> beliefs;
  std::vector<std::size_t> offsets{0};
  const auto add = [&](Parameters belief) {
    beliefs.insert(beliefs.end(), belief.begin(), belief.end());
    offsets.push_back(beliefs.size());
  };
  for (const VariableId variable : block.set().variables) add(result.belief(variable).parameters());
  for (const FactorId id : block.set().joint_sites) {
    std::vector<double> parts;
    std::vector<std::size_t> places{0};
    for (const VariableId variable : result.graph().variables(id)) {
      std::ranges::copy(result.belief(variable).parameters(), std::back_inserter(parts));
      places.push_back(parts.size());
    }
    add(side_by_side({parts.data(), places}));
  }
  return block.log_normaliser({beliefs.data(), offsets});
}

}  // namespace

Queries::Survey::Survey(const Graph& given)
    : graph(given),
      source([this](FactorId id) -> const FactorBase& { return graph.factor(id).model(); }),
      topology(given),
      members(find_joinable(given)),
      sets(given.variable_count()),
      components(given.variable_count()),
      is_loopy(given.variable_count()) {}

Queries::Survey& Queries::survey(const Result& result) {
  if (survey_) return *survey_;
  Survey& made = survey_.emplace(result.graph());
  std::vector<FactorId> closing;
  for (FactorId id = 0; id < made.members.size(); ++id) {
    const auto variables = made.graph.variables(id);
    if (made.members[id] == Joining::jointly && !is_joined(id)) made.members[id] = Joining::none;
    made.components.link(variables);
    if (made.members[id] != Joining::none && made.sets.link(variables) && !is_joined(id))
      closing.push_back(id);
  }
  for (const FactorId id : closing) made.is_loopy[made.sets.root(made.graph.variables(id).front())] = true;
  return made;
}

/// Null if it cannot be afforded.
std::unique_ptr<JoinedBlock> Queries::build(const Result& result, Set set, std::optional<FactorId> left_out) {
  const Survey& known = survey(result);
  if (left_out) std::erase(set.factors, *left_out);
  std::unique_ptr<JoinedBlock> block = JoinedBlock::of(known.graph, std::move(set), known.source);
  std::size_t slot = 0;
  std::vector<double> cavity;
  for (const VariableId variable : block->set().variables) {
    cavity.assign(known.graph.type(variable).parameter_count(), 0);
    for (const EdgeId edge : known.topology.edges(variable)) {
      const FactorId id = known.topology.factor(edge);
      if (known.members[id] == Joining::none && id != left_out)
        multiply(cavity, result.site(id, known.topology.slot(edge)).parameters(), cavity);
    }
    block->receive(slot++, cavity);
  }
  for (const FactorId id : block->set().joint_sites) block->receive(slot++, joint_sites_.at(id));
  if (block->analyse(!left_out)) return block;
  if (!left_out) refuse_block(known.graph, *block);
  return nullptr;
}

JoinedBlock& Queries::block_of(const Result& result, std::string_view where,
                               std::span<const VariableId> variables) {
  Survey& known = survey(result);
  const Graph& graph = known.graph;
  std::map<VariableId, VariableId> first_in_component;
  std::vector<VariableId> roots;
  for (const VariableId variable : variables) {
    const VariableId root = known.sets.root(variable);
    const auto [first, is_new] = first_in_component.emplace(known.components.root(variable), variable);
    if (known.sets.root(first->second) != root) {
      throw InvalidArgument(
          fmt::format("{}: {} and {} are linked only through factors that cannot be joined, so EP "
                      "keeps no joint belief of them",
                      where, graph.name(first->second), graph.name(variable)));
    }
    if (known.is_loopy[root]) {
      throw InvalidArgument(
          fmt::format("{}: the factors about {} close cycles and ran as written, so there is no "
                      "joint belief; structure 'joined' would keep one",
                      where, graph.name(variable)));
    }
    if (is_new) roots.push_back(root);
  }
  std::ranges::sort(roots);
  if (const auto found = blocks_.find(roots); found != blocks_.end()) return *found->second;

  Set all;
  const auto is_wanted = [&](VariableId root) { return std::ranges::binary_search(roots, root); };
  for (const Set& set : collect_sets(graph, known.members, known.sets, is_wanted)) {
    all.kind = set.kind;
    for (const auto list : {&Set::variables, &Set::factors, &Set::joint_sites})
      (all.*list).insert((all.*list).end(), (set.*list).begin(), (set.*list).end());
  }
  for (const auto list : {&Set::variables, &Set::factors, &Set::joint_sites}) std::ranges::sort(all.*list);
  // There is no end to the unions of sets that could be asked for.
  std::erase_if(blocks_, [&](const auto& entry) { return roots.size() > 1 && entry.first.size() > 1; });
  return *(blocks_[roots] = build(result, std::move(all), std::nullopt));
}

void Queries::ask(const Result& result, std::string_view where, std::span<const VariableId> variables,
                  std::optional<BlockKind> kind, FunctionRef<void(JoinedBlock&)> use) {
  if (variables.empty()) throw InvalidArgument(fmt::format("{}: there are no variables", where));
  for (const VariableId variable : variables) {
    const VariableType& type = result.graph().type(variable);
    const bool is_discrete = *type.family == family_info<Categorical>;
    if (!kind) kind = is_discrete ? BlockKind::discrete : BlockKind::gaussian;
    if (kind == BlockKind::discrete ? is_discrete : coordinate_count(type) > 0) continue;
    throw InvalidArgument(fmt::format("{}: variable {} has family {}, but must be {}", where,
                                      result.graph().name(variable), type.family->name,
                                      kind == BlockKind::discrete ? "categorical" : "Gaussian"));
  }
  const std::scoped_lock lock(mutex_);
  JoinedBlock& block = block_of(result, where, variables);
  if (!block.is_proper()) throw ImproperMessage(fmt::format("{}: {}", where, block.fault()));
  use(block);
}

/// A discrete block does not work out the states that evidence rules out.
bool Queries::hides_cavity(const Result& result, FactorId id) {
  if (is_joined(id)) return true;
  const auto variables = result.graph().variables(id);
  if (is_joined_.empty() || variables.size() != 1 ||
      std::ranges::count(result.site(id).parameters(), log_zero) == 0)
    return false;
  const std::scoped_lock lock(mutex_);
  const Topology& topology = survey(result).topology;
  return std::ranges::any_of(topology.edges(variables[0]),
                             [&](EdgeId edge) { return is_joined(topology.factor(edge)); });
}

bool Queries::is_quick_to_leave_out(const Result& result, FactorId id) {
  if (!hides_cavity(result, id)) return true;
  const std::scoped_lock lock(mutex_);
  JoinedBlock& block = block_of(result, "leave_one_out", result.graph().variables(id));
  if (block.set().kind != BlockKind::gaussian || !block.is_proper()) return false;
  return joint_sites_.contains(id) || static_cast<GaussianBlock&>(block).leave_row_out(id).has_value();
}

/// The ratio of the block's integrals with the factor and without it.
std::optional<double> Queries::leave_one_out(const Result& result, FactorId id) {
  const auto variables = result.graph().variables(id);
  const std::scoped_lock lock(mutex_);
  JoinedBlock& block = block_of(result, "leave_one_out", variables);
  if (result.status == Status::blocked || !block.is_proper()) return std::nullopt;
  if (block.set().kind == BlockKind::gaussian) {
    auto& gaussian = static_cast<GaussianBlock&>(block);
    if (const auto site = joint_sites_.find(id); site != joint_sites_.end()) {
      const JointBelief belief = gaussian.joint(variables);
      const VectorGaussian whole = VectorGaussian::from_moments(belief.mean, belief.covariance);
      std::vector<double> rest(site->second.size());
      divide(whole.parameters(), site->second, rest);
      const VectorGaussian::View cavity(rest);
      if (!cavity.is_proper()) return std::nullopt;
      const std::array offsets{std::size_t{0}, rest.size()};
      const Messages only(rest.data(), offsets);
      const auto total = joint_log_normaliser(result.graph().factor(id).model(), only, only);
      return total ? std::optional(*total - cavity.log_partition_about(cavity)) : std::nullopt;
    }
    if (const std::optional<double> score = gaussian.leave_row_out(id)) return score;
  }
  const std::unique_ptr<JoinedBlock> rest = build(result, block.set(), id);
  if (!rest || !rest->is_proper()) return std::nullopt;
  if (!is_joined(id)) {
    const auto cavity =
        Categorical::from_probabilities(static_cast<DiscreteBlock&>(*rest).probabilities(variables));
    const std::array offsets{std::size_t{0}, cavity.states()};
    const Messages only(cavity.parameters().data(), offsets);
    const FactorBase& factor = result.graph().factor(id).model();
    const std::unique_ptr<FactorState> state = factor.make_state();
    if (state) state->reset(only);
    const std::optional<double> total =
        state ? state->log_normaliser(only) : factor.log_normaliser(only, only);
    return total ? std::optional(*total - Categorical::View(cavity.parameters()).log_partition())
                 : std::nullopt;
  }
  const std::optional<double> with = log_integral(result, block);
  const std::optional<double> without = log_integral(result, *rest);
  return with && without ? std::optional(*with - *without) : std::nullopt;
}

}  // namespace cavity::detail
