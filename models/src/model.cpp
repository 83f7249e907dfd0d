#include "cavity/models/model.hpp"

#include <fmt/format.h>

#include <array>

#include "cavity/core/complex_gaussian.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/factors/priors.hpp"
#include "learning/hyperprior.hpp"

namespace cavity {

Parameter Model::learn(FactorId first, std::size_t count, std::size_t which, std::size_t component,
                       std::size_t unknowns, const detail::Plausible& plausible) {
  const AnyFactor& factor = graph_.factor(first);
  ParameterInfo info{std::string(factor.learnable()[which])};
  detail::start_at(info, factor.parameter(which, component));
  if (unknowns > 0) detail::add_hyperprior(info, factor, unknowns, plausible);
  if (factor.name() == Mixture::name) info.name += fmt::format("[{}]", component);
  Graph grown = graph_;
  const Parameter parameter = grown.add_parameter(std::move(info));
  for (FactorId id = first; id < first + count; ++id) grown.learn({parameter, id, which, component});
  graph_ = std::move(grown);
  learned_.push_back(parameter);
  return parameter;
}

template <Family F>
FactorId ModelWithPriors<F>::prior(std::size_t n) const {
  if (n >= unknowns_.size())
    detail::refuse("prior", "n", static_cast<double>(n), fmt::format("below {}", unknowns_.size()));
  return static_cast<FactorId>(n);
}

template <Family F>
Parameter ModelWithPriors<F>::learn_prior(std::string_view type, std::size_t which, std::size_t component) {
  for (FactorId id = 0; id < unknowns_.size(); ++id) {
    if (graph().factor(id).name() == type) continue;
    throw InvalidArgument(fmt::format("learn_prior: {} must be a {} prior, to share the parameter",
                                      graph().describe(id), type));
  }
  return learn(0, unknowns_.size(), which, component, unknowns_.size(),
               plausible_ ? plausible_(graph()) : detail::Plausible{});
}

template <Family F>
void ModelWithPriors<F>::add_unknowns(std::string_view where, std::size_t count, const Priors& priors) {
  if (priors.list.size() != 1)
    detail::require_size(where, "priors", priors.list.size(), count, "one for each column of matrix (or 1)");
  unknowns_.reserve(count);
  for (std::size_t n = 0; n < count; ++n) {
    const AnyFactor& prior = priors.list[priors.list.size() == 1 ? 0 : n];
    if (std::same_as<F, Gaussian> && !prior.is_scalar()) {
      throw InvalidArgument(fmt::format("{}: the prior of x{} is a {} factor, but must be a scalar one",
                                        where, n + 1, prior.name()));
    }
    unknowns_.push_back(graph().template add_variable<F>('x' + std::to_string(n + 1)));
    graph().add_factor(prior, std::array{unknowns_.back().id});
  }
}

template class ModelWithPriors<Gaussian>;
template class ModelWithPriors<ComplexGaussian>;

}  // namespace cavity
