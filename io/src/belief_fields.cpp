#include "cavity/io/detail/belief_fields.hpp"

#include <cmath>

#include "cavity/core/beta.hpp"
#include "cavity/core/categorical.hpp"
#include "cavity/core/complex_gaussian.hpp"
#include "cavity/core/dirichlet.hpp"
#include "cavity/core/gamma.hpp"
#include "cavity/core/isotropic_gaussian.hpp"
#include "cavity/core/vector_gaussian.hpp"

namespace cavity::detail {
namespace {

BeliefValue belief_value(double number) {
  return std::isfinite(number) ? BeliefValue(number) : BeliefValue();
}
BeliefValue belief_value(Vector vector) { return BeliefValue(std::in_place_type<Vector>, std::move(vector)); }
BeliefValue belief_value(Matrix matrix) { return BeliefValue(std::in_place_type<Matrix>, std::move(matrix)); }
BeliefValue belief_value(std::span<const double> numbers) {
  return belief_value(Vector(Eigen::Map<const Vector>(numbers.data(), std::ssize(numbers))));
}

}  // namespace

std::vector<std::pair<std::string_view, BeliefValue>> belief_fields(const Message& belief) {
  std::vector<std::pair<std::string_view, BeliefValue>> fields;
  const bool is_proper = belief.is_proper();
  const auto add = [&](std::string_view name, auto value) { fields.emplace_back(name, belief_value(value)); };
  const auto add_moment = [&](std::string_view name, const auto& moment) {
    fields.emplace_back(name, is_proper ? belief_value(moment()) : BeliefValue());
  };
  const auto add_moments = [&](const auto& typed) {
    add_moment("mean", [&] { return typed.mean(); });
    add_moment("variance", [&] { return typed.variance(); });
    return typed;
  };
  if (belief.is<Gaussian>()) {
    add_moments(belief.as<Gaussian>());
  } else if (belief.is<Categorical>()) {
    add_moment("probabilities", [&] { return belief.as<Categorical>().probabilities(); });
  } else if (belief.is<Gamma>()) {
    const Gamma gamma = add_moments(belief.as<Gamma>());
    add("shape", gamma.shape());
    add("rate", gamma.rate);
  } else if (belief.is<Beta>()) {
    const Beta beta = add_moments(belief.as<Beta>());
    add("alpha", beta.alpha());
    add("beta", beta.beta());
  } else if (belief.is<Dirichlet>()) {
    add("concentration", add_moments(belief.as<Dirichlet>()).concentration());
  } else if (belief.is<VectorGaussian>()) {
    add_moment("mean", [&] { return belief.as<VectorGaussian>().mean(); });
    add_moment("covariance", [&] { return belief.as<VectorGaussian>().covariance(); });
  } else if (belief.is<ComplexGaussian>()) {
    const auto complex = belief.as<ComplexGaussian>();
    add_moment("mean_real", [&] { return complex.mean().real(); });
    add_moment("mean_imag", [&] { return complex.mean().imag(); });
    add_moment("variance", [&] { return complex.variance(); });
  } else if (belief.is<IsotropicGaussian>()) {
    add_moments(belief.as<IsotropicGaussian>());
  } else {
    add("natural_parameters", belief.parameters());
  }
  return fields;
}

}  // namespace cavity::detail
