#include "options.hpp"

namespace cavity::cli {
namespace {

void add_likelihood(CLI::App& command, std::string& likelihood) {
  command
      .add_option(
          "--likelihood", likelihood,
          "probit, logistic, poisson, gaussian:noise_variance=V, student-t:scale=S,dof=N,\n"
          "one-bit[:noise_variance=V], quantised:thresholds=A/B/...[,noise_variance=V],\n"
          "censored:lower=A,upper=B,noise_variance=V, and for regress\n"
          "ordinal[:link=logistic,levels=A/B/...] or softmax[:classes=A/B/...].\n"
          "A gaussian or censored variance, or a student-t's scale, that is left out is integrated out")
      ->required();
}

void add_dates(CLI::App& command, std::optional<DateOrder>& order) {
  const auto choose = [&order](const std::string& name) {
    order = DateOrder::ymd;
    if (name != "ymd") order = name == "dmy" ? DateOrder::dmy : DateOrder::mdy;
  };
  command.add_option_function<std::string>("--dates", choose, "How to read dates such as 01/02/2024")
      ->check(CLI::IsMember({"dmy", "mdy", "ymd"}));
}

void add_dataset(CLI::App& command, DatasetArguments& arguments) {
  command.add_option("data", arguments.data, "A table with a row for each observation")
      ->required()
      ->type_name("FILE");
  add_likelihood(command, arguments.likelihood);
  command.add_option("--response", arguments.columns.response, "The observed column (default the last)")
      ->type_name("NAME");
  command
      .add_option("--features", arguments.columns.features,
                  "Parted by commas (default: all other columns of numbers)")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("NAMES");
  command.add_option("--weights", arguments.columns.weights, "A column of how many times each row counts")
      ->type_name("NAME");
  command.add_option("--positive", arguments.columns.positive, "Of two labels, the one that counts as 1")
      ->type_name("LABEL");
  command.add_option("--predict", arguments.predict, "Also predict at the rows of this table")
      ->type_name("FILE");
  arguments.dialects.add_options(command);
}

}  // namespace

CLI::App* add_detect(CLI::App& app, DetectArguments& arguments) {
  CLI::App* command = app.add_subcommand("detect", "Symbols and bit LLRs of a MIMO channel, y = H x + noise");
  add_linear_options(*command, arguments, true);
  arguments.dialects.add_options(*command);
  CLI::Option_group* points = command->add_option_group("Constellation");
  points->add_option("--qam", arguments.qam, "Square QAM of this order, with 3GPP labels");
  points->add_option("--pam", arguments.pam, "Gray-labelled PAM");
  points->add_option("--psk", arguments.psk, "Gray-labelled PSK");
  points
      ->add_option("--constellation", arguments.constellation,
                   "A file of any points, in the order of their labels, or a name such as 16-qam")
      ->type_name("FILE|NAME");
  points->require_option(1);
  command
      ->add_option("--prior-llr", arguments.prior_llr,
                   "A column for each bit, and a row for each symbol of each problem")
      ->type_name("FILE");
  command->add_option("--sweeps", arguments.sweeps, "Default 10");
  command->add_flag("--max-log", arguments.max_log,
                    "Take the likeliest point for each bit, instead of the sum");
  command->add_flag("--classic", arguments.classic, "The usual parallel EP detector, with max-log LLRs");
  command->add_flag("--exact", arguments.exact, "Enumerate every vector of symbols")
      ->excludes("--sweeps", "--max-log", "--classic");
  command->add_option("--threads", arguments.threads, "Threads to use (default all)");
  add_output_options(*command, arguments.output);
  command->footer(
      "The noise variance is that of the complex noise. An LLR is log P(1)/P(0).\n"
      "Example:\n  cavity detect --channel H.csv --received y.csv --noise-variance 0.1 --qam 16");
  return command;
}

CLI::App* add_decode(CLI::App& app, DecodeArguments& arguments) {
  CLI::App* command =
      app.add_subcommand("decode", "Sum-product decoding of a binary code, such as an LDPC code");
  command->add_option("--parity", arguments.parity, "The parity-check matrix, as an alist or a matrix file")
      ->required()
      ->type_name("FILE");
  command->add_option("--llr", arguments.llr, "log P(1)/P(0) of each bit, with a column for each frame")
      ->required()
      ->type_name("FILE");
  arguments.dialects.add_options(*command);
  command->add_option("--schedule", arguments.schedule, "layered, flooding, residual or any other")
      ->capture_default_str();
  command->add_option("--seed", arguments.seed, "For the random schedule");
  command->add_option("--max-sweeps", arguments.options.max_sweeps, "For each frame")->capture_default_str();
  command->add_option("--step", arguments.options.step, "The weight of the new message")
      ->capture_default_str();
  command->add_flag("!--no-stop-early", arguments.options.stop_early, "Go on sweeping when the checks hold");
  command->add_option("--threads", arguments.options.threads, "Threads to use (default all)");
  add_output_options(*command, arguments.output);
  command->footer("Example:\n  cavity decode --parity code.alist --llr frames.csv");
  return command;
}

CLI::App* add_regress(CLI::App& app, RegressArguments& arguments) {
  CLI::App* command =
      app.add_subcommand("regress", "Generalised linear regression under any prior, and mixed models");
  add_dataset(*command, arguments);
  command
      ->add_option("--prior", arguments.prior,
                   "On each coefficient, as for solve. Keys left out are learned (default gaussian)")
      ->type_name("PRIOR");
  CLI::Option* event =
      command
          ->add_option("--event", arguments.columns.event,
                       "A column of 1 where the response is exact, and 0 where the true value lies above it")
          ->type_name("NAME");
  command
      ->add_option("--up-to", arguments.columns.up_to,
                   "The true value lies from the response up to this column. A missing bound is an open end")
      ->excludes(event)
      ->type_name("NAME");
  command->add_flag("--no-intercept", arguments.no_intercept, "Leave out the intercept");
  command->add_flag("--integrate", arguments.integrate,
                    "Integrate out the keys of the prior that are left out");
  CLI::Option* group =
      command
          ->add_option("--group", arguments.mixed.groups,
                       "A random intercept for each level of this column. It may be repeated.\n"
                       "'x|county' is a random slope, and school/class nests one group in another")
          ->allow_extra_args(false)
          ->type_name("COLUMN");
  command
      ->add_option("--trials", arguments.mixed.trials,
                   "The response counts successes among this column's trials")
      ->type_name("NAME");
  command->add_option("--exposure", arguments.mixed.exposure, "This column multiplies a Poisson rate")
      ->type_name("NAME");
  command->add_option("--offset", arguments.mixed.offset, "This column is added to the linear predictor")
      ->type_name("NAME");
  command
      ->add_option(
          "--spread-prior", arguments.spread_prior,
          "On each group's standard deviation, cut off at zero (default: a half-t of the data's scale)")
      ->needs(group)
      ->type_name("PRIOR");
  command
      ->add_option("--matrix", arguments.matrix,
                   "The features, as a matrix that may be sparse, with a row for each of the "
                   "table's.\n--predict then names a matrix too")
      ->excludes("--features", "--group", "--trials", "--exposure", "--offset")
      ->type_name("FILE");
  command->add_flag("--random-effects", arguments.effects, "Also print each level's effect")->needs(group);
  add_engine_options(*command, arguments.engine);
  add_output_options(*command, arguments.output);
  command->footer(
      "Examples:\n  cavity regress data.csv --likelihood logistic --response passed --prior "
      "spike-slab:density=0.2\n"
      "  cavity regress radon.csv --likelihood gaussian --response log_radon --group county");
  return command;
}

CLI::App* add_gp(CLI::App& app, GpArguments& arguments) {
  CLI::App* command = app.add_subcommand("gp", "Gaussian-process classification and regression");
  add_dataset(*command, arguments);
  CLI::Option* variance = command->add_option("--variance", arguments.variance,
                                              "Of an RBF kernel on the features (default: integrated out)");
  CLI::Option* length = command->add_option("--length-scale", arguments.length_scale,
                                            "Of that kernel (default: integrated out)");
  command->add_option("--kernel", arguments.kernel, "A kernel matrix in its place")
      ->excludes(variance)
      ->excludes(length)
      ->excludes("--predict")
      ->type_name("FILE");
  command->add_option("--mean", arguments.mean, "The latent function's prior mean (default 0)");
  add_engine_options(*command, arguments.engine);
  add_output_options(*command, arguments.output);
  command->footer(
      "Example:\n  cavity gp train.csv --likelihood probit --variance 25 --length-scale 5 --predict "
      "test.csv");
  return command;
}

CLI::App* add_rate(CLI::App& app, RateArguments& arguments) {
  CLI::App* command =
      app.add_subcommand("rate", "Skills of players or teams through time, from their matches");
  RatingModel& model = arguments.model;
  command->add_option("matches", arguments.matches, "A table of matches")->required()->type_name("FILE");
  command->add_option("--mean", model.mean, "Of a newcomer's skill")->capture_default_str();
  command->add_option("--deviation", model.deviation, "Of a newcomer's skill")->capture_default_str();
  command
      ->add_option("--performance-deviation", model.performance_deviation, "Of a performance about the skill")
      ->capture_default_str();
  command->add_option("--drift", model.drift, "The deviation of a skill's change in a day")
      ->capture_default_str();
  command->add_option("--draw-probability", model.draw_probability,
                      "Between equals (default: the share of draws)");
  add_dates(*command, arguments.dates);
  arguments.dialects.add_options(*command);
  command->add_flag("--history", arguments.history, "Give the rating at every match, not only the last");
  command->add_option("--odds", arguments.odds, "Also give the odds between these two teams")
      ->expected(2)
      ->type_name("TEAM");
  add_stopping_options(*command, arguments.engine);
  add_output_options(*command, arguments.output);
  command->footer(
      "The columns are date with winner and loser; or with home, away, home_score and away_score; or with\n"
      "match, player and rank.\nExample:\n  cavity rate matches.csv --odds Spain Brazil");
  return command;
}

CLI::App* add_smooth(CLI::App& app, SmoothArguments& arguments) {
  CLI::App* command =
      app.add_subcommand("smooth", "The level or trend behind a series, with gaps and any likelihood");
  command
      ->add_option("series", arguments.series,
                   "A table with a row for each step; NA is a missing observation")
      ->required()
      ->type_name("FILE");
  add_likelihood(*command, arguments.likelihood);
  command->add_option("--response", arguments.column, "The observed column (default the last)")
      ->type_name("NAME");
  command->add_option("--level-variance", arguments.level_variance,
                      "Of the level's change in one step (default: integrated out)");
  command->add_flag("--slope", arguments.slope, "Add a slope, whose variance of change is integrated out");
  command->add_option("--slope-variance", arguments.slope_variance,
                      "Add a slope, with this variance of change");
  command->add_option("--forecast", arguments.forecast, "Go on for this many steps")
      ->check(CLI::Range(0, 10000000));
  add_dates(*command, arguments.dates);
  arguments.dialects.add_options(*command);
  add_engine_options(*command, arguments.engine);
  add_output_options(*command, arguments.output);
  command->footer(
      "Example:\n  cavity smooth counts.csv --likelihood poisson --level-variance 0.01 --forecast 7");
  return command;
}

}  // namespace cavity::cli
