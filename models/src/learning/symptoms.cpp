#include "learning/symptoms.hpp"

#include <algorithm>
#include <cmath>

#include "cavity/core/complex_gaussian.hpp"
#include "cavity/factors/isotropic.hpp"

namespace cavity::detail {
namespace {

constexpr double outstanding_square = 4;

/// Visits the cavity and the posterior of each real unknown.
template <class Visit>
void for_each_reading(const Result& result, FactorId id, const Visit& visit) {
  const Message cavity = result.cavity(id);
  const Message belief = result.belief(result.graph().variables(id).front());
  if (!cavity.is_proper() || !belief.is_proper()) return;
  if (const auto* separable = result.graph().factor(id).get_if<Separable>()) {
    const AnyFactor prior = separable->element();
    const IsotropicGaussian::View readings(cavity.parameters());
    for (std::size_t n = 0; n < readings.dimension(); ++n) {
      if (const auto tilted = prior.tilted(readings[n])) visit(readings[n], tilted->belief());
    }
  } else if (cavity.family() == family_info<ComplexGaussian>) {
    visit(cavity.as<ComplexGaussian>().real(), belief.as<ComplexGaussian>().real());
    visit(cavity.as<ComplexGaussian>().imag(), belief.as<ComplexGaussian>().imag());
  } else {
    visit(cavity.as<Gaussian>(), belief.as<Gaussian>());
  }
}

}  // namespace

Symptoms::Symptoms(const Result& result, const Learning& learning) {
  double information = 0;
  double largest = 0;
  double outstanding = 0;
  for (FactorId id = learning.first_prior; id < learning.first_prior + learning.priors; ++id) {
    for_each_reading(result, id, [&](const Gaussian& cavity, const Gaussian& posterior) {
      const double gap = std::pow(cavity.mean() - posterior.mean(), 2);
      const double square = cavity.precision * gap;
      const double spent = std::min(1.0, cavity.precision * posterior.variance());
      score += square - (1 - spent);
      information += 2 * std::pow(1 - spent, 2);
      freedom += spent;
      largest = std::max(largest, square);
      unknowns += 1;
      if (square > outstanding_square) hidden_square += (gap - hidden_square) / ++outstanding;
    });
  }
  score /= std::sqrt(std::max(information, 1.0));
  // The largest of n squared normals is about 2 log n.
  has_outlier = largest > 2 * std::log(unknowns + 1) + outstanding_square;
}

double unbounded_step(const Result& result, Parameter parameter) {
  const Graph& graph = result.graph();
  const Binding& binding = *std::ranges::find(graph.bindings(), parameter, &Binding::parameter);
  if (result.is_joined(binding.factor)) return result.learned(parameter);
  std::vector<double> beliefs;
  std::vector<std::size_t> offsets{0};
  for (const VariableId variable : graph.variables(binding.factor)) {
    const Parameters belief = result.belief(variable).parameters();
    beliefs.insert(beliefs.end(), belief.begin(), belief.end());
    offsets.push_back(beliefs.size());
  }
  const auto state = graph.factor(binding.factor).model().make_state();
  state->reset(result.cavities(binding.factor));
  const Statistic vote = state->statistic(binding.which, binding.component, Messages(beliefs.data(), offsets))
                             .value_or(Statistic{});
  return vote.sum / vote.weight;
}

}  // namespace cavity::detail
