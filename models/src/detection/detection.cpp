#include "cavity/models/detection.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/parallel_for.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/factors/detail/real_form.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/models/complex_linear_model.hpp"
#include "cavity/schedulers/schedulers.hpp"
#include "detection/lane_batch.hpp"

namespace cavity {
namespace {

void require_reception(const Reception& reception, const Constellation& constellation) {
  detail::require_complex_model("detect", "channel", reception.channel, "received", reception.received,
                                reception.noise);
  const Matrix& llr = reception.prior_llr;
  if (llr.size() == 0) return;
  if (llr.rows() != reception.channel.cols() || llr.cols() != constellation.bits()) {
    throw InvalidArgument(fmt::format("detect: prior_llr is {}x{}, but must be {}x{}: transmitters by bits",
                                      llr.rows(), llr.cols(), reception.channel.cols(),
                                      constellation.bits()));
  }
  detail::require("detect", "prior_llr", std::span(llr.data(), llr.size()), detail::Domain::not_nan);
}

Options engine_options(const Constellation& constellation, const DetectorOptions& options) {
  detail::require("detect", "sweeps", options.sweeps, detail::Domain::positive);
  detail::require("detect", "threads", options.threads, detail::Domain::non_negative);
  // A complex variance is that of two parts.
  const double widest =
      constellation.spacing() * constellation.spacing() / (constellation.axes() > 0 ? 4 : 2);
  const Stage annealed{
      .policy = Continuation{},
      .step = 0.5,
      .variance_floor = [widest](int sweep) { return std::ldexp(widest, -std::max(sweep - 3, 0)); },
      .fixed_sweeps = options.sweeps};
  Options run{.threads = 1, .stages = options.stages.empty() ? std::vector{annealed} : options.stages};
  for (const Stage& stage : run.stages) run.max_sweeps += stage.fixed_sweeps.value_or(0);
  return run;
}

/// A prior for each part of each symbol, or one for all.
template <class Prior, class Value>
Priors symbol_priors(const Reception& reception, const std::vector<Value>& alphabet,
                     detail::Demapper& demapper) {
  if (reception.prior_llr.size() == 0) return Prior{alphabet};
  std::vector<AnyFactor> priors;
  for (Eigen::Index symbol = 0; symbol < reception.channel.cols(); ++symbol) {
    for (int part = 0; part < demapper.parts(); ++part) {
      const auto weights = demapper.prior(reception.prior_llr, symbol, part);
      priors.emplace_back(Prior{alphabet, {weights.begin(), weights.end()}});
    }
  }
  return priors;
}

Graph detection_graph(const Reception& reception, const Constellation& constellation,
                      detail::Demapper& demapper) {
  if (constellation.axes() == 0) {
    return ComplexLinearModel(reception.channel, reception.received, reception.noise,
                              symbol_priors<ComplexDiscrete>(reception, constellation.points(), demapper))
        .graph();
  }
  Matrix matrix = detail::real_form(reception.channel);
  if (constellation.axes() == 1)
    matrix = matrix(Eigen::all, Eigen::seqN(0, reception.channel.cols(), 2)).eval();
  return LinearModel(std::move(matrix), detail::real_form(reception.received),
                     detail::real_form(reception.noise),
                     symbol_priors<Discrete>(reception, constellation.levels(), demapper))
      .graph();
}

Detection run_engine(const Reception& reception, const Constellation& constellation,
                     const Scheduler& scheduler, const Options& options, detail::Demapper& demapper) {
  Engine engine(detection_graph(reception, constellation, demapper), scheduler, options);
  Detection detection{.status = detail::run_once(engine)};
  for (FactorId prior = 0; prior < engine.graph().variable_count(); ++prior) {
    const Message cavity = engine.cavity(prior);
    detection.cavities.push_back(constellation.axes() > 0 ? cavity.as<Gaussian>()
                                                          : cavity.as<ComplexGaussian>().real());
    if (constellation.axes() == 1) detection.cavities.push_back(Gaussian::flat());
    if (constellation.axes() == 0) detection.cavities.push_back(cavity.as<ComplexGaussian>().imag());
  }
  return detection;
}

struct Worker {
  detail::Demapper demapper;
  std::optional<detail::LaneBatch> batch{};
};

}  // namespace

DetectorOptions DetectorOptions::classic(int sweeps) {
  if (sweeps < 2) detail::refuse("classic", "sweeps", sweeps, "at least 2");
  // Its last sweep only computes cavities, which the engine does at the end of any run.
  return {.max_log = true,
          .scheduler = Parallel{},
          .stages = {{.policy = Keep{},
                      .step = 0.1,
                      .variance_floor = [](int /*sweep*/) { return 1e-12; },
                      .fixed_sweeps = sweeps - 1}}};
}

Detection detect(const Reception& reception, const Constellation& constellation,
                 const DetectorOptions& options) {
  return std::move(detect(std::span(&reception, 1), constellation, options).front());
}

std::vector<Detection> detect(std::span<const Reception> batch, const Constellation& constellation,
                              const DetectorOptions& options) {
  std::vector<Detection> detections(batch.size());
  detect_each(
      0, batch.size(), [&](std::size_t index) { return batch[index]; },
      [&](std::size_t index, Detection&& detection) { detections[index] = std::move(detection); },
      constellation, options);
  return detections;
}

void detect_each(std::size_t first, std::size_t count, const std::function<Reception(std::size_t)>& get,
                 const std::function<void(std::size_t, Detection&&)>& put, const Constellation& constellation,
                 const DetectorOptions& options) {
  const Options run = engine_options(constellation, options);
  const Scheduler scheduler = options.scheduler.value_or(Sequential{});
  const bool is_default = !options.scheduler && options.stages.empty();
  const std::size_t lanes = detail::LaneBatch::lanes();
  const int threads = count > lanes ? detail::thread_count(options.threads) : 1;
  std::vector<std::unique_ptr<Worker>> workers(threads);
  detail::parallel_for((count + lanes - 1) / lanes, threads, 1, [&](std::size_t group, int thread) {
    if (!workers[thread])
      workers[thread] = std::make_unique<Worker>(Worker{{constellation, options.max_log}});
    auto& [demapper, batch] = *workers[thread];
    if (is_default && !batch) batch.emplace(constellation, run.stages.front());
    const std::size_t begin = first + group * lanes;
    const auto naming = [&](std::size_t index, const auto& work) {
      try {
        work();
      } catch (const InvalidArgument& error) {
        if (first + count == 1) throw;
        throw InvalidArgument(fmt::format("batch[{}]: {}", index, error.what()));
      }
    };

    std::vector<Reception> receptions;
    std::vector<const Reception*> alike;
    receptions.reserve(lanes);
    for (std::size_t index = begin; index < std::min(begin + lanes, first + count); ++index) {
      const Reception& reception = receptions.emplace_back(get(index));
      naming(index, [&] { require_reception(reception, constellation); });
      const ComplexMatrix& model = (alike.empty() ? reception : *alike.front()).channel;
      if (batch && batch->takes(reception) && model.rows() == reception.channel.rows() &&
          model.cols() == reception.channel.cols())
        alike.push_back(&reception);
    }
    std::vector<std::vector<Gaussian>> cavities(alike.size());
    if (!alike.empty()) batch->run(alike, demapper, cavities);
    for (std::size_t k = 0, lane = 0; k < receptions.size(); ++k) {
      Detection detection;
      if (lane < alike.size() && alike[lane] == &receptions[k])
        detection.cavities = std::move(cavities[lane++]);
      if (detection.cavities.empty())
        naming(begin + k, [&] {
          detection = run_engine(receptions[k], constellation, scheduler, run, workers[thread]->demapper);
        });
      demapper.demap(receptions[k].prior_llr, detection);
      put(begin + k, std::move(detection));
    }
  });
}

}  // namespace cavity
