#include "arguments.hpp"

#include <fmt/format.h>

#include "named_files.hpp"
#include "options.hpp"

namespace cavity::cli {
namespace {

CLI::App* add_solve(CLI::App& app, SolveArguments& arguments) {
  CLI::App* command = app.add_subcommand("solve", "Posterior means and variances of x in y = A x + noise");
  add_linear_options(*command, arguments);
  arguments.dialects.add_options(*command);
  command
      ->add_option("--prior", arguments.prior,
                   "A JSON file with one factor or one for each unknown, or a short form:\n"
                   "spike-slab:density=0.1,variance=1   discrete:values=-1/1   laplace:scale=1\n"
                   "Keys left out are learned, as is the noise (default spike-slab)")
      ->type_name("PRIOR");
  CLI::Option* refine = command->add_flag("--refine", arguments.refine,
                                          "Add the pair-corrected mean, and the size of the correction");
  CLI::Option* vamp =
      command
          ->add_flag("--vamp", arguments.vamp,
                     "Share one variance among the unknowns, which is faster for large random matrices")
          ->excludes(refine);
  command
      ->add_option("--likelihood", arguments.likelihood,
                   "In place of Gaussian noise, as for regress: one-bit, quantised:thresholds=-1/0/1, ...")
      ->needs(vamp)
      ->excludes("--noise-variance", "--noise-covariance");
  CLI::Option* jointly = command
                             ->add_flag("--jointly", arguments.jointly,
                                        "The columns of observations come from unknowns with one support")
                             ->excludes(refine, vamp, "--noise-covariance");
  command
      ->add_option("--groups", arguments.groups,
                   "A whole number for each unknown. Those with the same one are zero together")
      ->excludes(refine, vamp, jointly)
      ->type_name("FILE");
  CLI::Option* transform = command
                               ->add_option("--transform", arguments.transform,
                                            "A matrix D. The prior is then on each element of D x")
                               ->excludes(refine, vamp, jointly)
                               ->type_name("FILE");
  command
      ->add_option("--differences", arguments.differences,
                   "The prior is on the differences between neighbours: of a signal of\nN values, or of an "
                   "image of ROWSxCOLUMNS, counted row by row")
      ->delimiter('x')
      ->expected(1, 2)
      ->excludes(refine, vamp, jointly, transform)
      ->type_name("SHAPE");
  command
      ->add_flag("--integrate", arguments.integrate,
                 "Integrate out the noise and the prior's size and density, where they are left out")
      ->excludes(refine);
  add_engine_options(*command, arguments.engine);
  add_output_options(*command, arguments.output);
  command->footer(
      "Example:\n  cavity solve --matrix A.csv --observations y.csv --noise-variance 0.01 \\\n"
      "               --prior spike-slab:density=0.1,variance=1");
  return command;
}

CLI::App* add_run(CLI::App& app, RunArguments& arguments) {
  CLI::App* command = app.add_subcommand("run", "Beliefs and log evidence of a factor graph");
  command->add_option("graph", arguments.graph, "A .json, .bif, .uai or libDAI .fg file")
      ->required()
      ->type_name("FILE");
  command->add_option("--evidence", arguments.evidence, "A UAI evidence file")->type_name("FILE");
  command
      ->add_option("--observe", arguments.observe,
                   "Fix a categorical variable, by its state's name or number. It may be repeated")
      ->type_name("NAME=STATE")
      ->allow_extra_args(false);
  command->add_option("--save", arguments.save, "Also write the graph as .json or Graphviz .dot")
      ->type_name("FILE");
  command->add_flag("--leave-one-out", arguments.leave_one_out,
                    "Add each observation's log predictive density");
  add_engine_options(*command, arguments.engine);
  add_output_options(*command, arguments.output);
  command->footer(
      "Examples:\n  cavity run graph.json\n  cavity run asia.bif --observe smoke=yes --observe xray=no\n"
      "  cavity run grid.uai --schedule sequential,parallel,residual");
  return command;
}

CLI::App* add_study(CLI::App& app, StudyArguments& arguments) {
  CLI::App* command =
      app.add_subcommand("study", "Compare methods for the linear model over SNR, by Monte Carlo");
  const auto add_list = [&](const char* name, std::vector<std::string>& list, const char* help) {
    command->add_option(name, list, help)->delimiter(',')->allow_extra_args(false)->type_name("NAMES");
  };
  command->add_option("study", arguments.source, "sparse, bpsk or a .json file")->required();
  command->add_option("--snr", arguments.snr, "In dB, as first:step:last or a list (default 0:5:50)");
  command->add_option("--instances", arguments.instances, "At each SNR (default 500)");
  command->add_option("--max-frame-errors", arguments.max_frame_errors,
                      "With a constellation, end each point at this many frame errors");
  command->add_flag("--state-evolution", arguments.state_evolution, "Add what state evolution foretells");
  command->add_option("--first-instance", arguments.first_instance,
                      "The index to start at, to split a study (default 0)");
  add_list("--policies", arguments.policies,
           "Policies, and refined, learned, lmmse or oracle (default: lmmse, all policies, refined).\n"
           "With a constellation: policies, and classic, lmmse or exact");
  add_list("--schedules", arguments.schedules, "Run each policy under each of these (default sequential)");
  command->add_option("--seed", arguments.seed, "Default 0");
  command->add_option("--threads", arguments.threads, "Threads to use (default all)");
  command->add_option("--output", arguments.outputs, "Also write a .csv, .json or .svg file; may be repeated")
      ->allow_extra_args(false)
      ->type_name("FILE");
  command->add_flag("--json", arguments.json, "Print JSON instead of tables");
  command->add_flag("--quiet", arguments.quiet, "Show no progress");
  command->footer("Example:\n  cavity study bpsk --snr 0:5:15 --output bpsk.svg --output bpsk.csv");
  return command;
}

}  // namespace

Command parse(int argc, const char* const* argv) {
  CLI::App app("Expectation Propagation on factor graphs", "cavity");
  app.set_version_flag("--version", CAVITY_VERSION);
  app.footer(
      "'cavity COMMAND --help' shows a command's options and an example.\n"
      "Exit codes: 0 converged or completed; 2 bad input; 3 not converged, with the result so far.");
  Command chosen = bad_input;
  const auto add = [&]<class Arguments>(CLI::App* (*declare)(CLI::App&, Arguments&)) {
    const auto arguments = std::make_shared<Arguments>();
    declare(app, *arguments)->callback([&chosen, arguments] { chosen = *arguments; });
  };
  add(add_solve);
  add(add_run);
  add(add_study);
  add(add_detect);
  add(add_decode);
  add(add_regress);
  add(add_gp);
  add(add_rate);
  add(add_smooth);
  app.require_subcommand(0, 1);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? success : bad_input;
  }
  if (app.get_subcommands().empty()) fmt::print(stderr, "{}", app.help());
  for (const CLI::App* command : app.get_subcommands()) require_separate_outputs(*command);
  return chosen;
}

}  // namespace cavity::cli
