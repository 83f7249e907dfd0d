#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <tuple>
#include <type_traits>

#include "cavity/core/factor_state.hpp"
#include "cavity/core/tilted.hpp"

namespace cavity {
class GaussianRows;
struct JointBelief;
struct JointTilted;
struct RowBelief;
}  // namespace cavity

/// Tells apart the forms of factor that factor.hpp describes, and finds the families that each joins.
namespace cavity::detail {

template <class F>
concept ScalarForm = requires(const F& factor, const Gaussian& cavity) {
  { factor.tilted(cavity) } -> std::convertible_to<std::optional<Tilted>>;
};

template <class F, class... Fs, class... Arguments>
std::tuple<Fs...> projected_families(std::optional<Projection<Fs...>> (F::*)(Arguments...) const);

template <class F, class Returned, class... Arguments>
std::tuple<std::remove_cvref_t<Arguments>...> cavity_types(Returned (F::*)(Arguments...) const);

template <class F>
concept ProjectionForm = requires { projected_families(&F::tilted); };

template <class F>
concept InPlaceForm = requires(const F& factor, const Messages& messages, MutableParameters out) {
  { factor.send(std::size_t{}, messages, out) } -> std::same_as<Outcome>;
  { factor.log_normaliser(messages, messages) } -> std::convertible_to<std::optional<double>>;
};

template <class F>
concept StatefulForm = requires(const F& factor) {
  { factor.make_state() } -> std::convertible_to<std::unique_ptr<FactorState>>;
};

template <class F>
concept TakesMoments =
    std::same_as<typename F::Family, Gaussian> &&
    requires(const F& factor, const JointBelief& cavity) { factor.tilted_jointly(cavity); };

template <class F>
concept TakesParameters = requires(const F& factor) { factor.tilted_naturally(Parameters{}); };

template <class F>
concept JointForm = TakesMoments<F> || TakesParameters<F>;

template <class F>
concept AnyForm = ScalarForm<F> || ProjectionForm<F> || InPlaceForm<F> || StatefulForm<F> || JointForm<F>;

template <class F>
concept HasRows = requires(const F& factor, GaussianRows& rows) { factor.as_rows(rows); };

template <class F>
concept HasTable = requires(const F& factor) { factor.as_table(); } ||
                   requires(const F& factor) { factor.as_table(std::size_t{}); };

template <class F>
concept LearnsFromRows = requires { &F::row_statistic; };

template <class F>
concept Exact = F::exact;

template <class F>
concept Fractional = ScalarForm<F> && F::fractional;

template <class F>
concept Learnable = requires { typename F::Learn; };

/// A tuple of the families, if the factor takes a fixed number of variables.
template <class F>
struct FamiliesOf {};
template <ScalarForm F>
struct FamiliesOf<F> {
  using type = std::tuple<Gaussian>;
};
template <ProjectionForm F>
struct FamiliesOf<F> {
  using type = decltype(projected_families(&F::tilted));
};
template <class F>
  requires(!ScalarForm<F> && !ProjectionForm<F> && requires { typename F::Families; })
struct FamiliesOf<F> {
  using type = typename F::Families;
};

template <class F>
concept FixedArity = requires { typename FamiliesOf<F>::type; };

template <class F>
concept OneFamily = requires { typename F::Family; };

template <class F, class... Fs>
constexpr bool joins() {
  if constexpr (FixedArity<F>) {
    return std::same_as<typename FamiliesOf<F>::type, std::tuple<Fs...>>;
  } else if constexpr (OneFamily<F>) {
    return (std::same_as<typename F::Family, Fs> && ...);
  } else {
    return true;
  }
}

/// Whether F may take a list, of any length, of variables of family V.
template <class F, class V>
constexpr bool joins_list() {
  if constexpr (FixedArity<F>) {
    return []<class... Fs>(std::tuple<Fs...>*) {
      return (std::same_as<V, Fs> && ...);
    }(static_cast<typename FamiliesOf<F>::type*>(nullptr));
  } else {
    return joins<F, V>();
  }
}

}  // namespace cavity::detail
