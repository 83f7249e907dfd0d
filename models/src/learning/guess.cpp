#include "learning/guess.hpp"

#include <algorithm>

#include "cavity/core/detail/require_matrix.hpp"

namespace cavity {

Guess detail::guess_from(double rows, double columns, double matrix_power, const VectorView& observations,
                         std::optional<double> noise_power) {
  require("linear model", "observations", elements(observations), Domain::finite);
  const double power = observations.squaredNorm();
  if (power == 0 || matrix_power == 0) {
    throw InvalidArgument(
        "linear model: the observations or the matrix are all 0, which gives no scale to learn from");
  }
  const double noise = noise_power.value_or(power / 101);
  return {.noise_variance = noise / rows,
          .density = std::min(0.5, rows / (2 * columns)),
          .mean_square = std::max(power - noise, power / 100) / matrix_power};
}

Guess guess(const Matrix& matrix, const VectorView& observations, const std::optional<Noise>& noise) {
  detail::require_finite("linear model", "matrix", matrix);
  const auto rows = static_cast<double>(matrix.rows());
  std::optional<double> noise_power;
  if (noise && noise->variance() != nullptr) noise_power = rows * *noise->variance();
  if (noise && noise->variances() != nullptr) noise_power = noise->variances()->sum();
  if (noise && noise->covariance() != nullptr) noise_power = noise->covariance()->trace();
  return detail::guess_from(rows, static_cast<double>(matrix.cols()), matrix.squaredNorm(), observations,
                            noise_power);
}

}  // namespace cavity
