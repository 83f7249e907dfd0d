#include "dense/covariance_form.hpp"

#include "cavity/linalg/double_double.hpp"
#include "scalar/pieces.hpp"

namespace cavity::detail {

template <class Real>
std::optional<double> CovarianceForm<Real>::load(const JointGaussian& prior, std::span<const Gaussian> inputs,
                                                 std::span<const double> centres) {
  const auto& [mean, covariance] = prior;
  auto& contents = tracker_.contents();
  for (Eigen::Index j = 0; j < mean.size(); ++j) {
    for (Eigen::Index i = j; i < mean.size(); ++i) contents.covariance(i, j) = covariance(i, j);
    contents.mean[j] = mean[j];
    contents.share[j] = 1;
    contents.slope[j] = 0;
    applied_[j] = Gaussian::flat();
  }
  tracker_.loaded();

  // Negative inputs come last. Each only widens the belief, so if the whole normalises then every step does.
  double total = 0;
  bool proper = true;
  for (const bool negative : {false, true}) {
    for (std::size_t j = 0; proper && j < inputs.size(); ++j) {
      if (inputs[j].is_flat() || inputs[j].is_negative() != negative) continue;
      const Gaussian before = tracker_.message(j);
      proper = before.is_proper() && change(j, inputs[j]);
      if (!proper || centres.empty()) continue;
      const Tilted piece = gaussian_piece(inputs[j], 1, before.mean(), before.variance());
      total += piece.log_mass() + inputs[j].log_ratio(piece.mean(), centres[j]);
    }
  }
  loss_ = tracker_.take_loss();
  return proper ? std::optional(total) : std::nullopt;
}

template class CovarianceForm<double>;
template class CovarianceForm<DoubleDouble>;

}  // namespace cavity::detail
