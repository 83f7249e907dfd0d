#pragma once

#include <cstdint>
#include <string_view>
#include <tuple>
#include <vector>

#include "cavity/core/beta.hpp"
#include "cavity/core/categorical.hpp"
#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/dirichlet.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/gamma.hpp"

/// Exact factors on one Gamma, Beta, Dirichlet or categorical variable.
namespace cavity {

namespace detail {
/// A message holds shape − 1, which would round a smaller one away.
inline constexpr Domain conjugate_shape{"finite and at least 1e-10", 1e-10};
}  // namespace detail

struct GammaPrior {
  static constexpr std::string_view name = "gamma";
  static constexpr bool exact = true;
  using Families = std::tuple<Gamma>;

  double shape = 1;
  double rate = 1;

  static constexpr auto declaration = detail::declare(
      "The Gamma density.", detail::needs("shape", &GammaPrior::shape, detail::conjugate_shape),
      detail::needs("rate", &GammaPrior::rate, detail::Domain::positive));

  double log_density(double x) const;
  void validate() const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

struct Count {
  static constexpr std::string_view name = "count";
  static constexpr bool exact = true;
  using Families = std::tuple<Gamma>;

  std::int64_t count = 0;
  double exposure = 1;

  static constexpr auto declaration =
      detail::declare("The Poisson probability of this count at the rate exposure·x.",
                      detail::needs("count", &Count::count, detail::Domain::non_negative),
                      detail::takes("exposure", &Count::exposure, detail::Domain::positive));

  void validate() const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

struct BetaPrior {
  static constexpr std::string_view name = "beta";
  static constexpr bool exact = true;
  using Families = std::tuple<Beta>;

  double alpha = 1;
  double beta = 1;

  static constexpr auto declaration =
      detail::declare("The Beta density.", detail::needs("alpha", &BetaPrior::alpha, detail::conjugate_shape),
                      detail::needs("beta", &BetaPrior::beta, detail::conjugate_shape));

  double log_density(double x) const;
  void validate() const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

struct Trials {
  static constexpr std::string_view name = "trials";
  static constexpr bool exact = true;
  using Families = std::tuple<Beta>;

  std::int64_t successes = 0;
  std::int64_t trials = 1;

  static constexpr auto declaration =
      detail::declare("The binomial probability of this many successes when each trial's is x.",
                      detail::needs("successes", &Trials::successes, detail::Domain::non_negative),
                      detail::needs("trials", &Trials::trials, detail::Domain::non_negative));

  void validate() const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

struct DirichletPrior {
  static constexpr std::string_view name = "dirichlet";
  static constexpr bool exact = true;
  using Families = std::tuple<Dirichlet>;

  std::vector<double> concentration;

  static constexpr auto declaration = detail::declare(
      "The Dirichlet density.",
      detail::needs("concentration", &DirichletPrior::concentration, detail::conjugate_shape));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

struct Multinomial {
  static constexpr std::string_view name = "multinomial";
  static constexpr bool exact = true;
  using Families = std::tuple<Dirichlet>;

  std::vector<double> counts;

  static constexpr auto declaration =
      detail::declare("The multinomial probability of so many draws of each state, when their chances are x.",
                      detail::needs("counts", &Multinomial::counts, detail::Domain::non_negative));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

struct CategoricalPrior {
  static constexpr std::string_view name = "categorical";
  static constexpr bool exact = true;
  using Families = std::tuple<Categorical>;

  std::vector<double> probabilities;

  static constexpr auto declaration = detail::declare(
      "One probability for each state. They are scaled to sum to one.",
      detail::needs("probabilities", &CategoricalPrior::probabilities, detail::Domain::non_negative));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
};

}  // namespace cavity
