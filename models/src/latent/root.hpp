#pragma once

#include "cavity/core/matrix.hpp"
#include "cavity/core/message.hpp"

namespace cavity::detail {

/// A root of the inverse of diag(p) + designᵀ·diag(ξ)·design, where `sites` holds the p and then the ξ as
/// Gaussian precisions. It never forms that sum, and so loses half as many digits. Empty if the sum is not
/// positive definite.
Matrix covariance_root(const Matrix& design, const Messages& sites);

}  // namespace cavity::detail
