#pragma once

#include <string_view>
#include <tuple>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/joining.hpp"
#include "cavity/core/vector_gaussian.hpp"

/// Exact factors on vector variables. They take flat and singular cavities, so a diffuse start needs no large
/// variance.
namespace cavity {

struct VectorGaussianPrior {
  static constexpr std::string_view name = "vector-gaussian";
  static constexpr bool exact = true;
  using Families = std::tuple<VectorGaussian>;

  Vector mean;
  Matrix covariance;

  static constexpr auto declaration = detail::declare(
      "N(x; mean, covariance). The covariance may be singular, unless the graph runs as written.",
      detail::needs("mean", &VectorGaussianPrior::mean),
      detail::needs("covariance", &VectorGaussianPrior::covariance));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  void as_rows(GaussianRows& rows) const;
};

/// An empty offset or noise covariance is zero. The noise may be singular. If that leaves a combination of y
/// constant, the graph cannot run as written.
struct LinearMap {
  static constexpr std::string_view name = "linear-map";
  static constexpr bool exact = true;
  using Families = std::tuple<VectorGaussian, VectorGaussian>;

  Matrix matrix;
  Vector offset{};
  Matrix noise_covariance{};

  static constexpr auto declaration = detail::declare(
      "y = matrix·x + offset + noise, on the vectors x and y. By default the last two are zero.",
      detail::needs("matrix", &LinearMap::matrix), detail::takes("offset", &LinearMap::offset),
      detail::takes("noise_covariance", &LinearMap::noise_covariance));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  void as_rows(GaussianRows& rows) const;

  /// Over x and then y. Throws ImproperMessage if the belief does not normalise.
  JointBelief joint(const Messages& cavities) const;
};

struct InnerProduct {
  static constexpr std::string_view name = "inner-product";
  static constexpr bool exact = true;
  using Families = std::tuple<VectorGaussian, Gaussian>;

  Vector weights;
  double noise_variance = 0;

  static constexpr auto declaration = detail::declare(
      "y = weightsᵀx + noise, on a vector x and a scalar y.",
      detail::needs("weights", &InnerProduct::weights),
      detail::takes("noise_variance", &InnerProduct::noise_variance, detail::Domain::non_negative));

  void validate() const;
  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  void as_rows(GaussianRows& rows) const;
};

struct Element {
  static constexpr std::string_view name = "element";
  static constexpr bool exact = true;
  using Families = std::tuple<VectorGaussian, Gaussian>;

  int index = 0;

  static constexpr auto declaration =
      detail::declare("y = x[index], on a vector x and a scalar y. The index counts from 0.",
                      detail::needs("index", &Element::index));

  void check(std::span<const VariableType> variables) const;
  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const;
  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const;
  void as_rows(GaussianRows& rows) const;
};

}  // namespace cavity
