#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <type_traits>

/// The real numbers in a member of a factor, for a parameter to stand for.
namespace cavity::detail {

template <class M>
concept HoldsReals = std::same_as<M, double> || std::same_as<M, std::optional<double>> ||
                     requires(M& list) { requires std::same_as<decltype(list.data()), double*>; };

/// A factor around another has that one's numbers after its own.
template <class F>
concept Wraps = requires(F& outer) { outer.factor.own_model(); };

[[noreturn]] void throw_no_component(std::size_t component, std::size_t size);

template <HoldsReals M>
double& number_in(M& member, std::size_t component) {
  if constexpr (std::same_as<M, double>) {
    if (component > 0) throw_no_component(component, 1);
    return member;
  } else if constexpr (std::same_as<M, std::optional<double>>) {
    if (!member) throw_no_component(component, 0);
    return number_in(*member, component);
  } else {
    const auto size = static_cast<std::size_t>(member.size());
    if (component >= size) throw_no_component(component, size);
    if constexpr (requires { member.cols(); }) {
      return member(component / member.cols(), component % member.cols());
    } else {
      return member[component];
    }
  }
}

/// Calls use(name, member) for each such member in the factor's declaration, if it has one.
template <class F, class Use>
void for_each_real_key([[maybe_unused]] F& factor, [[maybe_unused]] const Use& use) {
  if constexpr (requires { std::remove_const_t<F>::declaration.for_each_key; }) {
    F::declaration.for_each_key([&](const auto& key) {
      if constexpr (HoldsReals<std::remove_cvref_t<decltype(factor.*key.member)>>)
        use(key.name, factor.*key.member);
    });
  }
}

}  // namespace cavity::detail
