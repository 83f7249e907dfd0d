#include "cavity/core/result.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/joining.hpp"
#include "plan/discrete/block.hpp"
#include "plan/gaussian/block.hpp"
#include "result/points.hpp"
#include "result/queries.hpp"

namespace cavity {
namespace {

template <class Kind, class Question>
auto ask(detail::Queries* queries, const Result& result, std::string_view where, const Variables& variables,
         const Question& question) {
  std::optional<BlockKind> kind;
  if (std::same_as<Kind, detail::GaussianBlock>) kind = BlockKind::gaussian;
  if (std::same_as<Kind, detail::DiscreteBlock>) kind = BlockKind::discrete;
  if (queries == nullptr) throw InvalidArgument(fmt::format("{}: the result is not that of a run", where));
  std::invoke_result_t<Question, Kind&> answer;
  queries->ask(result, where, variables.ids, kind,
               [&](detail::JoinedBlock& block) { answer = question(static_cast<Kind&>(block)); });
  return answer;
}

}  // namespace

bool Result::is_joined(FactorId factor) const { return queries_ && queries_->is_joined(factor); }

JointBelief Result::joint(const Variables& variables) const {
  if (points_) return points_->mix([&](const Result& at) { return at.joint(variables); });
  return ask<detail::GaussianBlock>(queries_.get(), *this, "joint", variables,
                                    [&](auto& block) { return block.joint(variables.ids); });
}

Gaussian Result::sum(const Variables& variables, std::span<const double> weights) const {
  const auto of_point = [&](const Result& at) {
    return ask<detail::GaussianBlock>(at.queries_.get(), at, "sum", variables,
                                      [&](auto& block) { return block.sum(variables.ids, weights); });
  };
  const JointBelief belief = points_ ? points_->mix(of_point) : of_point(*this);
  return Gaussian::from_moments(belief.mean[0],
                                std::max(belief.covariance(0, 0), detail::least_variance(belief.mean[0])));
}

std::vector<double> Result::probabilities(const Variables& variables) const {
  if (points_) {
    std::vector<double> mixed;
    for_each_point([&](const Result& at, double weight) {
      const std::vector<double> own = at.probabilities(variables);
      mixed.resize(own.size());
      for (std::size_t k = 0; k < own.size(); ++k) mixed[k] += weight * own[k];
    });
    return mixed;
  }
  std::vector<VariableId> sorted = variables.ids;
  std::ranges::sort(sorted);
  if (const auto repeat = std::ranges::adjacent_find(sorted); repeat != sorted.end())
    throw InvalidArgument(fmt::format("probabilities: variable {} is repeated", graph_.name(*repeat)));
  return ask<detail::DiscreteBlock>(queries_.get(), *this, "probabilities", variables,
                                    [&](auto& block) { return block.probabilities(variables.ids); });
}

std::vector<std::size_t> Result::most_probable(const Variables& variables) const {
  if (points_)
    throw InvalidArgument("most_probable: it cannot be found under parameters that are integrated out");
  return ask<detail::DiscreteBlock>(queries_.get(), *this, "most_probable", variables,
                                    [&](auto& block) { return block.most_probable(variables.ids); });
}

Matrix Result::draw(const Variables& variables, std::size_t count, std::uint64_t seed) const {
  if (points_) return points_->draw(variables, count, seed);
  return ask<detail::JoinedBlock>(queries_.get(), *this, "draw", variables,
                                  [&](auto& block) { return block.draw(variables.ids, count, seed); });
}

Matrix Result::draw_parameters(std::size_t count, std::uint64_t seed) const {
  return points_ ? points_->draw_parameters(*this, count, seed) : Matrix(count, 0);
}

void Result::for_each_point(detail::FunctionRef<void(const Result&, double weight)> use) const {
  points_ ? points_->for_each(use) : use(*this, 1);
}

Matrix Result::expectations(std::span<const AnyFactor> factors,
                            std::span<const std::vector<VariableId>> rows) const {
  Matrix means = Matrix::Zero(std::ssize(rows), std::ssize(factors));
  for_each_point([&](const Result& at, double weight) {
    for (Eigen::Index i = 0; i < means.rows(); ++i) {
      detail::check_interruption();
      const JointBelief belief = at.joint(rows[i]);
      const std::vector<VariableType> types(belief.mean.size(), {&family_info<Gaussian>});
      for (Eigen::Index j = 0; j < means.cols(); ++j) {
        const detail::FactorBase& factor = factors[j].model();
        if (factor.joining(false) != detail::Joining::jointly || factor.traits().defines_last)
          throw InvalidArgument(
              fmt::format("expectations: a {} factor has no tilted_jointly()", factor.name()));
        factor.check(types);
        if (const auto tilted = detail::tilted_jointly(factor, belief))
          means(i, j) += weight * std::exp(tilted->log_normaliser);
      }
    }
  });
  return means;
}

Bounds Result::interval(Variables::Id variable, double level) const {
  const Message own = belief(variable.id);
  const Bounds bounds = detail::central_interval(own, level);
  return points_ && own.is<Gaussian>() ? points_->interval(*this, variable.id, level) : bounds;
}

double ParameterBelief::quantile(double probability) const {
  detail::require("quantile", "probability", probability, detail::Domain::probability);
  const auto above =
      std::upper_bound(cumulative.begin() + 1, cumulative.end() - 1, probability) - cumulative.begin();
  const double share = (probability - cumulative[above - 1]) / (cumulative[above] - cumulative[above - 1]);
  return std::lerp(values[above - 1], values[above], std::clamp(share, 0.0, 1.0));
}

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
  if (points_) return points_->leave_one_out(*this, factor);
  if (queries_ && queries_->hides_cavity(*this, factor)) return queries_->leave_one_out(*this, factor);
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
