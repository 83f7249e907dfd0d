#include <fmt/format.h>

#include "cavity/io/graph_file.hpp"
#include "cavity/schedulers/infer.hpp"
#include "commands.hpp"
#include "job.hpp"

namespace cavity::cli {
namespace {

/// At the first '=', since a state such as >=7.5 may hold another.
std::vector<std::pair<std::string, std::string>> split_observations(const std::vector<std::string>& given) {
  std::vector<std::pair<std::string, std::string>> states;
  for (const std::string& text : given) {
    const std::size_t sign = text.find('=');
    if (sign == std::string::npos)
      throw InvalidArgument(fmt::format("--observe is '{}', but must be NAME=STATE", text));
    states.emplace_back(text.substr(0, sign), text.substr(sign + 1));
  }
  return states;
}

}  // namespace

ExitCode execute(const RunArguments& arguments) {
  Job job(arguments.engine, arguments.output);
  if (job.compares() && arguments.leave_one_out)
    throw InvalidArgument("--leave-one-out takes one schedule and one policy");
  Graph graph = read_graph(arguments.graph);
  if (!arguments.evidence.empty()) add_evidence(graph, arguments.evidence);
  observe(graph, split_observations(arguments.observe));
  if (!arguments.save.empty()) write_graph(graph, arguments.save);
  if (job.compares()) return job.run_comparison(graph);

  const Result result = infer(graph, job.scheduler(graph), job.options(graph));
  job.record(result);
  return job.finish(report(result, job.format(), arguments.leave_one_out));
}

}  // namespace cavity::cli
