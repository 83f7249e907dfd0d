#pragma once

#include <variant>

#include "cavity/core/engine.hpp"
#include "cavity/factors/isotropic.hpp"
#include "cavity/models/linear_model.hpp"

namespace cavity {

using SpectralMatrix = std::variant<Operator, Svd>;

Guess guess(const SpectralMatrix& matrix, const VectorView& observations,
            std::optional<double> noise_variance = {});

/// y = A·x + noise for large problems. All the unknowns share one prior and one variance, so a sweep costs
/// two products with A, and the memory is O(N) beside A's own. It is accurate when A's right singular vectors
/// are spread over all the unknowns, as for random and randomly signed transforms.
class VampModel : public Model {
 public:
  /// Without a noise variance that is learned. Without a prior, a spike-and-slab is.
  VampModel(SpectralMatrix matrix, const VectorView& observations, std::optional<double> noise_variance = {},
            const std::optional<AnyFactor>& prior = {});

  /// Learns one of the prior's numbers: its "density", "mean", "variance", "scale" or "rate".
  Parameter learn_prior(std::string_view key);

  Variable<IsotropicGaussian> unknowns() const { return unknowns_; }
  FactorHandle<SpectralLikelihood> likelihood() const { return likelihood_; }
  FactorHandle<Separable> prior() const { return prior_; }

 private:
  Variable<IsotropicGaussian> unknowns_;
  FactorHandle<SpectralLikelihood> likelihood_;
  FactorHandle<Separable> prior_;
  detail::Plausible plausible_;
};

/// The moments of the prior times its cavity, element by element. Where they do not exist they are NaN, and
/// the status says so.
struct VampSolution : Result {
  Vector mean;
  Vector variance;
};

VampSolution solve(const VampModel& model, const Options& options = {});
VampSolution solve(const VampModel& model, Scheduler scheduler, const Options& options = {});

}  // namespace cavity
