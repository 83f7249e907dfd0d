#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "cavity/core/categorical.hpp"
#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/dirichlet.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/gamma.hpp"

/// Factors in which a categorical variable, the selector, picks which of the others count. If the options
/// are alike, as a mixture's components are under one prior, the engine starts from a draw with
/// Options::seed, and the result warns of that.
namespace cavity {

namespace detail {
/// Rows can be alike only in what they make of values that are given.
inline Traits draw_traits(bool is_given) { return is_given ? Traits{.components = {{1, 1}}} : Traits{}; }
}  // namespace detail

///     graph.add_factor(CategoricalDraw{}, probabilities, z);
///     graph.add_factor(CategoricalDraw{.value = 2}, truth, row0, row1, row2);
struct CategoricalDraw {
  static constexpr std::string_view name = "categorical-draw";

  std::optional<int> value{};

  static constexpr auto declaration = detail::declare(
      "A categorical value is drawn from a Dirichlet row of probabilities. On one row, or on a selector and "
      "a "
      "row for each of its states; and then on the value, unless that is given.",
      detail::takes("value", &CategoricalDraw::value, detail::Domain::non_negative));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  detail::Traits traits() const { return detail::draw_traits(value.has_value()); }
};

struct BernoulliDraw {
  static constexpr std::string_view name = "bernoulli-draw";

  std::optional<int> value{};

  static constexpr auto declaration =
      detail::declare("The same for a bit, with a Beta probability of its being 1 in place of each row.",
                      detail::takes("value", &BernoulliDraw::value, {"0 or 1", 0, 1}));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  detail::Traits traits() const { return detail::draw_traits(value.has_value()); }
};

/// Which one variable all the components of a Switch have in common.
enum class Shared : std::uint8_t { nothing, mean, precision };

namespace detail {
inline constexpr std::array<std::string_view, 3> shared_names{"nothing", "mean", "precision"};
}

///     graph.add_factor(Switch{.value = 1.3}, z, mean0, mean1, precision0, precision1);
///     graph.add_factor(Switch{.precisions = {1, 4}}, z, x, mean0, mean1);
struct Switch {
  static constexpr std::string_view name = "switch";

  std::optional<double> value{};
  std::vector<double> means{};
  std::vector<double> precisions{};
  Shared shared = Shared::nothing;

  static constexpr auto declaration = detail::declare(
      "N(value; means[z], 1 / precisions[z]). On a categorical z, and then on those of the three that are "
      "not "
      "given: a Gaussian, Gaussians and Gammas. What is `shared` is one variable for all the states.",
      detail::takes("value", &Switch::value), detail::takes("means", &Switch::means),
      detail::takes("precisions", &Switch::precisions, detail::Domain::positive),
      detail::takes("shared", &Switch::shared, {.names = detail::shared_names}));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  detail::Traits traits() const;
};

}  // namespace cavity
