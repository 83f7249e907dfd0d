#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"

/// Observations of one Gaussian variable. As with the priors, each tilted() takes any cavity.
namespace cavity {

enum class Link : std::uint8_t { probit, logistic };

namespace detail {
inline constexpr std::array<std::string_view, 2> link_names{"probit", "logistic"};
inline constexpr Domain binary_label{"1, 0 or -1", -1, 1};
}  // namespace detail

/// Without noise it is 1 between the bounds, and 0 outside. With noise it is a quantised or censored reading.
struct Interval {
  static constexpr std::string_view name = "interval";

  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
  double noise_variance = 0;

  static constexpr auto declaration = detail::declare(
      "The probability that x + noise is between the bounds.",
      detail::takes("lower", &Interval::lower, detail::Domain::not_nan),
      detail::takes("upper", &Interval::upper, detail::Domain::not_nan),
      detail::takes("noise_variance", &Interval::noise_variance, detail::Domain::non_negative));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

struct Probit {
  static constexpr std::string_view name = "probit";

  int label = 1;

  static constexpr auto declaration =
      detail::declare("Φ(x) for the label 1, and Φ(−x) for the label 0 or −1.",
                      detail::needs("label", &Probit::label, detail::binary_label));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

struct Logistic {
  static constexpr std::string_view name = "logistic";

  int label = 1;

  static constexpr auto declaration =
      detail::declare("1 / (1 + exp(−x)) for the label 1, and 1 / (1 + exp(x)) for the label 0 or −1.",
                      detail::needs("label", &Logistic::label, detail::binary_label));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

struct Binomial {
  static constexpr std::string_view name = "binomial";

  std::int64_t successes = 0;
  std::int64_t trials = 1;
  Link link = Link::probit;

  static constexpr auto declaration = detail::declare(
      "The probability of this many successes, with the binomial coefficient, when each trial's is link(x).",
      detail::needs("successes", &Binomial::successes, detail::Domain::non_negative),
      detail::needs("trials", &Binomial::trials, detail::Domain::non_negative),
      detail::needs_in_files("link", &Binomial::link, {.names = detail::link_names}));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

struct Poisson {
  static constexpr std::string_view name = "poisson";

  std::int64_t count = 0;
  double exposure = 1;

  static constexpr auto declaration =
      detail::declare("The probability of this count at the rate exposure·exp(x).",
                      detail::needs("count", &Poisson::count, detail::Domain::non_negative),
                      detail::takes("exposure", &Poisson::exposure, detail::Domain::positive));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

}  // namespace cavity
