#include "cavity/models/detail/assembly.hpp"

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

template <class Preset, class Whole, class Column, class Work>
Preset with_noise(const Whole& matrix, const Column& observations,
                  const std::optional<BasicNoise<Whole>>& noise, const ChoosePriors& choose,
                  const Work& guess) {
  auto start = on_demand(guess);
  const PriorChoice choice = choose(std::ref(start));
  Preset model(matrix, observations, noise ? *noise : BasicNoise<Whole>(start().noise_variance),
               choice.priors);
  if (!noise) model.learn_noise();
  choice.learn_in(model);
  return model;
}

}  // namespace

ChoosePriors integrated(ChoosePriors choose, bool wanted) {
  return [choose = std::move(choose), wanted](const std::function<Guess()>& guess) {
    PriorChoice choice = choose(guess);
    choice.integrates = wanted;
    return choice;
  };
}

LinearModel assemble_linear(const Matrix& matrix, const VectorView& observations,
                            const std::optional<Noise>& noise, const ChoosePriors& choose) {
  return with_noise<LinearModel>(matrix, observations, noise, choose,
                                 [&] { return guess(matrix, observations, noise); });
}

ComplexLinearModel assemble_complex(const ComplexMatrix& matrix, const ComplexVector& observations,
                                    const std::optional<ComplexNoise>& noise, const ChoosePriors& choose) {
  return with_noise<ComplexLinearModel>(matrix, observations, noise, choose,
                                        [&] { return guess_complex(matrix, observations, noise); });
}

VampModel assemble_vamp(SpectralMatrix matrix, const VectorView& observations,
                        std::optional<double> noise_variance, const ChoosePriors& choose) {
  const PriorChoice choice = choose([&] { return guess(matrix, observations, noise_variance); });
  if (choice.priors.size() != 1)
    throw InvalidArgument("vamp takes one prior for all the unknowns, not a list");
  const AnyFactor& prior = choice.priors.front();
  VampModel model(std::move(matrix), observations, noise_variance, prior);
  for (const PriorChoice::Learned& number : choice.learned)
    model.learn_prior(prior.learnable()[number.which]);
  if (choice.integrates) model.integrate();
  return model;
}

RegressionModel assemble_regression(const Matrix& features, const VectorView& observations,
                                    const Likelihood& likelihood, const ChoosePriors& choose,
                                    const Intercept& intercept, const Vector& weights) {
  auto start = on_demand([&] { return guess(features, observations, likelihood); });
  const PriorChoice choice = choose(std::ref(start));
  RegressionOptions options{.priors = choice.priors, .weights = weights};
  if (const auto* given = std::get_if<AnyFactor>(&intercept)) {
    options.intercept = *given;
  } else if (std::get<bool>(intercept)) {
    options.intercept = start().intercept;
  }
  RegressionModel model(features, observations, likelihood, options);
  choice.learn_in(model);
  return model;
}

DetectorOptions assemble_detector(int sweeps, bool classic, bool max_log, int threads) {
  DetectorOptions options =
      classic ? DetectorOptions::classic(sweeps) : DetectorOptions{.sweeps = sweeps, .max_log = max_log};
  options.threads = threads;
  return options;
}

LinearProblems::LinearProblems(const Matrix& matrix, std::optional<Noise> noise, ChoosePriors choose,
                               MakeSolver make_solver, bool own_models)
    : matrix_(matrix),
      noise_(std::move(noise)),
      choose_(std::move(choose)),
      make_solver_(std::move(make_solver)),
      own_models_(own_models) {}

LinearSolution LinearProblems::solve(const VectorView& observations) {
  // Learning starts from each problem's own scale.
  if (solver_ && !own_models_ && model().graph().parameters().empty()) return solver_->solve(observations);
  solver_.reset();
  model_ = assemble_linear(matrix_, observations, noise_, choose_);
  return solver_.emplace(make_solver_(*model_)).solve();
}

}  // namespace cavity::detail
