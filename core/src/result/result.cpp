#include "cavity/core/result.hpp"

namespace cavity {

Message Result::belief(VariableId variable) const {
  const VariableType& type = graph_.type(variable);
  return {*type.family, {beliefs_.data() + variable_offsets_[variable], type.parameter_count()}};
}

Message Result::on_edge(const std::vector<double>& messages, FactorId factor, std::size_t slot) const {
  const EdgeId edge = graph_.edge(factor, slot);
  const VariableType& type = graph_.type(graph_.variables(factor)[slot]);
  return {*type.family, {messages.data() + edge_offsets_[edge], type.parameter_count()}};
}

Message Result::site(FactorId factor, std::size_t slot) const { return on_edge(sites_, factor, slot); }
Message Result::cavity(FactorId factor, std::size_t slot) const { return on_edge(cavities_, factor, slot); }

Messages Result::cavities(FactorId factor) const {
  return {cavities_.data(),
          std::span(edge_offsets_).subspan(graph_.edge(factor), graph_.variables(factor).size() + 1)};
}

std::optional<double> Result::leave_one_out(FactorId factor) const {
  std::vector<double> centres;
  std::vector<std::size_t> offsets{0};
  double scale = 0;
  for (const VariableId variable : graph_.variables(factor)) {
    const Message centre = belief(variable);
    const Message input = cavity(factor, offsets.size() - 1);
    if (!centre.is_proper() || !input.is_proper()) return std::nullopt;
    scale += input.family().log_partition_about(input.parameters(), centre.parameters());
    centres.insert(centres.end(), centre.parameters().begin(), centre.parameters().end());
    offsets.push_back(centres.size());
  }
  const detail::FactorBase& model = graph_.factor(factor).model().whole();
  const auto state = model.make_state();
  if (state) state->reset(cavities(factor));
  const Messages beliefs(centres.data(), offsets);
  const auto value = state ? state->log_normaliser(beliefs) : model.log_normaliser(cavities(factor), beliefs);
  return value ? std::optional(*value - scale) : std::nullopt;
}

double Result::learned(Parameter parameter) const {
  if (parameter.id >= graph_.parameters().size())
    throw InvalidGraph("the parameter is not in this result's graph");
  return graph_.parameters()[parameter.id].value;
}

}  // namespace cavity
