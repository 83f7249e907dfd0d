#pragma once

#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>

#include "cavity/core/detail/declaration.hpp"
#include "cavity/core/factor.hpp"
#include "cavity/core/joining.hpp"
#include "cavity/core/vector_gaussian.hpp"

namespace cavity {

/// It holds a site on each variable by itself, so it suits many products, as in a factorised matrix. If x and
/// y are both centred on zero, the engine starts from a draw with Options::seed, and the result warns of
/// that.
struct Product {
  static constexpr std::string_view name = "product";
  using Families = std::tuple<Gaussian, Gaussian, Gaussian>;

  static constexpr auto declaration = detail::declare("z = x·y, on the three in that order.");

  static Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out);
  static std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs);
  static detail::Traits traits() { return {.is_bilinear = true}; }
};

/// The last variable is a smooth function of the others. Any of them may be a vector, and x lists the
/// arguments' elements in order, up to 32. Where it is joined it holds one site on all its variables.
///
///     graph.add_factor(Function("exp(x1 / 2) + x2"), a, b, y);
///     graph.add_factor(Function([](const Vector& x) { return std::hypot(x[0], x[1]); }), position, range);
///
/// The factor is zero where the function is not finite. Up to three arguments are integrated on a lattice
/// that is refined to about six digits, and more on 4,096 quasi-random points, to two or three.
class Function {
 public:
  static constexpr std::string_view name = "function";

  /// It gets a point in each row, and gives a value in each row. Threads may call it at once.
  using Batch = std::function<Matrix(const Matrix& points)>;

  /// In x1, x2, …, with + − * / ^ and brackets, and the functions abs, atan, cos, cosh, exp, expm1, log,
  /// log1p, logistic, normal_cdf, sin, sinh, sqrt, tan and tanh. Commas part the elements of a vector. Only
  /// this form can be saved.
  explicit Function(std::string formula);

  /// From a Vector to a number, or to a Vector of so many `outputs`.
  template <std::invocable<const Vector&> Code>
  explicit Function(Code code, std::size_t outputs = 1)
      : Function(outputs, [code = std::move(code), outputs](const Matrix& points) {
          Matrix values(points.rows(), outputs);
          Vector point;
          for (Eigen::Index i = 0; i < points.rows(); ++i) set_row(values, i, code(point = points.row(i)));
          return values;
        }) {}

  Function(std::size_t outputs, Batch batch);

  /// Empty if it is code.
  const std::string& formula() const { return formula_; }
  const Batch& batch() const { return batch_; }
  std::size_t outputs() const { return outputs_; }

  void check(std::span<const VariableType> variables) const;
  std::optional<JointTilted> tilted_naturally(Parameters parameters) const;
  static detail::Traits traits() { return {.defines_last = true}; }

 private:
  static void set_row(Matrix& values, Eigen::Index row, double value);
  static void set_row(Matrix& values, Eigen::Index row, const Vector& value);

  std::string formula_;
  Batch batch_;
  std::size_t least_inputs_ = 0;
  std::size_t outputs_ = 1;
};

}  // namespace cavity
