#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "cavity/models/complex_linear_model.hpp"
#include "cavity/models/detection.hpp"
#include "cavity/models/regression.hpp"
#include "cavity/models/vamp.hpp"

/// The presets as the command line and Python offer them. What the user leaves out is chosen here: it starts
/// from the data's own scale, and is learned.
namespace cavity::detail {

/// One prior or a list of them, and which numbers of a single one are to be learned.
struct PriorChoice {
  struct Learned {
    std::size_t which;
    std::size_t component;
  };

  std::vector<AnyFactor> priors;
  std::vector<Learned> learned;

  /// Whether they and the noise are then integrated out.
  bool integrates = false;

  /// For a model that was given these priors.
  template <Family F>
  void learn_in(ModelWithPriors<F>& model) const {
    for (const auto [which, component] : learned) model.learn_prior(priors.front().name(), which, component);
    if (integrates) model.integrate();
  }
};

/// Calls `guess` only for a number that is left out, because data that give no scale make it throw.
using ChoosePriors = std::function<PriorChoice(const std::function<Guess()>& guess)>;

/// The same choice, to be integrated out if that is wanted.
ChoosePriors integrated(ChoosePriors choose, bool wanted);

/// A prior of this type whose density and variance are learned.
template <class Slab>
PriorChoice learned_spike_slab(const std::function<Guess()>& guess) {
  const Guess start = guess();
  return {{Slab{.density = start.density, .variance = start.mean_square / start.density}},
          {{static_cast<std::size_t>(Slab::Learn::density), 0},
           {static_cast<std::size_t>(Slab::Learn::variance), 0}}};
}

/// A single column holds a variance for each observation, and anything else a covariance.
template <class Covariance>
BasicNoise<Covariance> noise_from(const Covariance& matrix) {
  return matrix.cols() == 1 ? BasicNoise<Covariance>::diagonal(matrix.col(0).real())
                            : BasicNoise<Covariance>::full(matrix);
}

/// The noise is learned unless it is given.
LinearModel assemble_linear(const Matrix& matrix, const VectorView& observations,
                            const std::optional<Noise>& noise, const ChoosePriors& choose);
ComplexLinearModel assemble_complex(const ComplexMatrix& matrix, const ComplexVector& observations,
                                    const std::optional<ComplexNoise>& noise, const ChoosePriors& choose);
VampModel assemble_vamp(SpectralMatrix matrix, const VectorView& observations,
                        std::optional<double> noise_variance, const ChoosePriors& choose);

/// The intercept's prior, or whether there is one with the wide prior of RegressionGuess.
using Intercept = std::variant<bool, AnyFactor>;

RegressionModel assemble_regression(const Matrix& features, const VectorView& observations,
                                    const Likelihood& likelihood, const ChoosePriors& choose,
                                    const Intercept& intercept, const Vector& weights);

/// The classic detector has max-log LLRs whatever `max_log` says.
DetectorOptions assemble_detector(int sweeps, bool classic, bool max_log, int threads);

/// Solves one real matrix for one vector of observations after another, and does the matrix's work once where
/// it can.
class LinearProblems {
 public:
  /// The model that it is given stays where it is while the solver is in use.
  using MakeSolver = std::function<LinearSolver(const LinearModel&)>;

  /// The matrix must outlive this. With `own_models`, model() holds the last observations, as refine() needs.
  LinearProblems(const Matrix& matrix, std::optional<Noise> noise, ChoosePriors choose,
                 MakeSolver make_solver, bool own_models);

  LinearSolution solve(const VectorView& observations);

  /// After the first solve().
  const LinearModel& model() const { return model_.value(); }

 private:
  const Matrix& matrix_;
  std::optional<Noise> noise_;
  ChoosePriors choose_;
  MakeSolver make_solver_;
  bool own_models_;
  std::optional<LinearModel> model_;
  std::optional<LinearSolver> solver_;
};

}  // namespace cavity::detail
