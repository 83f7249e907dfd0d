#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"

/// Normalised densities on one Gaussian variable. Each tilted() takes any cavity, flat and negative ones too,
/// and gives nothing exactly when normalises() is false.
///
/// A point mass drives the tilted variance to zero, so priors that hold one floor it: at 1e-12 times the
/// smaller of the prior's and the cavity's variance, and never below 1e-40 times the prior's. No other factor
/// floors.
namespace cavity {

struct GaussianPrior {
  static constexpr std::string_view name = "gaussian";
  static constexpr bool exact = true;

  double mean = 0;
  double variance = 1;

  static constexpr auto declaration =
      detail::declare("N(x; mean, variance). Also a Gaussian reading of the variable.",
                      detail::takes("mean", &GaussianPrior::mean),
                      detail::learns("variance", &GaussianPrior::variance, detail::Domain::positive,
                                     detail::Start::variance));

  void validate() const;
  double log_density(double x) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;

  enum class Learn : std::uint8_t { mean, variance };
  static constexpr std::array<std::string_view, 2> learnable{"mean", "variance"};
  double& parameter(Learn which, std::size_t /*component*/) { return which == Learn::mean ? mean : variance; }
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
};

/// The weights are scaled to sum to one.
struct Mixture {
  static constexpr std::string_view name = "mixture";

  std::vector<double> weights;
  std::vector<double> means;
  std::vector<double> variances;

  static constexpr auto declaration = detail::declare(
      "Σ weights[k]·N(x; means[k], variances[k]). A variance may be 0.",
      detail::learns("weights", &Mixture::weights, detail::Domain::non_negative, detail::Start::weights),
      detail::learns("means", &Mixture::means, detail::Domain::finite, detail::Start::means),
      detail::learns("variances", &Mixture::variances, detail::Domain::non_negative,
                     detail::Start::variances));

  void validate() const;
  bool normalises(const Gaussian& cavity) const {
    for (std::size_t k = 0; cavity.is_negative() && k < weights.size(); ++k) {
      if (weights[k] > 0 && 1 + cavity.precision * variances[k] <= 0) return false;
    }
    return true;
  }
  std::optional<Tilted> tilted(const Gaussian& cavity) const;

  enum class Learn : std::uint8_t { weights, means, variances };
  static constexpr std::array<std::string_view, 3> learnable{"weights", "means", "variances"};
  double& parameter(Learn which, std::size_t component);
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
};

struct SpikeSlab {
  static constexpr std::string_view name = "spike-slab";

  double density = 0.1;
  double mean = 0;
  double variance = 1;

  static constexpr auto declaration = detail::declare(
      "N(x; mean, variance) with probability `density`, and otherwise zero.",
      detail::learns("density", &SpikeSlab::density, detail::Domain::probability, detail::Start::density),
      detail::takes("mean", &SpikeSlab::mean),
      detail::learns("variance", &SpikeSlab::variance, detail::Domain::positive,
                     detail::Start::slab_variance));

  void validate() const;
  bool normalises(const Gaussian& cavity) const {
    return density == 0 || 1 + cavity.precision * variance > 0;
  }
  std::optional<Tilted> tilted(const Gaussian& cavity) const;

  enum class Learn : std::uint8_t { density, mean, variance };
  static constexpr std::array<std::string_view, 3> learnable{"density", "mean", "variance"};
  double& parameter(Learn which, std::size_t component);
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
};

/// The weights are scaled to sum to one.
struct Discrete {
  static constexpr std::string_view name = "discrete";

  std::vector<double> values;
  std::vector<double> weights{};

  static constexpr auto declaration =
      detail::declare("Point masses, by default of equal weight.", detail::needs("values", &Discrete::values),
                      detail::takes("weights", &Discrete::weights, detail::Domain::non_negative));

  void validate() const;
  static bool normalises(const Gaussian& /*cavity*/) { return true; }
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

struct Laplace {
  static constexpr std::string_view name = "laplace";

  double location = 0;
  double scale = 1;

  static constexpr auto declaration = detail::declare(
      "exp(−|x − location| / scale) / (2·scale).", detail::takes("location", &Laplace::location),
      detail::learns("scale", &Laplace::scale, detail::Domain::positive, detail::Start::scale));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;

  enum class Learn : std::uint8_t { scale };
  static constexpr std::array<std::string_view, 1> learnable{"scale"};
  double& parameter(Learn /*which*/, std::size_t /*component*/) { return scale; }
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
};

/// With two degrees of freedom or fewer it has no variance, and starts at N(location, scale²).
struct StudentT {
  static constexpr std::string_view name = "student-t";

  double location = 0;
  double scale = 1;
  double dof = 4;

  static constexpr auto declaration = detail::declare(
      "Student's t with `dof` degrees of freedom.", detail::takes("location", &StudentT::location),
      detail::learns("scale", &StudentT::scale, detail::Domain::positive, detail::Start::scale),
      detail::needs_in_files("dof", &StudentT::dof, detail::Domain::positive));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const {
    return cavity.is_proper() || (cavity.is_flat() && dof > 2);
  }
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
  Gaussian start() const { return Gaussian::from_moments(location, scale * scale); }

  enum class Learn : std::uint8_t { scale };
  static constexpr std::array<std::string_view, 1> learnable{"scale"};
  double& parameter(Learn /*which*/, std::size_t /*component*/) { return scale; }
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
};

struct Exponential {
  static constexpr std::string_view name = "exponential";

  double rate = 1;

  static constexpr auto declaration = detail::declare(
      "rate·exp(−rate·x) for x ≥ 0.",
      detail::learns("rate", &Exponential::rate, detail::Domain::positive, detail::Start::rate));

  void validate() const;
  double log_density(double x) const;
  bool normalises(const Gaussian& cavity) const;
  std::optional<Tilted> tilted(const Gaussian& cavity) const;

  enum class Learn : std::uint8_t { rate };
  static constexpr std::array<std::string_view, 1> learnable{"rate"};
  double& parameter(Learn /*which*/, std::size_t /*component*/) { return rate; }
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
};

struct Uniform {
  static constexpr std::string_view name = "uniform";

  double lower = 0;
  double upper = 1;

  static constexpr auto declaration =
      detail::declare("1 / (upper − lower) between the bounds.", detail::needs("lower", &Uniform::lower),
                      detail::needs("upper", &Uniform::upper));

  void validate() const;
  double log_density(double x) const;
  static bool normalises(const Gaussian& /*cavity*/) { return true; }
  std::optional<Tilted> tilted(const Gaussian& cavity) const;
};

/// The same density as a Mixture with weights that sum to one, if the factor is a GaussianPrior, Mixture,
/// SpikeSlab or Discrete. Components of zero weight are left out.
std::optional<Mixture> as_mixture(const AnyFactor& factor);

}  // namespace cavity
