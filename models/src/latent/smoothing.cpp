#include "cavity/models/smoothing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "cavity/core/detail/integrate.hpp"
#include "cavity/core/detail/joint_mixture.hpp"
#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/factors/detail/definiteness.hpp"
#include "cavity/factors/vectors.hpp"
#include "cavity/schedulers/infer.hpp"
#include "latent/observed.hpp"
#include "latent/spreads.hpp"
#include "summaries.hpp"

namespace cavity {
namespace {

constexpr std::string_view smoothing = "smoothing";

void require_space(const StateSpace& space, const Matrix& observations) {
  const Eigen::Index size = space.transition.rows();
  detail::require_finite(smoothing, "transition", space.transition);
  detail::require_size(smoothing, "a row of transition", space.transition.cols(), size, "as it has rows");
  detail::require_symmetric(smoothing, "process_noise", space.process_noise, size);
  detail::require_finite(smoothing, "observation", space.observation);
  detail::require_size(smoothing, "a row of observation", space.observation.cols(), size,
                       "one for each element of the state");
  if (observations.rows() == 0) throw InvalidArgument("smoothing: observations has no rows");
  detail::require_size(smoothing, "a row of observations", observations.cols(), space.observation.rows(),
                       "one for each row of observation");
}

/// How much a unit of noise in this element moves the signal, when it first does.
double reach_of(const StateSpace& space, const StateSpace::Unknown& unknown) {
  const Eigen::Index size = space.transition.rows();
  Vector state = Vector::Zero(size);
  for (const std::size_t element : unknown.elements) {
    if (std::cmp_greater_equal(element, size)) {
      detail::refuse(smoothing, "an element of " + unknown.name, static_cast<double>(element),
                     fmt::format("below {}", size));
    }
    const auto k = static_cast<Eigen::Index>(element);
    if ((space.process_noise.col(k).array() != 0).count() > (space.process_noise(k, k) != 0 ? 1 : 0)) {
      throw InvalidArgument(fmt::format(
          "smoothing: the variance {} is unknown, so process_noise must not correlate element {} with others",
          unknown.name, element));
    }
    state[k] = 1;
  }
  for (Eigen::Index step = 0; step < size; ++step, state = Vector(space.transition * state)) {
    if (const double reach = (space.observation * state).cwiseAbs().maxCoeff(); reach > 0) return reach;
  }
  throw InvalidArgument(fmt::format(
      "smoothing: the variance {} is unknown, but it never reaches the observations", unknown.name));
}

/// After a diffuse start every cavity is flat, and a label has no moments under that. So such a factor begins
/// at the site that a unit cavity would give it.
void start_labels(Engine& engine) {
  const Graph& graph = engine.graph();
  const Gaussian unit{1, 0};
  for (FactorId id = 0; id < graph.factor_count(); ++id) {
    if (!graph.factor(id).is_scalar() || !engine.site(id).is_flat()) continue;
    const std::optional<Tilted> tilted = graph.factor(id).tilted(unit);
    if (!tilted) continue;
    const Gaussian site = tilted->belief() / unit;
    if (!site.is_proper()) continue;
    const std::array parameters{site.precision, site.precision_mean};
    engine.set_start(id, graph.variables(id).front(), Message(family_info<Gaussian>, parameters));
  }
}

Result run_as_written(const SmoothingModel& model, const Scheduler& scheduler, Options options) {
  if (detail::has_integral(model.graph(), scheduler, options))
    return infer(model.graph(), scheduler, options);
  Engine engine(model.graph(), scheduler, options);
  if (!model.space().start) start_labels(engine);
  if (detail::run_once(engine) != Status::blocked || model.space().start || !options.policy.is_auto() ||
      options.step || !options.stages.empty())
    return engine.result();
  // Whole steps can flatten every site at once, and then nothing holds a diffuse chain. Half steps cannot.
  options.step = 0.5;
  options.damping = options.damping.value_or(Damping::natural);
  Result second = run_as_written(model, scheduler, options);
  if (second.status == Status::blocked) return engine.result();
  second.warnings.emplace_back(
      "a run with whole steps was blocked, so this answer is that of a second one with half steps");
  return second;
}

/// Though a chain has no cycle, it is joined: messages along it lose the directions in which a state is
/// nearly known, or not known at all.
Result run_chain(const SmoothingModel& model, const Scheduler& scheduler, const Options& options) {
  const auto previews = [](const Stage& stage) { return stage.policy.needs().previews; };
  if (options.structure == Structure::joined) return infer(model.graph(), scheduler, options);
  if (options.structure == Structure::as_written || detail::is_named(scheduler) ||
      model.states().size() == 1 || std::ranges::any_of(default_stages(model.graph(), options), previews))
    return run_as_written(model, scheduler, options);
  Options joining = options;
  joining.structure = Structure::joined;
  Result joined = infer(model.graph(), scheduler, joining);
  // Messages on one number can hold a noise that is too slight for a block's digits. Those on vectors cannot.
  if (joined.status != Status::blocked || model.space().transition.rows() > 1) return joined;
  Result written = run_as_written(model, scheduler, options);
  if (!succeeded(written.status) || !written.log_evidence) return joined;
  written.warnings.push_back("the chain could not be joined, and ran as written: " + joined.reason);
  return written;
}

JointBelief moments_of(const Result& at, Variable<VectorGaussian> state) {
  const VectorGaussian belief = at.belief(state);
  if (!belief.is_proper() || (!at.blocks.empty() && at.status == Status::blocked)) {
    const Vector blank =
        Vector::Constant(static_cast<Eigen::Index>(at.graph().type(state.id).shape), detail::undefined);
    return {blank, blank.replicate(1, blank.size())};
  }
  // A block can give a singular covariance, which a belief cannot hold.
  return at.blocks.empty() ? JointBelief{belief.mean(), belief.covariance()} : at.joint({state});
}

}  // namespace

StateSpace StateSpace::local_level(double variance) {
  detail::require("local_level", "variance", variance, detail::Domain::non_negative);
  return {Matrix{{1.0}}, Matrix{{variance}}, Matrix{{1.0}}};
}

StateSpace StateSpace::local_trend(double level_variance, double slope_variance) {
  detail::require("local_trend", "level_variance", level_variance, detail::Domain::non_negative);
  detail::require("local_trend", "slope_variance", slope_variance, detail::Domain::non_negative);
  return {Matrix{{1, 1}, {0, 1}}, Matrix{{level_variance, 0}, {0, slope_variance}}, Matrix{{1, 0}}};
}

SmoothingModel::SmoothingModel(const StateSpace& space, const Matrix& observations, Likelihood likelihood)
    : space_(space), likelihood_(detail::settled(smoothing, std::move(likelihood), observations)) {
  require_space(space, observations);
  detail::require_memory(
      smoothing, "the chain",
      static_cast<double>(observations.rows()) * (1000 + 400 * static_cast<double>(space.transition.size())));
  if (likelihood_.with_noise)
    noise_ = detail::add_spread(graph(), "noise", detail::deviation_of(smoothing, observations));
  Matrix noise = detail::without_rounding(space.process_noise);
  std::vector<std::pair<Parameter, std::size_t>> spreads;
  for (const StateSpace::Unknown& unknown : space.unknown) {
    const double scale =
        detail::latent_scale(smoothing, observations, likelihood_) / reach_of(space, unknown);
    const Parameter spread = detail::add_spread(graph(), "sd(" + unknown.name + ')', scale);
    for (const std::size_t element : unknown.elements) {
      const auto k = static_cast<Eigen::Index>(element);
      noise.row(k).setZero();
      noise.col(k).setZero();
      noise(k, k) = std::pow(graph().parameters()[spread.id].value, 2);
      spreads.emplace_back(spread, element * (noise.cols() + 1));
    }
  }
  const AnyFactor step = LinearMap{.matrix = space.transition, .noise_covariance = std::move(noise)};
  std::vector<AnyFactor> readings;
  for (const auto row : space.observation.rowwise()) readings.emplace_back(InnerProduct{row.transpose()});
  for (Eigen::Index t = 0; t < observations.rows(); ++t) {
    const auto state =
        graph().add_variable<VectorGaussian>(fmt::format("state{}", t + 1), space.transition.rows());
    if (t > 0) {
      const FactorId id = graph().add_factor(step, std::array{states_.back().id, state.id});
      for (const auto& [spread, entry] : spreads) graph().bind(id, "noise_covariance", spread, {entry, 2});
    }
    if (t == 0 && space.start)
      graph().add_factor(VectorGaussianPrior{space.start->mean, space.start->covariance}, state);
    states_.push_back(state);
    for (Eigen::Index k = 0; k < observations.cols(); ++k) {
      if (std::isnan(observations(t, k))) continue;
      const auto signal = graph().add_variable<Gaussian>(fmt::format("signal{}_{}", t + 1, k + 1));
      graph().add_factor(readings[k], std::array{state.id, signal.id});
      const auto place = [&] { return fmt::format("observations({}, {})", t, k); };
      const FactorId id = graph().add_factor(
          detail::factor_for(smoothing, likelihood_, observations(t, k), place), std::array{signal.id});
      if (noise_) detail::bind_noise(graph(), id, *noise_);
    }
  }
}

Smoothing smooth(const SmoothingModel& model, const Options& options) {
  return smooth(model, detail::unnamed_scheduler(model.graph()), options);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): every preset takes its scheduler by value.
Smoothing smooth(const SmoothingModel& model, Scheduler scheduler, const Options& options) {
  const Matrix& readings = model.space().observation;
  const auto steps = std::ssize(model.states());
  Smoothing done{run_chain(model, scheduler, options), Matrix(steps, readings.cols())};
  std::vector<detail::JointMixture> states(steps);
  std::vector<detail::PredictionMixture> signals(readings.rows());
  done.for_each_point([&](const Result& at, double weight) {
    Matrix means(steps, readings.rows());
    Matrix variances = means;
    for (Eigen::Index t = 0; t < steps; ++t) {
      const JointBelief state = moments_of(at, model.states()[t]);
      states[t].add(state, weight);
      means.row(t) = readings.lazyProduct(state.mean).transpose();
      variances.row(t) =
          readings.lazyProduct(state.covariance).cwiseProduct(readings).rowwise().sum().transpose();
    }
    const Likelihood likelihood = detail::likelihood_at(at, model.likelihood(), model.noise());
    for (Eigen::Index k = 0; k < readings.rows(); ++k)
      signals[k].add(detail::predict_observations(likelihood, means.col(k), variances.col(k)), weight);
  });
  for (Eigen::Index t = 0; t < steps; ++t) {
    JointBelief state = states[t].take();
    done.mean.row(t) = state.mean.transpose();
    done.covariance.push_back(std::move(state.covariance));
  }
  for (const detail::PredictionMixture& signal : signals) done.signals.push_back(signal.mixed());
  return done;
}

}  // namespace cavity
