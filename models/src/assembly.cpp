#include "cavity/models/detail/assembly.hpp"

#include <fmt/format.h>

#include "latent/censored.hpp"
#include "latent/regression_scales.hpp"
#include "learning/guess.hpp"

namespace cavity::detail {
namespace {

/// Works it out when it is first asked for.
template <class Work>
auto on_demand(Work work) {
  return [work, value = std::optional<decltype(work())>()]() mutable {
    if (!value) value = work();
    return *value;
  };
}

/// A prior on differences says nothing of the level, so that must not set the scales from which learning
/// starts.
template <class Whole, class Column>
auto without_level(const Whole& matrix, const Column& observations, const SparseMatrix* transform) {
  typename Column::PlainObject rest = observations;
  if (transform == nullptr || transform->cols() != matrix.cols() || rest.size() != matrix.rows()) return rest;
  const Vector ones = Vector::Ones(matrix.cols());
  const typename Column::PlainObject level = matrix * ones.cast<typename Whole::Scalar>();
  if ((*transform * ones).norm() <= 1e-12 * transform->norm() && level.norm() > 0)
    rest -= level.dot(rest) / level.squaredNorm() * level;
  return rest.allFinite() ? rest : typename Column::PlainObject(observations);
}

template <class Preset, class Whole, class Column, class Covariance>
Preset with_noise(const Whole& matrix, const Column& observations,
                  const std::optional<BasicNoise<Covariance>>& noise, const ChoosePriors& choose) {
  auto start = on_demand(
      [&] { return guess_for(matrix, without_level(matrix, observations, choose.transform()), noise); });
  const PriorChoice choice = choose(std::ref(start));
  Preset model(matrix, observations, noise ? *noise : BasicNoise<Covariance>(start().noise_variance),
               choice.whole());
  if (!noise) model.learn_noise();
  choice.learn_in(model);
  return model;
}

/// Up to here an SVD takes seconds, and its variances are exact.
template <class Sparse>
bool is_for_products(const Sparse* matrix) {
  return matrix != nullptr && matrix->rows() * matrix->cols() > Eigen::Index{1} << 22;
}

}  // namespace

Priors PriorChoice::whole() const {
  Priors all = priors;
  all.groups = groups;
  all.transform = transform;
  all.flat = flat;
  return all;
}

const AnyFactor& PriorChoice::only(std::string_view where) const {
  if (priors.size() != 1)
    throw InvalidArgument(fmt::format("{} takes one prior for all the unknowns, not a list", where));
  return priors.front();
}

PriorChoice ChoosePriors::operator()(const std::function<Guess()>& guess) const {
  PriorChoice chosen = choose_(guess);
  PriorChoice choice = rest_;
  choice.priors = std::move(chosen.priors);
  choice.learned = std::move(chosen.learned);
  return choice;
}

LinearModel assemble_linear(const Matrix& matrix, const VectorView& observations,
                            const std::optional<Noise>& noise, const ChoosePriors& choose) {
  return with_noise<LinearModel>(matrix, observations, noise, choose);
}

LinearModel assemble_linear(const SparseMatrix& matrix, const VectorView& observations,
                            const std::optional<Noise>& noise, const ChoosePriors& choose) {
  return with_noise<LinearModel>(matrix, observations, noise, choose);
}

ComplexLinearModel assemble_linear(const ComplexMatrix& matrix, const ComplexVector& observations,
                                   const std::optional<ComplexNoise>& noise, const ChoosePriors& choose) {
  return with_noise<ComplexLinearModel>(matrix, observations, noise, choose);
}

ComplexLinearModel assemble_linear(const ComplexSparseMatrix& matrix, const ComplexVector& observations,
                                   const std::optional<ComplexNoise>& noise, const ChoosePriors& choose) {
  return with_noise<ComplexLinearModel>(matrix, observations, noise, choose);
}

Matrix as_dense(const AnyMatrix<double>& matrix) {
  return matrix.index() == 0 ? std::get<0>(matrix) : to_dense("matrix", std::get<1>(matrix));
}

ComplexMatrix as_dense(const AnyMatrix<Complex>& matrix) {
  if (matrix.index() == 0) return std::get<0>(matrix);
  const ComplexSparseMatrix& sparse = std::get<1>(matrix);
  return to_dense("matrix", sparse.real()) + Complex(0, 1) * to_dense("matrix", sparse.imag());
}

SpectralMatrix as_spectral(AnyMatrix<double> matrix) {
  if (is_for_products(std::get_if<1>(&matrix))) return Operator::of(std::get<1>(matrix));
  return Svd::of(matrix.index() == 0 ? std::get<0>(std::move(matrix)) : as_dense(matrix));
}

ComplexSpectralMatrix as_spectral(const AnyMatrix<Complex>& matrix) {
  if (is_for_products(std::get_if<1>(&matrix))) return ComplexOperator::of(std::get<1>(matrix));
  return as_dense(matrix);
}

RegressionModel assemble_regression(const AnyMatrix<double>& features, const VectorView& observations,
                                    const Likelihood& likelihood, const ChoosePriors& choose,
                                    const Intercept& intercept, const Vector& weights,
                                    const Censoring& censoring) {
  const auto assemble = [&](const auto& held) {
    auto start = on_demand([&] {
      const Censored readings("regression", likelihood, observations, censoring);
      return guess_regression(Features(held), readings.values(), likelihood);
    });
    const PriorChoice choice = choose(std::ref(start));
    RegressionOptions options{.priors = choice.whole(), .weights = weights, .censoring = censoring};
    if (const auto* given = std::get_if<AnyFactor>(&intercept)) {
      options.intercept = *given;
    } else if (std::get<bool>(intercept) && !likelihood.is_ordinal()) {
      options.intercept = start().intercept;
    }
    RegressionModel model(held, observations, likelihood, options);
    choice.learn_in(model);
    return model;
  };
  return std::visit(assemble, features);
}

DetectorOptions assemble_detector(int sweeps, bool classic, bool max_log, int threads) {
  DetectorOptions options =
      classic ? DetectorOptions::classic(sweeps) : DetectorOptions{.sweeps = sweeps, .max_log = max_log};
  options.threads = threads;
  return options;
}

LinearProblems::LinearProblems(const AnyMatrix<double>& matrix, std::optional<Noise> noise,
                               ChoosePriors choose, Settle settle, bool own_models)
    : matrix_(matrix),
      noise_(std::move(noise)),
      choose_(std::move(choose)),
      settle_(std::move(settle)),
      own_models_(own_models) {}

LinearSolution LinearProblems::solve(const VectorView& observations) {
  if (solver_) return solver_->solve(observations);
  model_ = assemble_linear(matrix_, observations, noise_, choose_);
  const auto [scheduler, options] = settle_(model_->graph());
  // Learning starts from each problem's own scale.
  if (own_models_ || !model_->graph().parameters().empty()) return cavity::solve(*model_, scheduler, options);
  return solver_.emplace(*model_, scheduler, options).solve();
}

}  // namespace cavity::detail
