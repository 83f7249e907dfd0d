#include "run/mean_solver.hpp"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <limits>
#include <map>

#include "cavity/core/joining.hpp"

namespace cavity::detail {
namespace {

/// Relative to a node's belief. A stiffer link would turn the rounding of a move into energy.
constexpr double stiffest_link = 1e12;
constexpr int share_digits = 30;

/// Takes down a factor on real variables, in the hope that it is one row.
class OneRow final : public GaussianRows {
 public:
  OneRow(const Network& network, FactorId id, std::span<double> weights)
      : weights_(weights.first(network.topology().arity(id))) {
    if (network.factor(id).joining(false) == Joining::rows) network.factor(id).as_rows(*this);
  }

  bool is_whole() const { return rows_ == 1 && !has_latents_; }
  double mean() const { return mean_; }
  double variance() const { return variance_; }

  std::size_t coordinates() const override { return weights_.size(); }
  void add(std::span<const std::size_t> listed, std::span<const double> weights, double mean,
           double variance) override {
    if (++rows_ > 1 || has_latents_) return;
    std::ranges::fill(weights_, 0.0);
    for (std::size_t k = 0; k < weights.size(); ++k) weights_[listed.empty() ? k : listed[k]] += weights[k];
    mean_ = mean;
    variance_ = variance;
  }
  void scale(double /*log_constant*/) override {}
  std::size_t add_latent() override {
    has_latents_ = true;
    return weights_.size();
  }

 private:
  std::span<double> weights_;
  double mean_ = 0;
  double variance_ = 0;
  std::size_t rows_ = 0;
  bool has_latents_ = false;
};

bool is_alone(const Topology& topology, EdgeId edge) { return topology.arity(topology.factor(edge)) == 1; }

std::optional<EdgeId> find_leaf(const Topology& topology, FactorId id) {
  for (EdgeId edge = topology.first_edge(id); edge < topology.first_edge(id + 1); ++edge) {
    const auto edges = topology.edges(topology.variable(edge));
    if (!topology.is_exact(edges.back()) &&
        std::ranges::all_of(edges, [&](EdgeId other) { return other == edge || is_alone(topology, other); }))
      return edge;
  }
  return std::nullopt;
}

Eigen::Index place_of(const Network& network, EdgeId edge) {
  return network.site(edge).data() - network.sites().data();
}

Gaussian gaussian_belief(const Network& network, VariableId variable) {
  std::array<double, 2> parameters{};
  network.belief(variable, parameters);
  return load<Gaussian>(parameters);
}

}  // namespace

std::vector<MeanSolver> MeanSolver::for_cycles_of(const Network& network) {
  const Topology& topology = network.topology();
  boost::disjoint_sets_with_storage<> sets(topology.variable_count());
  const auto set_of = [&](EdgeId edge) { return sets.find_set(topology.variable(edge)); };
  std::array<std::vector<FactorId>, 2> factors;
  std::vector<EdgeId> closing;
  std::vector<double> weights;
  for (FactorId id = 0; id < topology.factor_count(); ++id) {
    if (topology.arity(id) == 1) continue;
    weights.resize(topology.arity(id));
    if (!OneRow(network, id, weights).is_whole()) return {};
    // A row without a leaf has no site to weaken it, so it makes the better link, and comes first.
    factors[find_leaf(topology, id) ? 1 : 0].push_back(id);
    const EdgeId first = topology.first_edge(id);
    for (EdgeId edge = first + 1; edge < topology.first_edge(id + 1); ++edge) {
      if (set_of(first) == set_of(edge)) closing.push_back(edge);
      sets.union_set(set_of(first), set_of(edge));
    }
  }
  factors[0].insert(factors[0].end(), factors[1].begin(), factors[1].end());

  std::map<std::size_t, MeanSolver> by_set;
  for (const EdgeId edge : closing) by_set.try_emplace(set_of(edge));
  std::vector<std::optional<std::uint32_t>> nodes(topology.variable_count());
  for (const FactorId id : factors[0]) {
    const auto found = by_set.find(set_of(topology.first_edge(id)));
    if (found != by_set.end()) found->second.add_row(topology, id, nodes);
  }
  std::vector<MeanSolver> solvers;
  for (auto& entry : by_set) {
    MeanSolver& solver = solvers.emplace_back(std::move(entry.second));
    solver.system_.analyse(solver.variables_.size());
    solver.forces_.resize(solver.variables_.size());
    solver.means_ = solver.precisions_ = solver.system_.move;
  }
  return solvers;
}

void MeanSolver::add_row(const Topology& topology, FactorId id,
                         std::span<std::optional<std::uint32_t>> nodes) {
  const std::optional<EdgeId> leaf = find_leaf(topology, id);
  if (leaf) leaves_.push_back({*leaf});
  factors_.push_back(id);
  weights_.resize(std::max(weights_.size(), topology.arity(id)));
  RowSystem::Row& row = system_.rows.emplace_back();
  row.begin = edges_.size();
  for (EdgeId edge = topology.first_edge(id); edge < topology.first_edge(id + 1); ++edge) {
    if (edge == leaf) continue;
    std::optional<std::uint32_t>& node = nodes[topology.variable(edge)];
    if (!node) {
      node = variables_.size();
      variables_.push_back(topology.variable(edge));
    }
    edges_.push_back(edge);
    system_.terms.push_back({*node});
  }
  row.end = edges_.size();
}

/// False if a belief has no mean yet.
bool MeanSolver::read_nodes(const Network& network) {
  for (std::uint32_t node = 0; node < variables_.size(); ++node) {
    const Gaussian belief = gaussian_belief(network, variables_[node]);
    if (!belief.is_proper()) return false;
    means_[node] = belief.mean();
    precisions_[node] = belief.precision;
    system_.own[node] = 0;
    forces_[node] = 0;
    for (const EdgeId edge : network.topology().edges(variables_[node])) {
      if (!is_alone(network.topology(), edge)) continue;
      const auto site = load<Gaussian>(network.site(edge));
      system_.own[node] += std::max(site.precision, 0.0);
      forces_[node] += site.slope(means_[node]);
    }
  }
  return true;
}

/// False if an equality has no leaf.
bool MeanSolver::read_rows(Network& network) {
  const Topology& topology = network.topology();
  const std::size_t leafless = factors_.size() - leaves_.size();
  for (std::size_t index = 0; index < factors_.size(); ++index) {
    RowSystem::Row& row = system_.rows[index];
    const OneRow given(network, factors_[index], weights_);
    if (!given.is_whole() || (index < leafless && given.variance() == 0)) return false;
    for (std::uint32_t k = row.begin; k < row.end; ++k)
      system_.terms[k].weight = weights_[topology.slot(edges_[k])];
    const double gap = given.mean() - system_.stretch(row, means_);
    double force = 0;
    if (index >= leafless) {
      // The leaf's sites (ξ, ν), under its weight u, make the row N(b − u·ν/ξ, s + u²/ξ), where ξ may be 0.
      Leaf& leaf = leaves_[index - leafless];
      leaf.weight = weights_[topology.slot(leaf.edge)];
      const auto sites = load<Gaussian>(network.cavity(leaf.edge));
      const double scale = 1 / (leaf.weight * leaf.weight + given.variance() * sites.precision);
      row.stiffness = std::max(sites.precision * scale, 0.0);
      force = (sites.precision * gap - leaf.weight * sites.precision_mean) * scale;
      // A site is tilted / cavity, so it has the rounding of its cavity.
      const auto message = load<Gaussian>(network.site(leaf.edge));
      leaf.rounding = 4 * std::numeric_limits<double>::epsilon() * std::abs(leaf.weight * scale) *
                      (std::abs(message.precision_mean) + std::sqrt(std::abs(message.precision)));
    } else if (row.is_link) {
      // Where s is tiny, gap / s is mostly rounding. The message knows λ better, and the rest is the misfit.
      const auto [node, weight] = system_.terms[row.begin];
      force = load<Gaussian>(network.site(edges_[row.begin])).slope(means_[node]) / weight;
      row.misfit = gap - given.variance() * force;
      row.stiffness = std::min(1 / given.variance(), stiffest_link * precisions_[node] / (weight * weight));
    } else {
      row.stiffness = 1 / given.variance();
      force = gap * row.stiffness;
    }
    for (const auto [node, weight] : system_.terms_of(row)) forces_[node] += DoubleDouble(weight) * force;
  }
  std::ranges::transform(forces_, system_.forces.begin(),
                         [](DoubleDouble sum) { return static_cast<double>(sum); });
  return true;
}

/// A site is its factor's quadratic model near the present mean. One that is flat, because a bound is far
/// off, lets the move run through that bound. So this finds the share of the move at which the force along it
/// vanishes: (1 − share)·energy under the sites, plus what the factor of each leaf that goes far would add to
/// its site there.
double MeanSolver::safe_share(Network& network, double energy) const {
  const Topology& topology = network.topology();
  const auto force = [&](double share) {
    double sum = (1 - share) * energy;
    for (const Leaf& leaf : leaves_) {
      if (!leaf.goes_far) continue;
      const EdgeId edge = topology.edges(topology.variable(leaf.edge)).back();
      const FactorId id = topology.factor(edge);
      const Gaussian belief = gaussian_belief(network, topology.variable(edge));
      if (!network.factor(id).is_scalar() || network.fraction(id) != 1 || !belief.is_proper()) continue;
      auto cavity = load<Gaussian>(network.cavity(edge));
      const double push = cavity.precision * share * leaf.move;
      cavity.precision_mean += push;
      const auto tilted = network.ask(id, [&](const FactorBase& factor) { return factor.tilted(cavity); });
      const double there = belief.mean() + share * leaf.move;
      if (tilted)
        sum += leaf.move * ((tilted->mean() - there) / tilted->variance() - belief.slope(there) - push);
    }
    return sum;
  };
  if (force(1) > -energy / 2) return 1;
  double share = 0;
  for (int digit = 1; digit <= share_digits; ++digit) {
    const double trial = share + std::ldexp(1.0, -digit);
    if (force(trial) > 0) share = trial;
  }
  return share;
}

void MeanSolver::shift(Network& network, Vector& sites, Vector& changes) {
  if (!read_nodes(network) || !read_rows(network)) return;
  system_.solve();
  const double energy = system_.energy();
  if (!std::isfinite(energy)) return;
  double noise = 0;
  auto row = system_.rows.end() - std::ssize(leaves_);
  for (Leaf& leaf : leaves_) {
    const double stretch = system_.stretch(*row++, system_.move);
    leaf.move = leaf.weight == 0 ? 0 : -stretch / leaf.weight;
    leaf.goes_far = leaf.move * leaf.move * sites[place_of(network, leaf.edge)] > 1;
    noise += leaf.rounding * std::abs(stretch);
  }
  // A move that the sites' rounding could have caused would keep the run from ever being quiet.
  const double share = energy > noise ? safe_share(network, energy) : 0;
  for (std::size_t k = 0; k < edges_.size(); ++k) {
    const Eigen::Index at = place_of(network, edges_[k]);
    sites[at + 1] += sites[at] * share * system_.move[system_.terms[k].node];
  }
  for (const Leaf& leaf : leaves_) {
    const Eigen::Index at = place_of(network, leaf.edge);
    changes.segment<2>(at) << 0, share * leaf.move * std::sqrt(std::abs(sites[at]));
  }
}

void MeanSolver::keep_leaves(const Network& network, Eigen::Ref<Vector> sites) const {
  for (const Leaf& leaf : leaves_)
    std::ranges::copy(network.site(leaf.edge), &sites[place_of(network, leaf.edge)]);
}

}  // namespace cavity::detail
