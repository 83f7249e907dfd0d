#include <algorithm>
#include <deque>
#include <numeric>

#include "graph/joint_form.hpp"
#include "messages/starts.hpp"

namespace cavity::detail {
namespace {

/// Rough beliefs, from taking in each factor once, as soon as at most one of its variables is unknown.
class RoughBeliefs {
 public:
  explicit RoughBeliefs(const Network& network)
      : network_(network), graph_(network.plan().written()), beliefs_(graph_.variable_count()) {
    for (VariableId id = 0; id < beliefs_.size(); ++id) {
      beliefs_[id].resize(network.size(id));
      network.belief(id, beliefs_[id]);
    }
    const Topology topology(graph_);
    std::vector<bool> is_taken(graph_.factor_count());
    std::deque<FactorId> waiting(is_taken.size());
    std::iota(waiting.begin(), waiting.end(), 0);
    for (; !waiting.empty(); waiting.pop_front()) {
      const FactorId id = waiting.front();
      const auto variables = graph_.variables(id);
      const auto is_unknown = [&](VariableId variable) { return !is_known(variable); };
      const auto unknown = std::ranges::find_if(variables, is_unknown);
      if (is_taken[id] || std::ranges::count_if(variables, is_unknown) > 1) continue;
      if (variables.size() == 1 && !network.plan().is_joined(id)) continue;
      take_in(id, unknown == variables.end() ? std::nullopt : std::optional(unknown - variables.begin()));
      is_taken[id] = unknown == variables.end() || is_known(*unknown);
      if (unknown == variables.end() || !is_taken[id]) continue;
      for (const EdgeId edge : topology.edges(*unknown)) waiting.push_back(topology.factor(edge));
    }
  }

  /// The cavity of a function under which its value is free. An argument that is still unknown is standard.
  std::vector<double> of_arguments(FactorId id) {
    gather(id);
    const auto variables = graph_.variables(id);
    for (std::size_t slot = 0; slot < variables.size(); ++slot) {
      const bool is_value = slot + 1 == variables.size();
      if (!is_value && is_known(variables[slot])) continue;
      const auto size = static_cast<Eigen::Index>(graph_.type(variables[slot]).shape);
      Matrix::Map(&gathered_[offsets_[slot]], size, size + 1) =
          (is_value ? 0 : 1) * Matrix::Identity(size, size + 1);
    }
    return side_by_side({gathered_.data(), offsets_});
  }

 private:
  bool is_known(VariableId variable) const { return network_.family(variable).is_proper(beliefs_[variable]); }

  void gather(FactorId id) {
    gathered_.clear();
    offsets_.assign(1, 0);
    for (const VariableId variable : graph_.variables(id)) {
      std::ranges::copy(beliefs_[variable], std::back_inserter(gathered_));
      offsets_.push_back(gathered_.size());
    }
  }

  /// Into the one slot that is unknown, or else into all. That is too dear for a long sum.
  void take_in(FactorId id, std::optional<std::size_t> only) {
    constexpr std::size_t longest = 16;
    const auto variables = graph_.variables(id);
    if (!only && variables.size() > longest) return;
    gather(id);
    for (std::size_t slot = only.value_or(0); slot < (only ? *only + 1 : variables.size()); ++slot) {
      std::vector<double>& belief = beliefs_[variables[slot]];
      std::vector<double> sent(belief.size());
      const auto send = [&](const FactorBase& asked) {
        return asked.send(slot, {gathered_.data(), offsets_}, sent);
      };
      if (network_.ask(id, send) != Outcome::sent) continue;
      if (network_.factor(id).is_exact()) multiply(belief, sent, sent);
      const FamilyInfo& family = network_.family(variables[slot]);
      if (is_valid(family, sent) && family.is_proper(sent)) belief = sent;
    }
  }

  const Network& network_;
  const Graph& graph_;
  std::vector<std::vector<double>> beliefs_;
  std::vector<double> gathered_;
  std::vector<std::size_t> offsets_;
};

}  // namespace

void start_functions(Network& network, FactorId first) {
  std::optional<RoughBeliefs> beliefs;
  for (const auto& [id, edge] : network.plan().joint_sites()) {
    if (id < first || !network.factor(id).traits().defines_last) continue;
    std::vector<double> site = (beliefs ? *beliefs : beliefs.emplace(network)).of_arguments(id);
    const auto tilted =
        network.ask(id, [&](const FactorBase& asked) { return tilted_naturally(asked, site); });
    if (!tilted) continue;
    divide(VectorGaussian::from_moments(tilted->mean, tilted->covariance).parameters(), site, site);
    network.set_site(edge, site);
  }
}

}  // namespace cavity::detail
