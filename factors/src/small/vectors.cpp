#include "cavity/factors/vectors.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/detail/definiteness.hpp"
#include "small/constraint.hpp"

namespace cavity {
namespace {

using detail::Constraint;
using Eigen::Index;

const double* data_or_null(const auto& matrix) { return matrix.size() > 0 ? matrix.data() : nullptr; }

/// Each factor as a Constraint, which lives only for the call to `use`.
auto with_constraint(const VectorGaussianPrior& prior, const Messages& /*cavities*/, const auto& use) {
  const auto coefficient = [](std::size_t row, std::size_t column) { return row == column ? -1.0 : 0.0; };
  return use(Constraint{static_cast<std::size_t>(prior.mean.size()), coefficient, prior.mean.data(),
                        prior.covariance.data()});
}

auto with_constraint(const LinearMap& map, const Messages& /*cavities*/, const auto& use) {
  const auto coefficient = [&](Index row, Index column) {
    if (column < map.matrix.cols()) return map.matrix(row, column);
    return column - map.matrix.cols() == row ? -1.0 : 0.0;
  };
  return use(Constraint{static_cast<std::size_t>(map.matrix.rows()), coefficient, data_or_null(map.offset),
                        data_or_null(map.noise_covariance)});
}

auto with_constraint(const InnerProduct& product, const Messages& /*cavities*/, const auto& use) {
  const auto coefficient = [&](Index /*row*/, Index column) {
    return column < product.weights.size() ? product.weights[column] : -1.0;
  };
  return use(Constraint{1, coefficient, nullptr, &product.noise_variance});
}

auto with_constraint(const Element& element, const Messages& cavities, const auto& use) {
  const Index scalar = cavities.get<VectorGaussian>(0).dimension();
  const auto coefficient = [&](Index /*row*/, Index column) {
    return static_cast<double>(column == element.index) - static_cast<double>(column == scalar);
  };
  return use(Constraint{1, coefficient, nullptr, nullptr});
}

Outcome send_through(const auto& factor, std::size_t slot, const Messages& cavities, MutableParameters out) {
  return with_constraint(factor, cavities,
                         [&](const Constraint& constraint) { return constraint.send(slot, cavities, out); });
}

std::optional<double> integrate(const auto& factor, const Messages& cavities, const Messages& beliefs) {
  return with_constraint(factor, cavities, [&](const Constraint& constraint) {
    return constraint.log_normaliser(cavities, beliefs);
  });
}

}  // namespace

void VectorGaussianPrior::validate() const {
  detail::require_keys(*this);
  detail::require_symmetric(name, "covariance", covariance, mean.size());
  detail::require_definite(name, "covariance", covariance, detail::rounding_lift(covariance));
}

void VectorGaussianPrior::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "mean", mean.size(), variables[0].shape, "the variable's dimension");
}

Outcome VectorGaussianPrior::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return send_through(*this, slot, cavities, out);
}

std::optional<double> VectorGaussianPrior::log_normaliser(const Messages& cavities,
                                                          const Messages& beliefs) const {
  return integrate(*this, cavities, beliefs);
}

void VectorGaussianPrior::as_rows(GaussianRows& rows) const {
  rows.add(Matrix::Identity(mean.size(), mean.size()), mean, detail::without_rounding(covariance));
}

void LinearMap::validate() const {
  detail::require_keys(*this);
  detail::require_finite(name, "matrix", matrix);
  if (offset.size() > 0)
    detail::require_size(name, "offset", offset.size(), matrix.rows(), "one for each row of matrix");
  if (noise_covariance.size() > 0) {
    detail::require_symmetric(name, "noise_covariance", noise_covariance, matrix.rows());
    detail::require_definite(name, "noise_covariance", noise_covariance,
                             detail::rounding_lift(noise_covariance));
  }
}

void LinearMap::check(std::span<const VariableType> variables) const {
  if (static_cast<Index>(variables[0].shape) != matrix.cols() ||
      static_cast<Index>(variables[1].shape) != matrix.rows()) {
    throw InvalidGraph(
        fmt::format("matrix is {}x{}, but must be {}x{}, to map the first variable to the second",
                    matrix.rows(), matrix.cols(), variables[1].shape, variables[0].shape));
  }
}

Outcome LinearMap::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return send_through(*this, slot, cavities, out);
}

std::optional<double> LinearMap::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  return integrate(*this, cavities, beliefs);
}

void LinearMap::as_rows(GaussianRows& rows) const {
  Matrix weights(matrix.rows(), matrix.cols() + matrix.rows());
  weights << -matrix, Matrix::Identity(matrix.rows(), matrix.rows());
  rows.add(weights, offset,
           noise_covariance.size() > 0 ? detail::without_rounding(noise_covariance) : Matrix());
}

JointBelief LinearMap::joint(const Messages& cavities) const {
  return with_constraint(*this, cavities,
                         [&](const Constraint& constraint) { return constraint.joint(cavities); });
}

void InnerProduct::validate() const {
  detail::require_keys(*this);
  if (weights.isZero(0) && noise_variance == 0)
    detail::refuse(name, "noise_variance", 0, "positive when the weights are all 0");
}

void InnerProduct::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "weights", weights.size(), variables[0].shape, "the vector's dimension");
}

Outcome InnerProduct::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return send_through(*this, slot, cavities, out);
}

std::optional<double> InnerProduct::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  return integrate(*this, cavities, beliefs);
}

void InnerProduct::as_rows(GaussianRows& rows) const {
  Vector all(weights.size() + 1);
  all << weights, -1;
  rows.add(detail::elements(all), 0, noise_variance);
}

void Element::as_rows(GaussianRows& rows) const {
  rows.add(std::array{static_cast<std::size_t>(index), rows.coordinates() - 1}, std::array{1.0, -1.0}, 0, 0);
}

void Element::check(std::span<const VariableType> variables) const {
  if (index < 0 || static_cast<std::size_t>(index) >= variables[0].shape) {
    detail::refuse(name, "index", index, fmt::format("from 0 to {}", variables[0].shape - 1));
  }
}

Outcome Element::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return send_through(*this, slot, cavities, out);
}

std::optional<double> Element::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  return integrate(*this, cavities, beliefs);
}

}  // namespace cavity
