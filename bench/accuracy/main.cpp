// Measures the accuracy figures of docs/studies.md and docs/accuracy.md. Arguments pick parts by name.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include "cavity/cavity.hpp"
#include "cavity/studies/state_evolution.hpp"
#include "cavity/studies/study.hpp"
#include "support/sparse.hpp"

namespace {

using namespace cavity;

/// Not used in any tuning.
constexpr std::uint64_t seed = 2027;

StudyResult run(Study study, std::size_t instances, const std::vector<std::string_view>& methods) {
  study.seed = seed;
  study.instances = instances;
  for (const auto name : methods) study.methods.push_back(method_named(name));
  return run_study(study);
}

/// Instance by instance, in dB against the signal.
std::vector<double> losses(const StudyPoint& point, const StudyPoint& reference) {
  std::vector<double> all(point.trials.size());
  for (std::size_t k = 0; k < all.size(); ++k)
    all[k] = 10 * std::log10(point.trials[k].signal_error / reference.trials[k].signal_error);
  return all;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

void gains() {
  for (Study study : {sparse_study(), bpsk_study()}) {
    const bool bpsk = study.name == "bpsk";
    if (bpsk) study.snrs = {0, 5, 10, 15};
    const StudyResult result = run(study, 2500, {"persistent-strict", "continuation", "auto", "refined"});
    const auto gain = [&](std::string_view method, std::size_t count) {
      double total = 0;
      for (const double snr : std::span(study.snrs).first(count)) {
        const auto level = [&](std::string_view name) {
          return std::max(result.at(name, snr).nmse_db.value().value, bpsk ? -40.0 : -400.0);
        };
        total += std::min(level("persistent-strict"), level("continuation")) - level(method);
      }
      return total / static_cast<double>(count);
    };
    fmt::print(
        "{}: over the better of persistent-strict and continuation, auto gains {:.2f} dB and refined {:.2f} "
        "dB\n",
        study.name, gain("auto", study.snrs.size()), gain("refined", bpsk ? 2 : study.snrs.size()));
  }
}

void growth() {
  const auto show = [](Study study, std::size_t instances) {
    const StudyResult result = run(study, instances, {"auto", "refined"});
    const StudyPoint& plain = result.points[0];
    const StudyPoint& refined = result.points[1];
    fmt::print(
        "{} N = {:3}: refined gains {} dB against the posterior mean, {:5.2f} dB against the signal; "
        "declined {:.1f}%\n",
        study.name, study.columns,
        plain.nmse_db ? fmt::format("{:4.1f}", plain.nmse_db->value - refined.nmse_db.value().value) : "   -",
        plain.signal_nmse_db.value - refined.signal_nmse_db.value, 100 - 100 * refined.converged.value);
  };
  for (const int size : {4, 8, 12, 16, 32, 64, 128}) {
    const std::size_t instances = size < 16 || size == 32 ? 1000 : 300;
    show({.name = "bpsk", .rows = 2 * size, .columns = size, .priors = bpsk_study().priors, .snrs = {2}},
         instances);
    show({.name = "spike-slab",
          .rows = size / 2,
          .columns = size,
          .priors = {SpikeSlab{.density = 0.2}},
          .snrs = {10}},
         instances);
  }
}

void learning() {
  const StudyResult result = run({.rows = 500, .columns = 1000, .priors = {SpikeSlab{}}, .snrs = {30}}, 20,
                                 {"oracle", "auto", "learned"});
  fmt::print(
      "500x1000: told both loses {:.2f} dB to the oracle in {:.0f} sweeps; told neither loses {:.2f} dB more "
      "in {:.0f}, and {:.0f}% converge\n",
      median(losses(result.points[1], result.points[0])), result.points[1].sweeps.value,
      median(losses(result.points[2], result.points[1])), result.points[2].sweeps.value,
      100 * result.points[2].converged.value);
}

void conditioning() {
  const Study study{.rows = 100,
                    .columns = 200,
                    .ensemble = {.kind = Ensemble::Kind::conditioned, .condition = 1e4},
                    .priors = {SpikeSlab{}},
                    .snrs = {40}};
  const StudyResult result = run(study, 200, {"oracle", "auto"});
  const std::vector<double> lost = losses(result.points[1], result.points[0]);
  // What a user can see: the status, and whether another order of updates gives the same means.
  Study seeded = study;
  seeded.seed = seed;
  int failed = 0;
  int failed_unconverged = 0;
  int failed_flagged = 0;
  int sound_flagged = 0;
  for (std::size_t k = 0; k < lost.size(); ++k) {
    const Instance instance = draw_instance(seeded, k, 40);
    const LinearModel model(instance.matrix, instance.observations, instance.noise_variance, study.priors);
    const LinearSolution first = solve(model);
    const bool converged = first.status == Status::converged;
    const bool flagged = !converged || Reference(first).distance(solve(model, Random{})) > 1;
    (lost[k] > 15 ? failed_flagged : sound_flagged) += flagged ? 1 : 0;
    failed += lost[k] > 15 ? 1 : 0;
    failed_unconverged += lost[k] > 15 && !converged ? 1 : 0;
  }
  fmt::print(
      "condition 1e4: median loss {:.2f} dB. {} of 200 lose over 15 dB, of which {} did not converge. That, "
      "or a distance "
      "over 1 from the random schedule, flags {} of them and {} of the rest\n",
      median(lost), failed, failed_unconverged, failed_flagged, sound_flagged);
}

void coverage() {
  for (const AnyFactor& prior :
       std::vector<AnyFactor>{Laplace{}, GaussianPrior{}, StudentT{}, Exponential{}, Uniform{-1, 1},
                              Mixture{{0.9, 0.1}, {0, 0}, {0.01, 1}}, SpikeSlab{}, Discrete{{-1, 1}}}) {
    const StudyPoint point =
        run({.rows = 100, .columns = 200, .priors = {prior}, .snrs = {20}}, 200, {"auto"}).points[0];
    fmt::print("{:<12} 90% intervals cover {:.1f}%, with mean width {:.3g}; {:.1f}% converge\n", prior.name(),
               100 * point.coverage.value, point.width.value, 100 * point.converged.value);
  }
}

/// Data sets from the prior of a random-intercept logistic model: 12 groups of 10 rows, with one feature.
void calibration() {
  constexpr int sets = 200;
  constexpr int groups = 12;
  constexpr int rows = 10 * groups;
  const MixedOptions options{.priors = {{"intercept", GaussianPrior{}},
                                        {"coefficients", GaussianPrior{}},
                                        {"spreads", GaussianPrior{}}}};
  support::Draws draws(seed);
  int converged = 0;
  std::array<int, 3> covered{};
  for (int set = 0; set < sets; ++set) {
    const double spread = std::abs(draws.normal());
    const Vector fixed = draws.vector(2);
    const Vector effects = draws.vector(groups, spread);
    MixedDesign design{draws.matrix(rows, 1), {}, {{"group", {}}}};
    Vector labels(rows);
    for (int row = 0; row < rows; ++row) {
      design.terms[0].labels.push_back(std::to_string(row % groups));
      const double latent = fixed[0] + fixed[1] * design.features(row, 0) + effects[row % groups];
      labels[row] = draws.uniform() * (1 + std::exp(-latent)) < 1 ? 1 : 0;
    }
    const MixedFit done = fit(MixedModel(design, labels, Likelihood::logistic(), options));
    converged += done.status == Status::converged ? 1 : 0;
    const auto covers = [](const Bounds& bounds, double truth) {
      return bounds.lower < truth && truth < bounds.upper ? 1 : 0;
    };
    for (int k = 0; k < 2; ++k)
      covered[0] += covers(done.interval(done.model().fixed_effects()[k], 0.9), fixed[k]);
    for (int k = 0; k < groups; ++k)
      covered[1] += covers(done.interval(done.model().terms()[0].effects[k], 0.9), effects[k]);
    covered[2] +=
        covers({done.parameters.at(0).quantile(0.05), done.parameters.at(0).quantile(0.95)}, spread);
  }
  fmt::print(
      "{} of {} mixed models converge. 90% intervals cover {:.1f}% of the fixed effects, {:.1f}% of the "
      "groups' "
      "effects and {:.1f}% of the spreads\n",
      converged, sets, 50.0 * covered[0] / sets, 100.0 * covered[1] / (groups * sets),
      100.0 * covered[2] / sets);
}

void detection() {
  struct Link {
    int rows;
    int columns;
    int order;
    std::vector<double> snrs;
    double correlation = 0;
  };
  for (const Link& link : {Link{16, 16, 16, {16, 18, 20, 22, 24}},
                           {8, 8, 64, {24, 28, 32, 36}},
                           {8, 8, 16, {24}, 0.7},
                           {6, 8, 4, {16}},
                           {3, 3, 16, {16}}}) {
    const Study study{.rows = link.rows,
                      .columns = link.columns,
                      .ensemble = {.kind = Ensemble::Kind::correlated,
                                   .correlation = link.correlation,
                                   .row_correlation = link.correlation},
                      .snrs = link.snrs,
                      .constellation = Constellation::qam(link.order)};
    std::vector<std::string_view> methods{"auto", "classic"};
    if (link.columns == 3) methods.emplace_back("exact");
    for (const StudyPoint& point : run(study, 100000, methods).points) {
      const Figure errors = point.ser.value();
      fmt::print(
          "{}x{} {}-QAM, correlation {}, at {} dB, {}: symbol errors {:.2g} ({:.2g} to {:.2g}), information "
          "lost {:.2g}\n",
          link.rows, link.columns, link.order, link.correlation, point.snr, point.method, errors.value,
          errors.low, errors.high, point.information_lost.value().value);
    }
  }
}

/// Half as many rows as columns, a tenth of the unknowns not zero, and 30 dB.
void evolution() {
  constexpr double noise = 1e-4;
  const SpikeSlab prior{.density = 0.1};
  for (const auto& [columns, instances] : {std::pair{100, 400}, {1000, 40}, {10000, 1}}) {
    const Study study{.rows = columns / 2, .columns = columns, .priors = {prior}, .seed = seed};
    double error = 0;
    double foretold = 0;
    for (int k = 0; k < instances; ++k) {
      // A large matrix is decomposed once, for many signals.
      const Matrix matrix = draw_instance(study, k, 30).matrix;
      const Svd svd = Svd::of(matrix);
      support::Draws draws(seed + k);
      const int signals = instances == 1 ? 20 : 1;
      for (int j = 0; j < signals; ++j) {
        const Vector truth = support::sparse_signal(draws, columns, prior.density);
        const Vector observations = matrix * truth + draws.vector(columns / 2, std::sqrt(noise));
        error += (solve(VampModel(svd, observations, noise, prior)).mean - truth).squaredNorm() /
                 (columns * signals);
      }
      foretold += state_evolution(svd.values, columns, noise, prior).back();
    }
    fmt::print("{} unknowns: vamp's error is {:.2f} dB above state evolution's\n", columns,
               10 * std::log10(error / foretold));
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string_view> asked(argv + 1, argv + argc);
  int ran = 0;
  for (const auto& [name, part] : {std::pair{"gains", &gains},
                                   {"growth", &growth},
                                   {"learning", &learning},
                                   {"conditioning", &conditioning},
                                   {"coverage", &coverage},
                                   {"calibration", &calibration},
                                   {"detection", &detection},
                                   {"evolution", &evolution}}) {
    if (!asked.empty() && std::ranges::find(asked, name) == asked.end()) continue;
    part();
    ++ran;
  }
  if (ran == 0)
    fmt::print(stderr,
               "the parts are gains, growth, learning, conditioning, coverage, calibration, detection and "
               "evolution\n");
  return ran > 0 ? 0 : 2;
}
