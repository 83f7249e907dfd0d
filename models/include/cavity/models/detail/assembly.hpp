#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "cavity/models/complex_linear_model.hpp"
#include "cavity/models/detection.hpp"
#include "cavity/models/joint_model.hpp"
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

  std::vector<AnyFactor> priors{};
  std::vector<Learned> learned{};

  /// Whether they and the noise are then integrated out.
  bool integrates = false;

  /// As in Priors.
  std::optional<std::vector<int>> groups{};
  std::shared_ptr<const SparseMatrix> transform{};
  std::size_t flat = 0;

  Priors whole() const;

  /// For a model that takes one prior, on the unknowns themselves.
  const AnyFactor& only(std::string_view where) const;
  template <class Preset>
  void learn_by_name(Preset& model) const {
    for (const Learned& number : learned) model.learn_prior(priors.front().learnable()[number.which]);
    if (integrates) model.integrate();
  }

  /// For a model that was given these priors.
  template <Family F>
  void learn_in(ModelWithPriors<F>& model) const {
    for (const auto [which, component] : learned) model.learn_prior(priors.front().name(), which, component);
    if (integrates) model.integrate();
  }
};

class ChoosePriors {
 public:
  /// `choose` gives the priors and what they learn, and `rest` all else. It calls its `guess` only for a
  /// number that is left out, because data that give no scale make that throw.
  template <std::invocable<const std::function<Guess()>&> Choose>
    requires(!std::same_as<Choose, ChoosePriors>)
  ChoosePriors(Choose choose, PriorChoice rest = {}) : choose_(std::move(choose)), rest_(std::move(rest)) {}

  PriorChoice operator()(const std::function<Guess()>& guess) const;
  const SparseMatrix* transform() const { return rest_.transform.get(); }

 private:
  std::function<PriorChoice(const std::function<Guess()>&)> choose_;
  PriorChoice rest_;
};

/// As a file or another language holds it.
template <class Scalar>
using AnyMatrix = std::variant<Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::DontAlign>,
                               Eigen::SparseMatrix<Scalar>>;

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
LinearModel assemble_linear(const SparseMatrix& matrix, const VectorView& observations,
                            const std::optional<Noise>& noise, const ChoosePriors& choose);
ComplexLinearModel assemble_linear(const ComplexMatrix& matrix, const ComplexVector& observations,
                                   const std::optional<ComplexNoise>& noise, const ChoosePriors& choose);
ComplexLinearModel assemble_linear(const ComplexSparseMatrix& matrix, const ComplexVector& observations,
                                   const std::optional<ComplexNoise>& noise, const ChoosePriors& choose);
template <class Dense, class Sparse, class... Rest>
auto assemble_linear(const std::variant<Dense, Sparse>& matrix, const Rest&... rest) {
  return std::visit([&](const auto& held) { return assemble_linear(held, rest...); }, matrix);
}

template <class Whole>
BasicJointModel<Whole> assemble_jointly(const Whole& matrix, const Whole& observations,
                                        std::optional<double> noise_variance, const ChoosePriors& choose);

/// Throws unless that fits in memory.
Matrix as_dense(const AnyMatrix<double>& matrix);
ComplexMatrix as_dense(const AnyMatrix<Complex>& matrix);

/// A large sparse matrix by its products, and any other by its SVD.
SpectralMatrix as_spectral(AnyMatrix<double> matrix);
ComplexSpectralMatrix as_spectral(const AnyMatrix<Complex>& matrix);

Guess guess_for(const VampData& data);

template <class Preset>
Preset assemble_vamp(VampData data, const ChoosePriors& choose) {
  const PriorChoice choice = choose([&] { return guess_for(data); });
  Preset model(std::move(data), choice.only("vamp"));
  choice.learn_by_name(model);
  return model;
}

/// The intercept's prior, or whether there is one with the wide prior of RegressionGuess. An ordinal model
/// has its cut points either way.
using Intercept = std::variant<bool, AnyFactor>;

RegressionModel assemble_regression(const AnyMatrix<double>& features, const VectorView& observations,
                                    const Likelihood& likelihood, const ChoosePriors& choose,
                                    const Intercept& intercept, const Vector& weights,
                                    const Censoring& censoring);

/// The classic detector has max-log LLRs whatever `max_log` says.
DetectorOptions assemble_detector(int sweeps, bool classic, bool max_log, int threads);

/// Solves one real matrix for one vector of observations after another, and does the matrix's work once where
/// it can.
class LinearProblems {
 public:
  /// How to run a graph.
  using Settle = std::function<std::pair<Scheduler, Options>(const Graph&)>;

  /// The matrix must outlive this. With `own_models` each problem is solved by itself, and model() holds its
  /// observations, as refine() needs.
  LinearProblems(const AnyMatrix<double>& matrix, std::optional<Noise> noise, ChoosePriors choose,
                 Settle settle, bool own_models);

  LinearSolution solve(const VectorView& observations);

  /// After the first solve().
  const LinearModel& model() const { return model_.value(); }

 private:
  const AnyMatrix<double>& matrix_;
  std::optional<Noise> noise_;
  ChoosePriors choose_;
  Settle settle_;
  bool own_models_;
  std::optional<LinearModel> model_;
  std::optional<LinearSolver> solver_;
};

}  // namespace cavity::detail
