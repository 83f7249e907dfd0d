#include "cavity/core/detail/integrate.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/core/detail/mixer.hpp"
#include "families/arithmetic.hpp"
#include "integration/marginal.hpp"
#include "integration/precisions.hpp"
#include "result/points.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t most_parameters = 10;
constexpr std::size_t most_precisions = 6;

/// The share of the posterior that may rest on runs which did not converge.
constexpr double most_doubt = 0.01;

std::size_t count_priors(const Graph& graph) {
  std::size_t count = 0;
  for (std::uint32_t id = 0; id < graph.parameters().size(); ++id)
    count += graph.prior({id}) != nullptr ? 1 : 0;
  return count;
}

std::vector<Precision> precisions_to_integrate(const Graph& graph, const Scheduler& scheduler,
                                               const Options& options) {
  if (options.structure == Structure::as_written ||
      (options.structure == Structure::automatic && is_named(scheduler)))
    return {};
  std::vector<Precision> precisions = find_precisions(graph);
  if (precisions.size() > most_precisions || precisions.size() + count_priors(graph) > most_parameters)
    return {};
  return precisions;
}

}  // namespace

/// p(x | y) = ∫ p(x | θ, y)·p(θ | y) dθ, where p(θ | y) is the prior times EP's evidence. It only sets the
/// parameters, has engines run, and reads them.
class Integrator {
 public:
  Integrator(const Graph& graph, const Scheduler& scheduler, const Options& options)
      : written_(graph),
        precisions_(precisions_to_integrate(graph, scheduler, options)),
        graph_(with_parameters_for(graph, precisions_)),
        scheduler_(scheduler),
        options_(options),
        runs_(graph_, axes_of(graph_), scheduler, options) {}

  Result run(const std::function<void(Engine&, double weight)>& visit) {
    std::vector<Mode> modes;
    try {
      modes = find_modes(runs_);
      if (modes.empty() || !modes.front().settled) return unfinished(modes, Status::blocked);
      Mixer mixer(graph_, graph_.variable_count());
      Points::Page page;
      const Rule rule = find_rule(runs_, modes, [&](Engine& engine, std::size_t index, double weight) {
        const auto belief = [&](VariableId id) { return engine.belief(id); };
        mixer.add(belief, weight);
        page.resize(std::max(page.size(), index + 1));
        page[index] = Points::page_of(graph_, 0, belief);
        if (visit) visit(engine, weight);
      });
      if (!(rule.total() > 0 && std::isfinite(rule.total()))) return unfinished(modes, Status::blocked);
      Result result = result_at(modes.front().place, &modes.front().messages, options_.max_sweeps);
      if (result.status == Status::stopped) throw Stopped();
      judge(rule, modes.size(), result);
      mix(rule, mixer, result);
      warn_of_tails(rule, page, result);
      keep_points(rule, std::move(modes.front().messages), std::move(page), result);
      return as_written(std::move(result));
    } catch (const Stopped&) {
      return unfinished(modes, Status::stopped);
    }
  }

 private:
  /// A run to the whole tolerance. Only this one is shown update by update.
  Result result_at(const Vector& place, const Mover::Place* from, int max_sweeps) {
    Options options = options_;
    options.max_sweeps = max_sweeps;
    if (options.on_update) {
      options.on_update = [&](const UpdateEvent& event) {
        UpdateEvent renumbered = event;
        renumbered.edge = written_edge(event.factor, event.edge);
        options_.on_update(renumbered);
      };
    }
    Engine engine = runs_.engine_at(place, from, options);
    run_once(engine);
    Result result = engine.result();
    result.options.max_sweeps = options_.max_sweeps;
    result.sweeps += runs_.sweeps();
    result.updates += runs_.updates();
    return result;
  }

  EdgeId written_edge(FactorId factor, EdgeId edge) const {
    return written_.edge(factor, edge - graph_.edge(factor));
  }

  std::string values_at(const Vector& place) const {
    std::vector<std::string> parts;
    for (Eigen::Index j = 0; j < place.size(); ++j)
      parts.push_back(fmt::format("{} = {:.3g}", runs_.axes()[j].name(), runs_.values(place)[j]));
    return fmt::to_string(fmt::join(parts, ", "));
  }

  /// The run at the best place that was found, which says that it is no integral.
  Result unfinished(const std::vector<Mode>& modes, Status status) {
    const auto start_at = [&](Eigen::Index j) { return runs_.axes()[j].start(); };
    const Vector place =
        modes.empty() ? Vector(Vector::NullaryExpr(runs_.size(), start_at)) : modes.front().place;
    Result result = result_at(place, modes.empty() ? nullptr : &modes.front().messages,
                              status == Status::stopped ? 0 : options_.max_sweeps);
    if (status == Status::stopped) {
      result.reason = fmt::format(
          "stopped before the parameters were integrated out; these beliefs are at {}", values_at(place));
    } else if (modes.empty()) {
      result.reason =
          fmt::format("no evidence was found to integrate; at {}, {}", values_at(place), result.reason);
    } else {
      result.reason = fmt::format(
          "the parameters' posterior has no peak that could be found, and may be improper: it still "
          "rose, or the runs failed, at {}; bounds or priors that keep them from there would help",
          values_at(place));
    }
    result.status = status;
    result.log_evidence.reset();
    return as_written(std::move(result));
  }

  void judge(const Rule& rule, std::size_t modes, Result& result) const {
    const Integration& done = result.integration.emplace(
        Integration{rule.points.size(), rule.effective_points(),
                    static_cast<std::size_t>(std::ranges::count(rule.points, false, &Point::converged)),
                    std::min(1.0, rule.doubtful_weight / rule.total()), runs_.count(), modes});
    result.log_evidence = rule.log_scale + std::log(rule.total());
    if (!rule.fault.empty()) {
      result.status = Status::max_sweeps;
      result.reason = fmt::format(
          "the parameters' posterior was not captured: {}; narrower priors, or a sampler, would help",
          rule.fault);
    } else if (done.unconverged_share > most_doubt) {
      result.reason = fmt::format(
          "the runs did not converge at {} of {} values of the parameters, which hold about {:.0f}% "
          "of their posterior; at the best, {}",
          done.unconverged, done.points, 100 * done.unconverged_share, result.reason);
      if (succeeded(result.status)) result.status = Status::max_sweeps;
    } else if (succeeded(result.status)) {
      result.reason = fmt::format(
          "{} at {} of {} values of the parameters{}{}", to_string(result.status),
          done.points - done.unconverged, done.points, modes > 1 ? fmt::format(" about {} modes", modes) : "",
          rule.steps.size() > 0 ? "" : fmt::format(", which count as {:.0f}", done.effective_points));
    }
  }

  void mix(const Rule& rule, const Mixer& mixer, Result& result) const {
    for (Eigen::Index j = 0; j < runs_.size(); ++j)
      result.parameters.push_back(marginal_of(rule, runs_.axes()[j], j));
    std::optional<VariableId> unmixed;
    for (VariableId id = 0; id < graph_.variable_count(); ++id) {
      if (!mixer.write(id, belief_in(result, id)) && !unmixed) unmixed = id;
    }
    if (unmixed) {
      result.warnings.push_back(
          fmt::format("beliefs of the {} family, such as that of {}, are those of the best point, and are "
                      "not mixed over the parameters",
                      graph_.type(*unmixed).family->name, graph_.name(*unmixed)));
    }
    const auto beliefs = std::span(result.parameters).last(precisions_.size());
    for (std::size_t k = 0; k < beliefs.size(); ++k)
      store(Gamma::from_moments(beliefs[k].mean, beliefs[k].variance),
            belief_in(result, precisions_[k].variable));
  }

  void warn_of_tails(const Rule& rule, const Points::Page& page, Result& result) const {
    const double depth = 5 + static_cast<double>(runs_.size());
    // A grid follows a parameter's own tail twice as far.
    const double own_depth = rule.steps.size() > 0 ? 2 * depth : depth;
    std::vector<std::string> names;
    for (Eigen::Index j = 0; j < runs_.size(); ++j) {
      const Axis& axis = runs_.axes()[j];
      if (rests_on_tail(rule, own_depth,
                        [&](std::size_t k) { return std::pair(axis.value(rule.points[k].place[j]), 0.0); }))
        names.push_back(axis.name());
    }
    for (VariableId id = 0; id < std::min<std::size_t>(Points::page_size, graph_.variable_count()); ++id) {
      const auto moments = [&](std::size_t k) {
        return std::pair(page[k][id].mean(), page[k][id].variance());
      };
      if (*graph_.type(id).family == family_info<Gaussian> && rests_on_tail(rule, depth, moments))
        names.push_back(graph_.name(id));
    }
    if (names.empty()) return;
    result.warnings.push_back(
        fmt::format("the variance of {}{} rests on the parameters' far tail, and may be larger or infinite; "
                    "intervals do not",
                    names.front(), names.size() > 1 ? fmt::format(" and {} more", names.size() - 1) : ""));
  }

  static MutableParameters belief_in(Result& result, VariableId id) {
    return {&result.beliefs_[result.variable_offsets_[id]], result.graph().type(id).parameter_count()};
  }

  void keep_points(const Rule& rule, Mover::Place messages, Points::Page page, Result& result) const {
    Matrix values(rule.points.size(), runs_.size());
    std::vector<double> weights;
    const double total = rule.total();
    for (std::size_t k = 0; k < rule.points.size(); ++k) {
      values.row(static_cast<Eigen::Index>(k)) = runs_.values(rule.points[k].place).transpose();
      weights.push_back(rule.weights[k] / total);
    }
    Options quiet = options_;
    quiet.on_sweep = nullptr;
    quiet.on_update = nullptr;
    quiet.threads = 1;
    auto rerun = [graph = graph_, axes = runs_.axes(), scheduler = scheduler_, quiet, all = rule.points,
                  from = std::move(messages)](std::span<const std::size_t> chosen, Points::Use use) {
      std::vector<Point> points;
      for (const std::size_t index : chosen) points.push_back(all[index]);
      Runs(graph, axes, scheduler, quiet)
          .run(points, points.size(), &from,
               [&](Engine& engine, std::size_t k) { use(engine.result(), chosen[k]); });
      if (!std::ranges::all_of(points, &Point::has_weight))
        throw ImproperMessage("a point of the integral has no evidence when it is run again");
    };
    result.points_ =
        std::make_shared<Points>(std::move(values), std::move(weights), std::move(page), std::move(rerun));
  }

  /// Gives the precisions their edges back, with flat sites.
  Result as_written(Result result) const {
    if (precisions_.empty()) return result;
    Result whole = result;
    whole.graph_ = written_;
    std::vector<double> values;
    for (std::uint32_t id = 0; id < written_.parameters().size(); ++id)
      values.push_back(result.learned({id}));
    whole.graph_.set_values(values);
    whole.edge_offsets_.assign(1, 0);
    whole.sites_.clear();
    whole.cavities_.clear();
    for (FactorId id = 0; id < written_.factor_count(); ++id) {
      const auto variables = written_.variables(id);
      for (std::size_t slot = 0; slot < variables.size(); ++slot) {
        const bool has_run = slot < graph_.variables(id).size();
        std::ranges::copy((has_run ? result.cavity(id, slot) : result.belief(variables[slot])).parameters(),
                          std::back_inserter(whole.cavities_));
        if (has_run) std::ranges::copy(result.site(id, slot).parameters(), std::back_inserter(whole.sites_));
        whole.sites_.resize(whole.cavities_.size());
        whole.edge_offsets_.push_back(whole.sites_.size());
      }
    }
    const Topology topology(graph_);
    for (EdgeId& edge : whole.stalled) edge = written_edge(topology.factor(edge), edge);
    return whole;
  }

  const Graph& written_;
  std::vector<Precision> precisions_;
  Graph graph_;
  const Scheduler& scheduler_;
  const Options& options_;
  Runs runs_;
};

bool has_integral(const Graph& graph, const Scheduler& scheduler, const Options& options) {
  return count_priors(graph) > 0 || !precisions_to_integrate(graph, scheduler, options).empty();
}

Result integrate(const Graph& graph, const Scheduler& scheduler, const Options& options,
                 const std::function<void(Engine&, double weight)>& visit) {
  if (!has_integral(graph, scheduler, options)) {
    Engine engine(graph, scheduler, options);
    run_once(engine);
    if (visit) visit(engine, 1);
    return engine.result();
  }
  options.validate();
  if (count_priors(graph) > most_parameters) {
    throw InvalidArgument(
        fmt::format("{} parameters have priors, but at most {} can be integrated out. Take the priors off "
                    "those that the data settle, so that EM learns them; share one among several factors; "
                    "or use a sampler",
                    count_priors(graph), most_parameters));
  }
  return Integrator(graph, scheduler, options).run(visit);
}

}  // namespace cavity::detail
