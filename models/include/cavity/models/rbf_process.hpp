#pragma once

#include <optional>
#include <vector>

#include "cavity/models/gaussian_process.hpp"

namespace cavity {

struct RbfOptions {
  /// What is left out is integrated out, as the parameters "sd(kernel)" and "length_scale".
  std::optional<double> variance{};
  std::optional<double> length_scale{};

  /// As in GaussianProcessOptions.
  double mean = 0;
  Vector weights{};
};

/// A mixture of Gaussian processes. It is all that prediction needs.
struct RbfPosterior {
  struct Component {
    double weight = 0;
    double variance = 0;
    double length_scale = 0;
    double noise = 0;  ///< If the likelihood's is unknown.
    std::vector<Gaussian> sites{};
  };

  Matrix features;
  double prior_mean = 0;
  Likelihood likelihood;
  std::vector<Component> components{};

  /// At each row. It costs a factorisation for each component, so ask for all the rows at once. Throws
  /// ImproperMessage if the run left no proper belief.
  Prediction predict(const Matrix& rows) const;
};

/// What does not exist is NaN.
struct RbfFit : Result, RbfPosterior {
  /// At the observations: the predictions, and the log density of each given the others.
  Prediction fitted{};
  Vector leave_one_out{};
};

/// A Gaussian process under rbf_kernel(), whose variance, length scale and noise may be unknown.
class RbfProcess : public Model {
 public:
  RbfProcess(Matrix features, const VectorView& observations, Likelihood likelihood,
             const RbfOptions& options = {});

 private:
  friend RbfFit fit(const RbfProcess& model, const Scheduler& scheduler, const Options& options);

  std::shared_ptr<const Matrix> features_;
  std::shared_ptr<const detail::Observed> observed_;
  FactorId prior_ = 0;
};

RbfFit fit(const RbfProcess& model, const Options& options = {});
RbfFit fit(const RbfProcess& model, const Scheduler& scheduler, const Options& options);

}  // namespace cavity
