#include "cavity/factors/sum.hpp"

#include <map>

#include "cavity/factors/linear.hpp"

namespace cavity {

Sum& Sum::operator+=(const Sum& other) {
  // By index, as the other may be this one.
  for (std::size_t i = 0, count = other.weights.size(); i < count; ++i) {
    variables.push_back(other.variables.at(i));
    weights.push_back(other.weights[i]);
  }
  offset += other.offset;
  return *this;
}

Sum& Sum::operator*=(double number) {
  for (double& weight : weights) weight *= number;
  offset *= number;
  return *this;
}

Variable<Gaussian> Sum::add_to(Graph& graph, std::string name) const {
  detail::require_size("sum", "weights", weights.size(), variables.size(), "one for each variable");
  std::map<std::pair<VariableId, std::uint32_t>, double> merged;
  for (std::size_t i = 0; i < weights.size(); ++i)
    merged[{variables[i].id, variables[i].origin}] += weights[i];
  Linear equality{.mean = -offset};
  std::vector<Variable<Gaussian>> joined;
  for (const auto& [handle, weight] : merged) {
    if (weight == 0) continue;
    joined.push_back({handle.first, handle.second});
    equality.weights.push_back(weight);
  }
  if (joined.empty()) throw InvalidArgument("sum: it is a constant, but must depend on a variable");
  joined.push_back(graph.add_variable<Gaussian>(std::move(name)));
  equality.weights.push_back(-1);
  graph.add_factor(std::move(equality), joined);
  return joined.back();
}

std::vector<Sum> sums(const Matrix& matrix, const std::vector<Variable<Gaussian>>& variables) {
  detail::require_size("sums", "variables", variables.size(), matrix.cols(), "one for each column of matrix");
  std::vector<Sum> rows(matrix.rows());
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    rows[i].variables = variables;
    rows[i].weights.assign(matrix.row(i).begin(), matrix.row(i).end());
  }
  return rows;
}

}  // namespace cavity
