#include "binding.hpp"
#include "cavity/models/detail/assembly.hpp"

namespace cavity::python {
namespace {

/// A variance, a column of variances, or a covariance.
template <class Covariance>
using NoiseSource = std::optional<std::variant<double, Covariance>>;

template <class Covariance>
std::optional<BasicNoise<Covariance>> noise_from(const NoiseSource<Covariance>& source) {
  if (!source) return std::nullopt;
  if (const auto* variance = std::get_if<double>(&*source)) return *variance;
  return detail::noise_from(std::get<Covariance>(*source));
}

detail::ChoosePriors priors_of(const PriorSource& prior, bool integrate = false, bool complex = false) {
  return detail::integrated(
      [&prior, complex](const auto& guess) { return priors_from(prior, guess, complex); }, integrate);
}

nb::list solve_real(const Matrix& matrix, const Matrix& observations, const NoiseSource<Matrix>& noise,
                    const PriorSource& prior, Flag refined, Flag covariance, Flag integrate,
                    const nb::dict& settings) {
  Call call(settings);
  const auto make_solver = [&](const LinearModel& model) {
    return LinearSolver(model, call.scheduler(model.graph()), call.options(model.graph()));
  };
  detail::LinearProblems solver(matrix, noise_from(noise), priors_of(prior, integrate), make_solver, refined);
  nb::list solutions;
  for (Eigen::Index k = 0; k < observations.cols(); ++k) {
    std::optional<Refinement> refinement;
    std::optional<Matrix> joint;
    const LinearSolution solution = call.run([&] {
      LinearSolution solved = solver.solve(observations.col(k));
      if (refined) refinement = refine(solver.model(), call.options());
      if (covariance && solved.mean.allFinite()) joint = solved.joint(solver.model().likelihood()).covariance;
      return solved;
    });
    const nb::dict answer =
        put(call.summary(solution), "mean", solution.mean, "variance", solution.variance, "tilted_mean",
            solution.tilted_mean, "tilted_variance", solution.tilted_variance, "inclusion",
            solution.inclusion, "covariance", joint);
    if (refinement)
      put(answer, "refined_mean", refinement->mean, "correction", refinement->correction, "declined",
          refinement->reason);
    solutions.append(answer);
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  }
  return solutions;
}

nb::dict solve_complex(const ComplexMatrix& matrix, const ComplexVector& observations,
                       const NoiseSource<ComplexMatrix>& noise, const PriorSource& prior, Flag covariance,
                       Flag integrate, const nb::dict& settings) {
  Call call(settings);
  std::optional<ComplexMatrix> joint;
  const ComplexSolution solution = call.run([&] {
    const auto model =
        detail::assemble_complex(matrix, observations, noise_from(noise), priors_of(prior, integrate, true));
    ComplexSolution solved = solve(model, call.scheduler(model.graph()), call.options(model.graph()));
    if (covariance && solved.mean.allFinite()) joint = solved.joint(model.likelihood()).covariance;
    return solved;
  });
  return put(call.summary(solution), "mean", solution.mean, "variance", solution.variance, "covariance",
             joint);
}

std::function<void(std::span<const double>, std::span<double>)> product_of(nb::object function) {
  return [callback = Callback(std::move(function))](std::span<const double> input, std::span<double> output) {
    callback.with([&](nb::handle call) {
      const auto product = nb::cast<Vector>(
          call(nb::cast(Vector(Vector::Map(input.data(), std::ssize(input))), nb::rv_policy::move)));
      if (product.size() != std::ssize(output)) {
        throw InvalidArgument("the operator gave " + std::to_string(product.size()) +
                              " values, but must give " + std::to_string(output.size()));
      }
      std::ranges::copy(product, output.begin());
    });
  };
}

using OperatorParts = std::tuple<std::size_t, std::size_t, nb::callable, nb::callable, Vector>;

nb::dict solve_vamp(std::variant<OperatorParts, Matrix> source, const Vector& observations,
                    std::optional<double> noise_variance, const PriorSource& prior, Flag integrate,
                    const nb::dict& settings) {
  Call call(settings);
  SpectralMatrix matrix;
  if (const auto* parts = std::get_if<OperatorParts>(&source)) {
    matrix = Operator{std::get<0>(*parts), std::get<1>(*parts), product_of(std::get<2>(*parts)),
                      product_of(std::get<3>(*parts)), std::get<4>(*parts)};
  }
  const VampSolution solution = call.run([&] {
    if (auto* dense = std::get_if<Matrix>(&source)) matrix = Svd::of(std::move(*dense));
    const VampModel model =
        detail::assemble_vamp(std::move(matrix), observations, noise_variance, priors_of(prior, integrate));
    return solve(model, call.scheduler(model.graph()), call.options(model.graph()));
  });
  return put(call.summary(solution), "mean", solution.mean, "variance", solution.variance);
}

}  // namespace

void bind_linear(nb::module_& module) {
  const nb::arg given;
  module.def("solve", solve_real, given, given, nb::arg().none(), given, given, given, given, given);
  module.def("solve_complex", solve_complex, given, given, nb::arg().none(), given, given, given, given);
  module.def("is_complex_prior", [](const Path& source) { return detail::is_complex_prior(source); });
  module.def("vamp", solve_vamp, given, given, nb::arg().none(), given, given, given);
  module.def(
      "linear_graph",
      [](const Matrix& matrix, const Vector& observations, const NoiseSource<Matrix>& noise,
         const PriorSource& prior) {
        return Graph(
            detail::assemble_linear(matrix, observations, noise_from(noise), priors_of(prior)).graph());
      },
      given, given, nb::arg().none(), given);
  module.def(
      "reference", [](const Matrix& matrix, const Vector& observations,
                      const std::variant<double, Matrix>& noise, const PriorSource& prior, bool exact) {
        return without_gil([&] {
          const auto model = detail::assemble_linear(
              matrix, observations, noise_from(NoiseSource<Matrix>(noise)), priors_of(prior));
          if (!model.graph().parameters().empty())
            throw InvalidArgument("a reference learns nothing, so the prior must be given whole");
          Estimate estimate = exact ? exact_posterior(model) : lmmse(model);
          return std::tuple(std::move(estimate.mean), std::move(estimate.variance), estimate.log_evidence);
        });
      });
}

}  // namespace cavity::python
