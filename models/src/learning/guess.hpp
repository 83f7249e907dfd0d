#pragma once

#include "cavity/models/linear_model.hpp"

namespace cavity::detail {

/// From the matrix's size and squared norm, and the total power of the noise if that is known.
Guess guess_from(double rows, double columns, double matrix_power, const VectorView& observations,
                 std::optional<double> noise_power);

}  // namespace cavity::detail
