#include "cavity/io/detail/prior_file.hpp"
#include "cavity/models/detail/assembly.hpp"
#include "commands.hpp"
#include "job.hpp"
#include "linear_input.hpp"
#include "process.hpp"

namespace cavity::cli {
namespace {

detail::ChoosePriors priors_of(const SolveArguments& arguments, bool complex = false) {
  const auto read = [&arguments, complex](const auto& guess) {
    return detail::read_priors(arguments.prior, guess, complex);
  };
  return detail::integrated(read, arguments.integrate);
}

void require_comparable(const SolveArguments& arguments, const LinearInput& data) {
  if (data.observations.values.cols() > 1 || arguments.refine || arguments.integrate) {
    throw InvalidArgument(
        "schedules and policies are compared on one column of observations, and without --refine or "
        "--integrate");
  }
}

ExitCode solve_real(const SolveArguments& arguments, const LinearInput& data, Job& job) {
  const Matrix& observations = data.observations.values;
  if (job.compares()) {
    require_comparable(arguments, data);
    return job.run_comparison(
        detail::assemble_linear(data.matrix.values, observations.col(0), data.noise(), priors_of(arguments))
            .graph());
  }

  const auto make_solver = [&](const LinearModel& model) {
    return LinearSolver(model, job.scheduler(model.graph()), job.options(model.graph()));
  };
  detail::LinearProblems solver(data.matrix.values, data.noise(), priors_of(arguments), make_solver,
                                arguments.refine);
  std::vector<Solved> problems;
  job.expect_runs(observations.cols());
  for (Eigen::Index k = 0; k < observations.cols() && (k == 0 || !interrupted()); ++k) {
    Solved& problem = problems.emplace_back(Solved{solver.solve(observations.col(k))});
    if (arguments.refine) problem.refinement = refine(solver.model(), job.options(solver.model().graph()));
    if (problem.refinement && !problem.refinement->mean)
      warn("--refine declined: " + problem.refinement->reason);
    job.record(problem.solution);
  }
  return job.finish(report(solver.model(), problems, job.format(), data.matrix.column_names));
}

/// Builds and solves a model for each column. `describe` gives a solution's columns.
template <class Build, class Describe>
ExitCode solve_each(const SolveArguments& arguments, const LinearInput& data, Job& job, const Build& build,
                    const Describe& describe) {
  if (job.compares()) {
    require_comparable(arguments, data);
    return job.run_comparison(build(0).graph());
  }
  const Eigen::Index count = data.observations.values.cols();
  job.expect_runs(count);
  std::string text;
  for (Eigen::Index k = 0; k < count && (k == 0 || !interrupted()); ++k) {
    const auto model = build(k);
    const auto solution = solve(model, job.scheduler(model.graph()), job.options(model.graph()));
    job.record(solution);
    std::vector<Sheet::Column> columns = describe(solution);
    columns.insert(columns.begin(), {"name", data.names()});
    if (count > 1)
      columns.insert(columns.begin(),
                     {"problem", std::vector(data.matrix.values.cols(), static_cast<int>(k + 1))});
    const std::string part = report(Sheet{{{"variables", std::move(columns)}}}, &solution, job.format());
    text += k > 0 && job.format() == Format::csv ? part.substr(part.find('\n') + 1) : part;
  }
  return job.finish(text);
}

ExitCode solve_complex(const SolveArguments& arguments, const LinearInput& data, Job& job) {
  if (arguments.refine || arguments.vamp)
    throw InvalidArgument("--refine and --vamp take real numbers, but the files hold complex ones");
  const ComplexMatrix matrix = data.matrix.complex();
  const ComplexMatrix observations = data.observations.complex();
  const std::optional<ComplexNoise> noise = data.complex_noise();
  const auto build = [&](Eigen::Index k) {
    return detail::assemble_complex(matrix, observations.col(k), noise, priors_of(arguments, true));
  };
  return solve_each(arguments, data, job, build,
                    [](const ComplexSolution& solution) -> std::vector<Sheet::Column> {
                      return {{"mean_real", Vector(solution.mean.real())},
                              {"mean_imag", Vector(solution.mean.imag())},
                              {"variance", solution.variance}};
                    });
}

ExitCode solve_vamp(const SolveArguments& arguments, const LinearInput& data, Job& job) {
  if (!arguments.noise_covariance.empty())
    throw InvalidArgument("--vamp takes --noise-variance, not --noise-covariance");
  const SpectralMatrix matrix = Svd::of(data.matrix.values);
  const auto build = [&](Eigen::Index k) {
    return detail::assemble_vamp(matrix, data.observations.values.col(k), arguments.noise_variance,
                                 priors_of(arguments));
  };
  return solve_each(arguments, data, job, build,
                    [](const VampSolution& solution) -> std::vector<Sheet::Column> {
                      return {{"mean", solution.mean}, {"variance", solution.variance}};
                    });
}

}  // namespace

ExitCode execute(const SolveArguments& arguments) {
  Job job(arguments.engine, arguments.output);
  const LinearInput data(arguments);
  if (data.is_complex() || detail::is_complex_prior(arguments.prior))
    return solve_complex(arguments, data, job);
  return arguments.vamp ? solve_vamp(arguments, data, job) : solve_real(arguments, data, job);
}

}  // namespace cavity::cli
