#pragma once

#include <array>
#include <functional>
#include <memory>
#include <string_view>
#include <tuple>
#include <vector>

#include "cavity/core/factor.hpp"
#include "cavity/core/isotropic_gaussian.hpp"

/// The two factors of VAMP, each on one IsotropicGaussian variable. Both project, by averaging the variances.
namespace cavity {

/// The same scalar factor on every element.
class Separable {
 public:
  static constexpr std::string_view name = "separable";
  using Families = std::tuple<IsotropicGaussian>;

  /// Throws InvalidArgument unless the factor is a scalar one.
  explicit Separable(AnyFactor element);

  /// With any learned values in place.
  AnyFactor element() const;

  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;

  /// Those of these that the element can learn.
  enum class Learn : std::uint8_t { density, mean, variance, scale, rate };
  static constexpr std::array<std::string_view, 5> learnable{"density", "mean", "variance", "scale", "rate"};
  double& parameter(Learn which, std::size_t component);
  Statistic statistic(Learn which, std::size_t component, const Messages& cavities) const;
  void validate() const { element().model().revalidate(); }

 private:
  std::size_t index_in_element(Learn which) const;

  AnyFactor element_;
  std::array<std::optional<double>, learnable.size()> learned_;
};

/// A matrix A whose rows are orthogonal, given by its products. Each function overwrites all of its second
/// argument, and may be called from several threads if several engines share it.
struct Operator {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::function<void(std::span<const double> x, std::span<double> product)> apply;
  std::function<void(std::span<const double> y, std::span<double> product)> apply_transposed;

  /// The rows' lengths, which are A's singular values. Empty means that all are one.
  Vector row_norms{};
};

/// A = u·diag(values)·vᵀ, with orthonormal columns in u and in v.
struct Svd {
  Matrix u;
  Vector values;
  Matrix v;

  static Svd of(Matrix matrix);
};

/// N(observations; A·x, noise_variance·I), for a matrix whose singular vectors are known. An update costs one
/// product with A and one with Aᵀ. Copies share the matrix.
class SpectralLikelihood {
 public:
  static constexpr std::string_view name = "spectral-likelihood";
  using Families = std::tuple<IsotropicGaussian>;

  /// Each tests with a random vector that the matrix is as orthogonal as it claims, and throws
  /// InvalidArgument if not.
  SpectralLikelihood(Operator matrix, const VectorView& observations, double noise_variance);
  SpectralLikelihood(Svd svd, const VectorView& observations, double noise_variance);

  /// Null for an Operator.
  const Svd* svd() const;
  const Vector& observations() const;
  double noise_variance() const { return noise_variance_; }

  /// What each element would be sent if their variances were not averaged. Of an Operator's columns only
  /// those of zeros can be told apart. Empty if the tilted belief does not normalise.
  std::vector<Gaussian> element_messages(const IsotropicGaussian::View& cavity) const;

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  std::unique_ptr<FactorState> make_state() const;

  enum class Learn : std::uint8_t { noise_variance };
  static constexpr std::array<std::string_view, 1> learnable{"noise_variance"};
  double& parameter(Learn /*which*/, std::size_t /*component*/) { return noise_variance_; }

 private:
  struct Contents;
  class State;

  std::shared_ptr<const Contents> contents_;
  double noise_variance_;
};

}  // namespace cavity
