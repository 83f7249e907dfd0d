#pragma once

#include <string_view>

#include "cavity/core/matrix.hpp"

/// Tests of a symmetric matrix, with its diagonal scaled by 1 + lift, so that they do not depend on units.
namespace cavity::detail {

bool is_definite(const Matrix& matrix, double lift);

/// Names the smallest leading block that fails.
void require_definite(std::string_view where, std::string_view argument, const Matrix& matrix, double lift);

/// The lift that lets a singular matrix pass even if it was printed to six digits.
double rounding_lift(const Matrix& matrix);

/// A lift that makes the matrix safely definite, and is at most eight times what that takes. The matrix must
/// pass under rounding_lift().
double least_lift(const Matrix& matrix);

/// The matrix without the negative eigenvalues that rounding has given it. Any other is returned as it is.
Matrix without_rounding(const Matrix& matrix);

}  // namespace cavity::detail
