#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <typeinfo>
#include <utility>

#include "cavity/core/detail/factor_model.hpp"
#include "cavity/core/factor_state.hpp"
#include "cavity/core/tilted.hpp"
#include "cavity/core/variable.hpp"

namespace cavity {

/// A factor is a copyable struct, with no base class and no registration, in one of four forms, or in
/// the one that joining.hpp adds.
///
/// On one Gaussian variable. Nothing means that the tilted belief does not normalise:
///
///     std::optional<Tilted> tilted(const Gaussian& cavity) const;
///
/// On variables of any families. A cavity that has a shape may be taken as its View, which spares a copy:
///
///     std::optional<Projection<A, B>> tilted(const A& cavity_a, const B& cavity_b) const;
///
/// In place, for exact factors and for any number of variables. The two functions are FactorState's, with the
/// cavities passed in:
///
///     using Families = std::tuple<A, B>;   // or `using Family = A;` for any number of one family
///     static constexpr bool exact = true;  // the tilted marginals are already in the family
///     Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
///     std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
///
/// With work kept between updates: the same aliases and `exact`, and
///
///     std::unique_ptr<FactorState> make_state() const;
///
/// Any form may add
///
///     static constexpr std::string_view name;           // for messages
///     void validate() const;                            // throws if a parameter is out of range
///     void check(std::span<const VariableType>) const;  // throws if the variables do not fit
///     bool is_exact() const;                            // for `exact`, if parameters decide it
///
/// and a factor on one variable
///
///     A start() const;                                  // its first site, if it has no moments
///     bool normalises(const Gaussian& cavity) const;    // cheaper than tilted(), for previews
///     double log_density(double x) const;               // for check_factor() and Powered
template <class F>
concept Factor = detail::AnyForm<F> && std::copy_constructible<F>;

/// A validated factor of any type. Copies share it, so one prior can serve many variables.
class AnyFactor {
 public:
  /// Throws what the factor's validate() throws.
  template <class F>
    requires(!std::same_as<F, AnyFactor> && detail::AnyForm<F>)
  AnyFactor(F factor) : model_(std::make_shared<detail::FactorModel<F>>(std::move(factor))) {}

  std::string_view name() const { return model_->name(); }
  bool is_exact() const { return model_->is_exact(); }

  /// The factor if its type is F, else null.
  template <Factor F>
  const F* get_if() const {
    if (model_->type() != typeid(F)) return nullptr;
    return &static_cast<const detail::FactorModel<F>&>(*model_).factor();
  }

  /// Whether this is a factor on one Gaussian variable, and so has tilted().
  bool is_scalar() const { return model_->is_scalar(); }

  /// Throws InvalidArgument unless is_scalar().
  std::optional<Tilted> tilted(const Gaussian& cavity) const { return model_->tilted(cavity); }

  /// The names of the numbers that can be learned (parameter.hpp), and the value of one.
  std::span<const std::string_view> learnable() const { return model_->learnable(); }
  double parameter(std::size_t which, std::size_t component) const {
    return model_->clone()->parameter(which, component);
  }

  /// For the library's own use.
  const detail::FactorBase& model() const { return *model_; }
  explicit AnyFactor(std::shared_ptr<const detail::FactorBase> model)
      : model_(std::const_pointer_cast<detail::FactorBase>(std::move(model))) {}

  /// The same, to be changed. It is copied first if it is shared.
  detail::FactorBase& own_model() {
    if (model_.use_count() > 1) model_ = model_->clone();
    return *model_;
  }

 private:
  std::shared_ptr<detail::FactorBase> model_;
};

}  // namespace cavity
