#pragma once

#include "cavity/core/detail/function_ref.hpp"
#include "cavity/core/joining.hpp"

namespace cavity::detail {

inline constexpr Eigen::Index most_dimensions = 32;

/// Gets a point in each row. It gives the log density there in the first column, and in any others the values
/// of further functions. Where one of them is not finite the density is zero.
using Evaluate = FunctionRef<Matrix(const Matrix& points)>;

/// The moments of the point and the further functions together, and the logarithm of the density's integral.
/// Nothing if it has no mass, or cannot be followed.
///
/// The nodes are a cubic lattice in the ball of 7.5 deviations about a Gaussian, at first `guess`. On a
/// smooth density the error falls geometrically with the step. Each of the 2ᵈ lattices of twice the step
/// gives an answer too, so the step is halved until those agree. If the finest is too coarse, or mass lies at
/// the rim, the Gaussian moves towards the density, as far as enough nodes keep some weight, and all begins
/// again. Beyond three dimensions the nodes are quasi-random, and the Gaussian moves until most of them
/// count, or it has the moments that they give.
std::optional<JointTilted> integrate_jointly(JointBelief guess, Evaluate evaluate);

/// log N(point; belief) for each row.
Vector log_gaussian(const Matrix& points, const JointBelief& belief);

/// The lower Cholesky factor, or nothing unless the matrix is positive definite.
std::optional<Matrix> lower_root(const Matrix& matrix);

/// matrix⁻¹·right for a symmetric matrix. Directions in which it is zero are left out.
Matrix solve_symmetric(const Matrix& matrix, const Matrix& right);

}  // namespace cavity::detail
