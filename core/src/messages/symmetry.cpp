#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <set>

#include "cavity/core/detail/interruption.hpp"
#include "graph/links.hpp"
#include "messages/starts.hpp"

namespace cavity::detail {
namespace {

/// How often each selector is drawn. The later rounds undo an unlucky beginning.
constexpr int seating_rounds = 10;

class SymmetryBreaker {
 public:
  SymmetryBreaker(Network& network, std::uint64_t seed)
      : network_(network), topology_(network.topology()), seed_(seed) {}

  /// Has the exact factors pass on what the priors and the readings say.
  void prime() {
    for (int pass = 0; pass < 2; ++pass) {
      for (EdgeId edge = 0; edge < topology_.edge_count(); ++edge) {
        const bool is_idle = topology_.is_constant(edge) || network_.plan().is_joined(topology_.factor(edge));
        if (topology_.is_exact(edge) && !is_idle) update(edge);
      }
    }
  }

  /// A selector, if any of its components were alike.
  std::optional<VariableId> part_components(const std::vector<FactorId>& pickers) {
    const Graph& graph = network_.graph();
    Links links(graph.variable_count());
    for (FactorId id = 0; id < graph.factor_count(); ++id) links.link(graph.variables(id));
    std::map<std::pair<VariableId, std::size_t>, std::vector<FactorId>> mixtures;
    for (const FactorId id : pickers) {
      const VariableId selector = graph.variables(id).front();
      mixtures[{links.root(selector), network_.size(selector)}].push_back(id);
    }
    std::optional<VariableId> found;
    for (const auto& [key, factors] : mixtures) {
      if (!has_twins(factors, key.second)) continue;
      found = graph.variables(factors.front()).front();
      seat(factors);
    }
    return found;
  }

  /// Shifts the factors of each product that are both centred on zero, unless it is the only one on either.
  std::optional<VariableId> choose_signs(const std::vector<FactorId>& products) {
    std::set<VariableId> multiplied;
    for (const FactorId id : products)
      multiplied.insert({network_.graph().variables(id)[0], network_.graph().variables(id)[1]});
    // A bound on a variable says nothing until it has seen the prior.
    for (const VariableId variable : multiplied) {
      for (const EdgeId edge : topology_.edges(variable)) {
        if (topology_.arity(topology_.factor(edge)) == 1 && is_flat(network_.site(edge))) update(edge);
      }
    }
    std::map<VariableId, std::vector<EdgeId>> centred;
    for (const FactorId id : products) {
      const EdgeId first = topology_.first_edge(id);
      const auto is_centred = [&](EdgeId edge) {
        const auto cavity = load<Gaussian>(network_.cavity(edge));
        return cavity.is_proper() && std::abs(cavity.precision_mean) <= 1e-9 * std::sqrt(cavity.precision);
      };
      if (!is_centred(first) || !is_centred(first + 1)) continue;
      for (const EdgeId edge : {first, first + 1}) centred[topology_.variable(edge)].push_back(edge);
    }
    std::erase_if(centred, [](const auto& entry) { return entry.second.size() < 2; });
    if (centred.empty()) return std::nullopt;
    for (const auto& [variable, edges] : centred) {
      // The last edge's site lasts through the first sweep.
      const double shift = std::numbers::sqrt3 * (2 * uniform(variable, 0) - 1);
      network_.set_site(edges.back(), std::array{0.0, shift * std::sqrt(network_.cavity(edges.back())[0])});
    }
    for (const FactorId id : products) update(topology_.first_edge(id + 1) - 1);
    prime();
    return centred.begin()->first;
  }

 private:
  /// In (0, 1). It depends on its arguments alone, so a graph that has grown makes the same draws.
  double uniform(std::uint64_t first, std::uint64_t second) const {
    std::uint64_t bits = 0;
    for (const std::uint64_t part : {seed_, first, second, seed_}) {
      bits = (bits + part + 1) * 0x9E3779B97F4A7C15;
      bits = (bits ^ bits >> 31) * 0xD6E8FEB86659FD93;
      bits ^= bits >> 32;
    }
    return (static_cast<double>(bits >> 12) + 0.5) * 0x1p-52;
  }

  void update(EdgeId edge) {
    network_.gather(edge);
    sent_.resize(network_.site(edge).size());
    if (network_.send(edge, sent_) == Outcome::sent) settle(edge, network_.cavity(edge));
  }

  /// Sets the site that the factor has asked for, or the nearest that is not negative.
  void settle(EdgeId edge, Parameters cavity) {
    const FamilyInfo& family = network_.family(topology_.variable(edge));
    if (!is_valid(family, sent_)) return;
    if (topology_.is_exact(edge)) return network_.set_site(edge, sent_);
    site_.resize(sent_.size());
    divide(sent_, cavity, site_);
    if (family.is_negative(site_)) family.mean_keeping_site(sent_, cavity, site_);
    network_.set_site(edge, site_);
  }

  /// Whether two states cannot be told apart: by their components' beliefs, by what those make of the
  /// readings, or by priors that put some selectors firmly in the one and some in the other.
  bool has_twins(const std::vector<FactorId>& factors, std::size_t states) {
    constexpr double firm_odds = 3;
    std::vector<std::pair<std::size_t, std::size_t>> twins;
    const Parameters borrowed = network_.cavity(topology_.first_edge(factors.front()));
    const std::vector<double> first_prior(borrowed.begin(), borrowed.end());
    for (std::size_t k = 0; factors.size() > 1 && k < states * states; ++k) {
      if (k / states < k % states) twins.emplace_back(k / states, k % states);
    }
    const auto is_near = [](double a, double b) {
      return std::abs(a - b) <= 1e-9 * (std::abs(a) + std::abs(b));
    };
    for (std::size_t i = 0; i < factors.size() && !twins.empty(); ++i) {
      const Traits traits = network_.factor(factors[i]).traits();
      const Messages cavities = network_.cavities(factors[i]);
      sent_.resize(states);
      if (network_.send(topology_.first_edge(factors[i]), sent_) != Outcome::sent) return false;
      std::erase_if(twins, [&](const auto& pair) {
        const auto [j, k] = pair;
        bool is_same = std::abs((sent_[j] - cavities[0][j]) - (sent_[k] - cavities[0][k])) < 1e-9;
        is_same = is_same &&
                  std::abs(cavities[0][j] - cavities[0][k] - first_prior[j] + first_prior[k]) < firm_odds;
        for (std::size_t set = 0; set < traits.components->sets; ++set) {
          const std::size_t first = traits.components->first + set * states;
          is_same = is_same && std::ranges::equal(cavities[first + j], cavities[first + k], is_near);
        }
        return !is_same;
      });
    }
    return !twins.empty();
  }

  /// Gives each selector in turn a state, drawn given those before it, and tells only that component.
  void seat(const std::vector<FactorId>& factors) {
    std::map<double, std::vector<FactorId>> shuffled;
    for (const FactorId id : factors)
      shuffled[uniform(topology_.variable(topology_.first_edge(id)), 0)].push_back(id);
    for (int round = 1; round <= seating_rounds; ++round) {
      check_interruption();
      for (const auto& entry : shuffled) seat_one(entry.second, round);
      prime();
    }
  }

  void seat_one(const std::vector<FactorId>& factors, int round) {
    const VariableId selector = topology_.variable(topology_.first_edge(factors.front()));
    std::vector<double> weights(network_.size(selector));
    for (const FactorId id : factors) {
      for (EdgeId edge = topology_.first_edge(id); edge < topology_.first_edge(id + 1); ++edge) {
        site_.assign(network_.site(edge).size(), 0);
        network_.set_site(edge, site_);
      }
      update(topology_.first_edge(id));
    }
    network_.belief(selector, weights);
    for (std::size_t k = 0; k < weights.size(); ++k)
      weights[k] -= std::log(-std::log(uniform(selector, round * weights.size() + k)));
    const auto chosen = std::ranges::max_element(weights) - weights.begin();
    for (const FactorId id : factors) tell(id, chosen);
  }

  /// Sets the factor's sites on its other variables as if its selector were in this state.
  void tell(FactorId id, std::size_t state) {
    const EdgeId first = topology_.first_edge(id);
    std::vector<double> held;
    std::vector<std::size_t> offsets{0};
    for (EdgeId edge = first; edge < topology_.first_edge(id + 1); ++edge) {
      std::ranges::copy(network_.cavity(edge), std::back_inserter(held));
      offsets.push_back(held.size());
    }
    for (std::size_t k = 0; k < offsets[1]; ++k) held[k] = k == state ? 0 : log_zero;
    const Messages cavities(held.data(), offsets);
    for (std::uint32_t slot = 1; slot < cavities.size(); ++slot) {
      sent_.resize(cavities[slot].size());
      if (network_.factor(id).send(slot, cavities, sent_) == Outcome::sent)
        settle(first + slot, cavities[slot]);
    }
  }

  Network& network_;
  const Topology& topology_;
  std::uint64_t seed_;
  std::vector<double> sent_;
  std::vector<double> site_;
};

}  // namespace

std::string break_symmetry(Network& network, std::uint64_t seed) {
  std::vector<FactorId> pickers;
  std::vector<FactorId> products;
  for (FactorId id = 0; id < network.plan().written().factor_count(); ++id) {
    if (network.topology().arity(id) < 3 || network.topology().is_exact(network.topology().first_edge(id)))
      continue;
    const Traits traits = network.factor(id).traits();
    if (traits.components) pickers.push_back(id);
    if (traits.is_bilinear) products.push_back(id);
  }
  if (pickers.empty() && products.empty()) return {};
  SymmetryBreaker breaker(network, seed);
  breaker.prime();
  const std::optional<VariableId> selector = breaker.part_components(pickers);
  const std::optional<VariableId> signless = breaker.choose_signs(products);
  if (!selector && !signless) return {};
  return fmt::format(
      "{}, so the run began from a draw with seed {}; the beliefs and the evidence are those of one mode, "
      "and "
      "another seed may find a better one",
      selector
          ? fmt::format("the components among which {} picks are alike", network.graph().name(*selector))
          : fmt::format("{} and what it multiplies could both change sign", network.graph().name(*signless)),
      seed);
}

}  // namespace cavity::detail
