#pragma once

#include <vector>

#include "cavity/core/graph.hpp"
#include "cavity/core/joining.hpp"
#include "cavity/core/vector_gaussian.hpp"

/// Factors that hold one site on several real or vector variables. A real variable's parameters are those of
/// a vector of one.
namespace cavity::detail {

/// The dimension of the factor's site.
std::size_t joint_dimension(const Graph& graph, FactorId id);

/// The parameters of the vector whose parts have these independent messages.
std::vector<double> side_by_side(const Messages& parts);

/// log message(x) − log message(from).
double log_ratio(const VectorGaussian::View& message, const Vector& x, const Vector& from);

}  // namespace cavity::detail
