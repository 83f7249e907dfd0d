#include "messages/cavity_watch.hpp"

#include <algorithm>

#include "cavity/core/beta.hpp"
#include "cavity/core/categorical.hpp"
#include "cavity/core/complex_gaussian.hpp"
#include "cavity/core/gamma.hpp"

namespace cavity::detail {
namespace {

/// Whether raising a parameter never makes a message improper.
bool is_monotone(const FamilyInfo& family) {
  return std::ranges::any_of(
      std::array{Gaussian::name, ComplexGaussian::name, Gamma::name, Beta::name, Categorical::name},
      [&](std::string_view name) { return name == family.name; });
}

}  // namespace

CavityWatch::CavityWatch(const Topology& topology, const MessageStore& store)
    : topology_(topology), store_(store), bound_(store.largest_size()), is_doubtful_(topology.edge_count()) {
  for (VariableId variable = 0; variable < topology.variable_count(); ++variable) {
    const auto edges = topology.edges(variable);
    if (edges.size() <= most_plain_edges || topology.is_exact(edges.back()) ||
        !is_monotone(store.family(variable)))
      continue;
    const std::size_t size = store.size(variable);
    trees_.emplace(variable, Tree{size, std::vector<double>(6 * edges.size() * size)});
  }
}

void CavityWatch::Tree::combine(std::size_t node) {
  const std::size_t a = 2 * node;
  const std::size_t b = a + 1;
  multiply(sum(a), sum(b), sum(node));
  for (std::size_t i = 0; i < size; ++i)
    least(node)[i] = std::min(least(a)[i] + sum(b)[i], least(b)[i] + sum(a)[i]);
}

bool CavityWatch::is_positive(EdgeId edge, Parameters site) const {
  return &store_.port(edge).family == &family_info<Gaussian> &&
         (load<Gaussian>(site).is_proper() || is_flat(site));
}

void CavityWatch::count(EdgeId edge) {
  doubtful_count_ -= is_doubtful_[edge] ? 1 : 0;
  is_doubtful_[edge] = !is_positive(edge, store_.site(edge));
  doubtful_count_ += is_doubtful_[edge] ? 1 : 0;
}

void CavityWatch::place(Tree& tree, EdgeId edge, Parameters site) {
  std::size_t node = topology_.edges(topology_.variable(edge)).size() + store_.position(edge);
  assign(site, tree.sum(node));
  while ((node /= 2) > 0) tree.combine(node);
}

void CavityWatch::read(EdgeId edge) {
  count(edge);
  const VariableId variable = topology_.variable(edge);
  if (covers(variable)) place(trees_.at(variable), edge, store_.site(edge));
}

void CavityWatch::read_all() {
  for (EdgeId edge = 0; edge < topology_.edge_count(); ++edge) count(edge);
  for (auto& [variable, tree] : trees_) {
    const auto edges = topology_.edges(variable);
    for (std::size_t k = 0; k < edges.size(); ++k) assign(store_.site(edges[k]), tree.sum(edges.size() + k));
    for (std::size_t node = edges.size(); --node > 0;) tree.combine(node);
  }
}

bool CavityWatch::descend(Tree& tree, VariableId variable, std::size_t node, FunctionRef<bool(EdgeId)> test) {
  const MutableParameters bound(bound_.data(), tree.size);
  multiply(tree.outside(node), tree.least(node), bound);
  if (store_.family(variable).is_proper(bound)) return true;
  const auto edges = topology_.edges(variable);
  if (node >= edges.size()) return test(edges[node - edges.size()]);
  return std::ranges::all_of(std::array{2 * node, 2 * node + 1}, [&](std::size_t child) {
    multiply(tree.outside(node), tree.sum(child ^ 1), tree.outside(child));
    return descend(tree, variable, child, test);
  });
}

bool CavityWatch::all_at_risk(EdgeId edge, Parameters site, FunctionRef<bool(EdgeId)> test) {
  const VariableId variable = topology_.variable(edge);
  Tree& tree = trees_.at(variable);
  place(tree, edge, site);
  const bool holds = descend(tree, variable, 1, [&](EdgeId other) { return other == edge || test(other); });
  place(tree, edge, store_.site(edge));
  return holds;
}

}  // namespace cavity::detail
