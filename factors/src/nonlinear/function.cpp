#include <fmt/format.h>

#include "cavity/core/detail/resolved.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/nonlinear.hpp"
#include "nonlinear/formula.hpp"
#include "nonlinear/lattice.hpp"

namespace cavity {
namespace {

/// Where a function is all but straight, its arguments fix its value. A belief cannot hold that, so the value
/// gets this share of its variance as noise.
constexpr double least_noise = 1e-7;

/// The cavity of the arguments, with the value integrated out.
std::optional<JointBelief> argument_cavity(const VectorGaussian::View& cavity, Eigen::Index inputs) {
  const Eigen::Index outputs = cavity.dimension() - inputs;
  const Matrix whole = Matrix::Map(cavity.parameters().data(), cavity.dimension(), cavity.dimension() + 1);
  const Matrix gain = detail::solve_symmetric(whole.block(inputs, inputs, outputs, outputs),
                                              whole.bottomLeftCorner(outputs, inputs));
  const Matrix rest = whole.topRows(inputs) - gain.transpose().lazyProduct(whole.bottomRows(outputs));
  if (!detail::lower_root(rest.leftCols(inputs))) return std::nullopt;
  const Matrix covariance = detail::solve_symmetric(rest.leftCols(inputs), Matrix::Identity(inputs, inputs));
  return JointBelief{covariance.lazyProduct(rest.rightCols(1)), covariance};
}

}  // namespace

Function::Function(std::string formula) : formula_(std::move(formula)) {
  const detail::Formula parsed(formula_);
  batch_ = parsed;
  least_inputs_ = parsed.inputs();
  outputs_ = parsed.outputs();
}

Function::Function(std::size_t outputs, Batch batch) : batch_(std::move(batch)), outputs_(outputs) {
  if (!batch_) throw InvalidArgument("function: it is empty");
}

void Function::set_row(Matrix& values, Eigen::Index row, double value) {
  detail::require_size(name, "its value", 1, values.cols(), "as its outputs are");
  values(row, 0) = value;
}

void Function::set_row(Matrix& values, Eigen::Index row, const Vector& value) {
  detail::require_size(name, "its value", value.size(), values.cols(), "as its outputs are");
  values.row(row) = value;
}

void Function::check(std::span<const VariableType> variables) const {
  std::size_t inputs = 0;
  for (const VariableType& type : variables) {
    if (*type.family != family_info<Gaussian> && *type.family != family_info<VectorGaussian>)
      throw InvalidGraph(
          fmt::format("a variable has family {}, but must be real or a vector", type.family->name));
    inputs += type.shape;
  }
  inputs -= variables.back().shape;
  detail::require_size(name, "its last variable", variables.back().shape, outputs_,
                       "as the function's value has");
  const std::size_t least = std::max<std::size_t>(least_inputs_, 1);
  if (inputs < least || inputs > detail::most_dimensions) {
    throw InvalidGraph(fmt::format("it has {} arguments before its value, but must have from {} to {}",
                                   inputs, least, detail::most_dimensions));
  }
}

std::optional<JointTilted> Function::tilted_naturally(Parameters parameters) const {
  const VectorGaussian::View cavity(parameters);
  const auto outputs = static_cast<Eigen::Index>(outputs_);
  const Eigen::Index inputs = cavity.dimension() - outputs;
  const std::optional<JointBelief> guess = argument_cavity(cavity, inputs);
  if (!guess) return std::nullopt;
  // The cavity is taken relative to a point of the curve near the guess, where its terms are small.
  Vector origin;
  const auto log_cavity = [&](const Matrix& points) -> Vector {
    const Matrix gaps = points.rowwise() - origin.transpose();
    const Vector slope = cavity.precision_mean() - cavity.precision().lazyProduct(origin);
    return gaps.lazyProduct(slope) -
           0.5 * gaps.lazyProduct(cavity.precision()).cwiseProduct(gaps).rowwise().sum();
  };
  std::optional<JointTilted> tilted = detail::integrate_jointly(*guess, [&](const Matrix& points) {
    const Matrix values = batch_(points);
    detail::require_size(name, "its values", values.rows(), points.rows(), "a row for each point");
    detail::require_size(name, "its value", values.cols(), outputs, "as its last variable has");
    Matrix curve(points.rows(), inputs + outputs);
    curve << points, values;
    if (origin.size() == 0) {
      Eigen::Index nearest = 0;
      detail::log_gaussian(points, *guess).maxCoeff(&nearest);
      origin = curve.row(nearest).unaryExpr([](double x) { return std::isfinite(x) ? x : 0; });
    }
    Matrix given(points.rows(), 1 + outputs);
    given << log_cavity(curve), values;
    return given;
  });
  if (!tilted) return std::nullopt;
  tilted->log_normaliser -= log_cavity(tilted->mean.transpose())[0];
  for (Eigen::Index j = inputs; j < inputs + outputs; ++j) {
    double& variance = tilted->covariance(j, j);
    variance = std::max((1 + least_noise) * variance, detail::least_variance(tilted->mean[j]));
  }
  return tilted;
}

}  // namespace cavity
