#pragma once

#include <string>
#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/core/matrix.hpp"

namespace cavity {

/// offset + Σ weights[i]·variables[i], which the operators below make of Gaussian variables and numbers:
///
///     const auto gap = graph.add_variable("gap", a - 2 * b);
///     graph.add_factor(Interval{.lower = 0}, a - b + 1);
struct Sum {
  Sum(double constant = 0) : offset(constant) {}
  Sum(Variable<Gaussian> variable) : variables{variable}, weights{1} {}

  std::vector<Variable<Gaussian>> variables;
  std::vector<double> weights;
  double offset = 0;

  Sum& operator+=(const Sum& other);
  Sum& operator-=(const Sum& other) { return *this += Sum(other) *= -1; }
  Sum& operator*=(double number);

  /// Adds a variable, and the Linear that makes it this sum. Throws InvalidArgument if the sum is a constant.
  Variable<Gaussian> add_to(Graph& graph, std::string name) const;
};

inline Sum operator+(Sum a, const Sum& b) { return std::move(a += b); }
inline Sum operator-(Sum a, const Sum& b) { return std::move(a -= b); }
inline Sum operator-(Sum a) { return std::move(a *= -1); }
inline Sum operator*(Sum a, double number) { return std::move(a *= number); }
inline Sum operator*(double number, Sum a) { return std::move(a *= number); }
inline Sum operator/(Sum a, double number) { return std::move(a *= 1 / number); }

/// The elements of matrix·variables.
std::vector<Sum> sums(const Matrix& matrix, const std::vector<Variable<Gaussian>>& variables);

}  // namespace cavity
