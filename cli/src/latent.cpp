// The commands whose observations depend on a latent value: regress, gp and smooth.
#include <fmt/format.h>

#include <numeric>

#include "cavity/io/detail/prior_file.hpp"
#include "cavity/io/matrix_file.hpp"
#include "cavity/models/detail/assembly.hpp"
#include "cavity/models/rbf_process.hpp"
#include "cavity/models/smoothing.hpp"
#include "commands.hpp"
#include "job.hpp"
#include "linear_input.hpp"

namespace cavity::cli {
namespace {

Sheet::Part prediction_table(std::string name, std::string counter, const Prediction& prediction,
                             const std::vector<std::string>& labels = {}) {
  std::vector<int> rows(std::max(prediction.mean.size(), prediction.probabilities.rows()));
  std::iota(rows.begin(), rows.end(), 1);
  Sheet::Part table{std::move(name),
                    {{std::move(counter), rows},
                     {"mean", prediction.mean},
                     {"variance", prediction.variance},
                     {"observation_mean", prediction.observation_mean},
                     {"observation_variance", prediction.observation_variance}}};
  for (Eigen::Index k = 0; k < prediction.probabilities.cols(); ++k)
    table.columns.push_back({"p[" + labels[k] + ']', Vector(prediction.probabilities.col(k))});
  return table;
}

Dataset read_data(const DatasetArguments& arguments, const Likelihood& likelihood, bool needs_features) {
  Dataset data =
      read_dataset(arguments.data, likelihood, arguments.columns, arguments.dialects.of(arguments.data));
  pass_on(data.notes);
  if (needs_features && data.feature_names.empty())
    throw FileError(arguments.data + ": it has no column of features beside the response");
  return data;
}

/// Empty unless predictions were asked for.
Matrix read_new_inputs(const DatasetArguments& arguments, const Dataset& data) {
  if (arguments.predict.empty()) return {};
  Dataset inputs =
      read_features(arguments.predict, data.feature_names, arguments.dialects.of(arguments.predict));
  pass_on(inputs.notes);
  return std::move(inputs.features);
}

/// To fit, and to predict at.
using Features = std::pair<detail::AnyMatrix<double>, detail::AnyMatrix<double>>;

/// It gives the data the names of the matrix's columns.
Features read_matrices(const RegressArguments& arguments, Dataset& data) {
  if (!data.feature_names.empty())
    warn(fmt::format("{}: the features come from --matrix, so these columns are not used: {}", arguments.data,
                     fmt::join(data.feature_names, ", ")));
  MatrixFile fitted = read_real(arguments.matrix, arguments.dialects);
  if (fitted.rows() != data.observations.size())
    throw FileError(fmt::format("{} has {} rows, but must have one for each of the {} observations in {}",
                                arguments.matrix, fitted.rows(), data.observations.size(), arguments.data));
  data.feature_names = names_of(fitted);
  MatrixFile inputs;
  if (!arguments.predict.empty()) {
    inputs = read_real(arguments.predict, arguments.dialects);
    const bool has_names = !inputs.column_names.empty() && !fitted.column_names.empty();
    if (inputs.columns() != fitted.columns() || (has_names && inputs.column_names != fitted.column_names))
      throw FileError(fmt::format("{} must have the {} columns of {}, in their order", arguments.predict,
                                  fitted.columns(), arguments.matrix));
  }
  return {take_real(fitted), take_real(inputs)};
}

double total_score(const Vector& leave_one_out, const Dataset& data) {
  return data.weights.size() > 0 ? leave_one_out.dot(data.weights) : leave_one_out.sum();
}

AnyFactor whole_prior(const std::string& source) {
  const auto refuse = [&]() -> Guess {
    throw InvalidArgument("prior " + source + ": a mixed model learns no key of a prior, so give them all");
  };
  const detail::PriorChoice choice = detail::read_priors(source, refuse);
  if (choice.priors.size() > 1)
    throw InvalidArgument("prior " + source + ": a mixed model takes one, not a list");
  return choice.priors.front();
}

ExitCode fit_mixed(const RegressArguments& arguments, Likelihood likelihood, Job& job) {
  const MixedDataset data = read_mixed(arguments.data, likelihood, arguments.columns, arguments.mixed,
                                       arguments.dialects.of(arguments.data));
  pass_on(data.notes);
  likelihood.labels = data.labels;
  std::optional<MixedDataset> inputs;
  if (!arguments.predict.empty()) {
    inputs = read_mixed_rows(arguments.predict, data.design.feature_names, arguments.mixed,
                             arguments.dialects.of(arguments.predict));
    pass_on(inputs->notes);
  }
  MixedOptions options{.intercept = !arguments.no_intercept, .censoring = data.censoring};
  if (arguments.prior) options.priors.emplace("coefficients", whole_prior(*arguments.prior));
  if (arguments.spread_prior) options.priors.emplace("spreads", whole_prior(*arguments.spread_prior));
  const MixedModel model(data.design, data.observations, likelihood, options);
  if (job.compares()) return job.run_comparison(model.graph());

  const MixedFit done = fit(model, job.scheduler(model.graph()), job.options(model.graph()));
  Sheet sheet = detail::mixed_sheet(done, arguments.effects || job.format() == Format::json);
  if (inputs && done.log_evidence) {
    const MixedPrediction prediction = done.predict(inputs->design);
    if (prediction.unseen > 0)
      warn(fmt::format("{} of the rows to predict name a new level, which gets a new effect",
                       prediction.unseen));
    auto& columns =
        sheet.tables.emplace_back(prediction_table("predictions", "row", prediction, data.labels)).columns;
    columns.insert(columns.begin() + 3, {{"lower", prediction.lower}, {"upper", prediction.upper}});
  }
  return job.finish(sheet, done);
}

Sheet process_sheet(const Prediction& fitted, const Vector& leave_one_out, const Dataset& data) {
  Sheet sheet{{prediction_table("fitted", "row", fitted)},
              {{"leave_one_out_total", total_score(leave_one_out, data)}}};
  sheet.tables.front().columns.push_back({"leave_one_out", leave_one_out});
  return sheet;
}

ExitCode fit_rbf(const GpArguments& arguments, const Likelihood& likelihood, const Dataset& data,
                 const Matrix& inputs, Job& job) {
  const RbfProcess model(data.features, data.observations, likelihood,
                         {arguments.variance, arguments.length_scale, arguments.mean, data.weights});
  if (job.compares()) return job.run_comparison(model.graph());
  const RbfFit done = fit(model, job.scheduler(model.graph()), job.options(model.graph()));
  Sheet sheet = process_sheet(done.fitted, done.leave_one_out, data);
  if (inputs.size() > 0 && done.log_evidence)
    sheet.tables.push_back(prediction_table("predictions", "row", done.predict(inputs)));
  return job.finish(sheet, done);
}

}  // namespace

ExitCode execute(const RegressArguments& arguments) {
  Job job(arguments.engine, arguments.output);
  Likelihood likelihood = detail::read_likelihood(arguments.likelihood);
  if (arguments.is_mixed()) return fit_mixed(arguments, likelihood, job);
  Dataset data = read_data(arguments, likelihood, arguments.matrix.empty());
  likelihood.labels = data.labels;
  const auto [features, inputs] = arguments.matrix.empty()
                                      ? Features(data.features, read_new_inputs(arguments, data))
                                      : read_matrices(arguments, data);
  const detail::ChoosePriors priors(
      [&](const auto& guess) { return detail::read_priors(arguments.prior.value_or("gaussian"), guess); },
      {.integrates = arguments.integrate});
  const RegressionModel model = detail::assemble_regression(
      features, data.observations, likelihood, priors, !arguments.no_intercept, data.weights, data.censoring);
  if (job.compares()) return job.run_comparison(model.graph());

  const RegressionFit done = fit(model, job.scheduler(model.graph()), job.options(model.graph()));
  const std::vector<std::string> names = done.names(data.feature_names);
  Sheet sheet{
      {{"coefficients",
        {{"name", names}, {"mean", done.mean}, {"variance", done.variance}, {"inclusion", done.inclusion}}}},
      {{"leave_one_out_total", total_score(done.leave_one_out, data)}}};
  if (!arguments.predict.empty() && !done.mean.hasNaN())
    sheet.tables.push_back(prediction_table(
        "predictions", "row", std::visit([&](const auto& rows) { return done.predict(rows); }, inputs),
        data.labels));
  return job.finish(sheet, done);
}

ExitCode execute(const GpArguments& arguments) {
  Job job(arguments.engine, arguments.output);
  const Likelihood likelihood = detail::read_likelihood(arguments.likelihood);
  const Dataset data = read_data(arguments, likelihood, arguments.kernel.empty());
  const Matrix inputs = read_new_inputs(arguments, data);
  if (arguments.kernel.empty() && (!arguments.variance || !arguments.length_scale || likelihood.with_noise))
    return fit_rbf(arguments, likelihood, data, inputs, job);
  const auto rbf = [&](const Matrix& rows) {
    return rbf_kernel(rows, data.features, arguments.variance.value(), arguments.length_scale.value());
  };
  const MatrixFile kernel = arguments.variance
                                ? MatrixFile{rbf(data.features)}
                                : read_matrix(arguments.kernel, arguments.dialects.of(arguments.kernel));
  pass_on(kernel.notes);
  if (kernel.is_complex())
    throw FileError(arguments.kernel + ": it holds complex numbers, but a kernel must be real");
  const GaussianProcess model(kernel.values, data.observations, likelihood,
                              {.mean = arguments.mean, .weights = data.weights});
  if (job.compares()) return job.run_comparison(model.graph());

  const GaussianProcessFit done = fit(model, job.scheduler(model.graph()), job.options(model.graph()));
  Sheet sheet = process_sheet(done.fitted, done.leave_one_out, data);
  if (!done.log_evidence || !arguments.variance) return job.finish(sheet, done);
  const Matrix by_log_entry = done.kernel_gradient().cwiseProduct(kernel.values);
  const Matrix exponents =
      (kernel.values / *arguments.variance).cwiseMax(std::numeric_limits<double>::min()).array().log();
  sheet.figures.emplace_back("gradient_log_variance", by_log_entry.sum());
  sheet.figures.emplace_back("gradient_log_length_scale", -2 * by_log_entry.cwiseProduct(exponents).sum());
  if (inputs.size() > 0) {
    sheet.tables.push_back(
        prediction_table("predictions", "row",
                         done.predict(rbf(inputs), Vector::Constant(inputs.rows(), *arguments.variance))));
  }
  return job.finish(sheet, done);
}

ExitCode execute(const SmoothArguments& arguments) {
  Job job(arguments.engine, arguments.output);
  const Likelihood likelihood = detail::read_likelihood(arguments.likelihood);
  const Series series = read_series(arguments.series, likelihood, arguments.column, arguments.dates,
                                    arguments.dialects.of(arguments.series));
  pass_on(series.notes);
  Vector observations = Vector::Constant(series.observations.size() + arguments.forecast, missing);
  observations.head(series.observations.size()) = series.observations;
  const bool has_slope = arguments.slope || arguments.slope_variance;
  const double level = arguments.level_variance.value_or(0);
  StateSpace space = has_slope ? StateSpace::local_trend(level, arguments.slope_variance.value_or(0))
                               : StateSpace::local_level(level);
  if (!arguments.level_variance) space.unknown.push_back({"level", {0}});
  if (has_slope && !arguments.slope_variance) space.unknown.push_back({"slope", {1}});
  const SmoothingModel model(space, observations, likelihood);
  if (job.compares()) return job.run_comparison(model.graph());

  const Smoothing done = smooth(model, job.scheduler(model.graph()), job.options(model.graph()));
  Sheet::Part table = prediction_table("steps", "step", done.signals.front());
  table.columns.insert(table.columns.begin() + 1, {"observed", observations});
  if (!series.labels.empty()) table.columns.insert(table.columns.begin() + 1, {"time", series.labels});
  if (has_slope) table.columns.push_back({"slope", Vector(done.mean.col(1))});
  return job.finish({{std::move(table)}}, done);
}

}  // namespace cavity::cli
