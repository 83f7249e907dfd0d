#include "linear_input.hpp"

#include "cavity/models/detail/assembly.hpp"
#include "console.hpp"

namespace cavity::cli {

LinearInput::LinearInput(const LinearArguments& arguments)
    : LinearData(read_linear_data(arguments.matrix, arguments.observations,
                                  arguments.dialects.of(arguments.matrix),
                                  arguments.dialects.of(arguments.observations))),
      variance_(arguments.noise_variance) {
  pass_on(matrix.notes);
  pass_on(observations.notes);
  if (arguments.noise_covariance.empty()) return;
  covariance_ = read_covariance(arguments.noise_covariance, observations.values.rows(),
                                arguments.dialects.of(arguments.noise_covariance));
  pass_on(covariance_.notes);
  if (covariance_.values.cols() == 1 && !covariance_.imaginary.isZero(0)) {
    throw FileError(arguments.noise_covariance + ": its variances are complex, but must be real");
  }
}

std::optional<Noise> LinearInput::noise() const {
  if (covariance_.values.size() == 0) return variance_;
  return detail::noise_from(covariance_.values);
}

std::optional<ComplexNoise> LinearInput::complex_noise() const {
  if (covariance_.values.size() == 0) return variance_;
  return detail::noise_from(covariance_.complex());
}

std::vector<std::string> LinearInput::names() const {
  std::vector<std::string> names = matrix.column_names;
  names.resize(matrix.values.cols());
  for (std::size_t n = 0; n < names.size(); ++n) {
    if (names[n].empty()) names[n] = 'x' + std::to_string(n + 1);
  }
  return names;
}

}  // namespace cavity::cli
