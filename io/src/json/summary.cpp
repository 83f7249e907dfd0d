#include "json/summary.hpp"

#include <fmt/format.h>

#include "cavity/core/topology.hpp"
#include "json/rows.hpp"

namespace cavity::detail {

Json summary_json(const Result& result) {
  const Interventions& did = result.interventions;
  Json object{{"status", to_string(result.status)},
              {"reason", result.reason},
              {"warnings", result.warnings},
              {"exactness", to_string(result.exactness)},
              {"caveat", result.caveat.empty() ? Json() : Json(result.caveat)},
              {"blocks", Json::array()},
              {"sweeps", result.sweeps},
              {"updates", result.updates},
              {"residual", result.residual},
              {"log_evidence", result.log_evidence ? Json(*result.log_evidence) : Json()},
              {"policy", result.options.policy.name()},
              {"schedule", result.schedule},
              {"interventions",
               {{"skipped", did.skipped},
                {"rejected", did.rejected},
                {"constrained", did.constrained},
                {"shortened", did.shortened}}},
              {"negatives",
               {{"candidates", result.negatives.candidates},
                {"sites", result.negatives.sites},
                {"cavities", result.negatives.cavities}}},
              {"stages", Json::array()},
              {"stalled", Json::array()}};
  for (const BlockReport& block : result.blocks) {
    object["blocks"].push_back({{"kind", to_string(block.kind)},
                                {"variables", block.variables},
                                {"factors", block.factors},
                                {"flops", block.flops},
                                {"bytes", block.bytes}});
  }
  for (const StageReport& stage : result.stages) {
    object["stages"].push_back({{"policy", result.options.stages[stage.stage].policy.name()},
                                {"status", to_string(stage.status)},
                                {"sweeps", stage.sweeps},
                                {"step", stage.step},
                                {"kept", stage.kept}});
  }
  if (!result.stalled.empty()) {
    const Topology topology(result.graph());
    for (const EdgeId edge : result.stalled) {
      object["stalled"].push_back(
          {{"factor", topology.factor(edge)}, {"variable", result.graph().name(topology.variable(edge))}});
    }
  }
  for (std::uint32_t id = 0; id < result.graph().parameters().size(); ++id) {
    const ParameterInfo& parameter = result.graph().parameters()[id];
    if (result.graph().prior({id}) == nullptr)
      object["learned"].push_back({{"name", parameter.name}, {"value", parameter.value}});
  }
  for (const ParameterBelief& belief : result.parameters) {
    object["parameters"].push_back({{"name", belief.name},
                                    {"mean", belief.mean},
                                    {"variance", belief.variance},
                                    {"median", belief.median},
                                    {"lower", belief.lower},
                                    {"upper", belief.upper}});
  }
  if (const std::optional<Integration>& done = result.integration) {
    object["integration"] = {{"points", done->points},
                             {"effective_points", done->effective_points},
                             {"unconverged", done->unconverged},
                             {"unconverged_share", done->unconverged_share},
                             {"runs", done->runs},
                             {"modes", done->modes}};
  }
  return object;
}

std::string summary_text(const Json& result) {
  const auto status = result["status"].get<std::string>();
  const auto reason = result["reason"].get<std::string>();
  std::string text = result.contains("parameters")
                         ? "\nparameters, with 95% intervals:\n" + rows_as_table(result["parameters"])
                         : "";
  text += fmt::format("\nstatus: {}\n", reason.starts_with(status) ? reason : status + ", " + reason);
  const Json& caveat = result["caveat"];
  text += fmt::format("exactness: {}{}\n", result["exactness"].get<std::string>(),
                      caveat.is_string() ? ", as " + caveat.get<std::string>() : "");
  if (result["log_evidence"].is_number())
    text += fmt::format("log evidence: {:.10g}\n", result["log_evidence"].get<double>());
  for (const Json& parameter : result.value("learned", Json::array())) {
    text += fmt::format("learned {}: {:.6g}\n", parameter["name"].get<std::string>(),
                        parameter["value"].get<double>());
  }
  if (const Json refinement = result.value("refinement", Json()); refinement.is_object()) {
    text += refinement["declined"].is_string()
                ? fmt::format("refinement declined: {}\n", refinement["declined"].get<std::string>())
                : fmt::format("largest correction: {:.2g} standard deviations\n",
                              refinement["correction"].get<double>());
  }
  std::vector<std::string> counts;
  for (const auto& item : result["interventions"].items()) {
    if (item.value() != 0)
      counts.push_back(fmt::format("{} {}", item.value().get<std::size_t>(), item.key()));
  }
  if (!counts.empty()) text += fmt::format("interventions: {}\n", fmt::join(counts, ", "));
  return text;
}

}  // namespace cavity::detail
