#include "plan/gaussian/equations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "cavity/core/complex_gaussian.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/core/vector_gaussian.hpp"

namespace cavity::detail {

std::size_t coordinate_count(const VariableType& type) {
  if (*type.family == family_info<Gaussian>) return 1;
  if (*type.family == family_info<ComplexGaussian>) return 2;
  return *type.family == family_info<VectorGaussian> ? type.shape : 0;
}

void Equations::take(const Graph& graph, FactorId id, const FactorBase& factor,
                     std::vector<std::uint32_t>& columns) {
  columns_ = &columns;
  own_count_ = columns.size();
  try {
    factor.as_rows(*this);
  } catch (Error& error) {
    error = Error(graph.describe(id) + ": " + error.what());
    throw;
  }
}

void Equations::add(std::span<const std::size_t> coordinates, std::span<const double> weights, double mean,
                    double variance) {
  require_size("rows", "weights", weights.size(), coordinates.empty() ? own_count_ : coordinates.size(),
               "one for each coordinate");
  require("rows", "weights", weights, Domain::finite);
  require("rows", "mean", mean, Domain::finite);
  require("rows", "variance", variance, Domain::non_negative);
  terms_.clear();
  for (std::size_t k = 0; k < weights.size(); ++k) {
    const std::size_t own = coordinates.empty() ? k : coordinates[k];
    if (own >= columns_->size())
      refuse("rows", "a coordinate", static_cast<double>(own), fmt::format("below {}", columns_->size()));
    if (weights[k] != 0) terms_.emplace_back((*columns_)[own], weights[k]);
  }
  std::ranges::sort(terms_);
  for (const auto& [column, weight] : terms_) {
    if (rows.columns.size() > rows.begin.back() && rows.columns.back() == column)
      throw InvalidArgument("rows: a coordinate is listed twice");
    rows.columns.push_back(column);
    rows.values.push_back(weight);
  }
  rows.begin.push_back(rows.columns.size());
  rows.means.push_back(mean);
  rows.variances.push_back(variance);
}

void Equations::scale(double log_constant) {
  require("rows", "the log of a scale", log_constant, Domain::finite);
  log_scale += log_constant;
}

std::size_t Equations::add_latent() {
  columns_->push_back(static_cast<std::uint32_t>(width++));
  return columns_->size() - 1;
}

bool has_equality(const Graph& graph, FactorId id) {
  std::size_t width = 0;
  for (const VariableId variable : graph.variables(id)) width += coordinate_count(graph.type(variable));
  std::vector<std::uint32_t> columns(width);
  std::iota(columns.begin(), columns.end(), 0);
  Equations equations(width);
  equations.take(graph, id, graph.factor(id).model(), columns);
  return std::ranges::count(equations.rows.variances, 0.0) > 0;
}

}  // namespace cavity::detail
