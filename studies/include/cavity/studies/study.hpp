#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cavity/models/constellation.hpp"
#include "cavity/models/linear_model.hpp"

/// Monte Carlo comparisons of methods for the linear model and for detection, over the signal-to-noise ratio.
namespace cavity {

/// How matrices are drawn. Except in your own, a row has unit length on average. In a complex study the
/// entries are circular.
struct Ensemble {
  enum class Kind : std::uint8_t {
    gaussian,     ///< Independent N(0, 1/N) entries.
    correlated,   ///< Kronecker's model: columns i and j have correlation `correlation`^|i − j|, and rows
                  ///< alike.
    conditioned,  ///< Haar singular vectors, and singular values that fall geometrically by `condition`.
    own,          ///< From `draw`.
  };
  Kind kind = Kind::gaussian;
  double correlation = 0;
  double condition = 1;
  double row_correlation = 0;

  /// The matrix of an instance. It is called from several threads, and must depend on its arguments alone. A
  /// real study refuses one that is not real.
  std::function<ComplexMatrix(std::uint64_t seed, std::size_t index)> draw{};

  /// The mean squared length of a row, by which the noise is scaled.
  double gain = 1;

  /// These in turn, over and over, with their own gain.
  static Ensemble of(std::vector<ComplexMatrix> matrices);
};

struct Method {
  enum class Kind : std::uint8_t {
    ep,       ///< solve(), with these options; or detect(), with their policy or stages.
    refined,  ///< refine(), or solve() where that declines.
    learned,  ///< solve(), told neither the prior nor the noise.
    lmmse,
    oracle,   ///< The posterior given which component of its mixture each unknown was drawn from.
    classic,  ///< DetectorOptions::classic().
    exact,    ///< detect_exactly().
  };

  std::string name;
  Kind kind = Kind::ep;
  Options options{};
  std::optional<Scheduler> scheduler{};
};

/// Any policy, your own too, as the paper runs it: at most 30 undamped sweeps. Auto has its own defaults.
Method method_of(const Policy& policy, const std::optional<Scheduler>& scheduler = {});

/// A built-in policy, or the name of any other kind of method. Throws InvalidArgument for another name.
Method method_named(std::string_view name, const std::optional<Scheduler>& scheduler = {});

/// LMMSE, every built-in policy, and the refined mean.
std::vector<Method> default_methods();

struct Study {
  std::string name = "study";
  int rows = 0;
  int columns = 0;
  Ensemble ensemble{};

  /// One for all the unknowns, or one for each. Each must be a built-in prior that has a variance. Complex
  /// priors make the model complex.
  std::vector<AnyFactor> priors{};

  /// In dB. The noise variance is the unknowns' mean square over the ratio.
  std::vector<double> snrs{0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50};

  /// If empty, default_methods() of this study.
  std::vector<Method> methods{};

  /// An instance depends only on the seed and its index, so the work can be split in any way.
  std::uint64_t seed = 0;
  std::size_t instances = 500;
  std::size_t first_instance = 0;

  int threads = 0;

  /// Called as instances finish, never by two threads at once. Returning false stops the study.
  std::function<bool(std::size_t done, std::size_t total)> on_progress{};

  /// Called often while instances run, by several threads at once. Returning false stops the study, and drops
  /// the instances under way except the very first. An exception drops that too.
  std::function<bool()> keep_going{};

  /// In place of priors. The study is then of detection over complex channels, and gives error rates.
  std::optional<Constellation> constellation{};

  /// If above zero, each point ends with the instance that brings its frame errors to this, and `instances`
  /// is a cap. It needs a constellation.
  std::size_t max_frame_errors = 0;

  /// Add what state evolution foretells, from the pooled singular values of the first matrices.
  bool state_evolution = false;
};

/// Those of default_methods() that suit the study. With a constellation: LMMSE, the classic detector, Auto
/// and, for at most 2¹⁶ vectors of symbols, exact detection.
std::vector<Method> default_methods(const Study& study);

/// The two setups of Zhao, Xiao and Slock.
Study sparse_study();
Study bpsk_study();

/// One draw. Every SNR shares its matrix, its signal and the direction of its noise.
struct Instance {
  Matrix matrix;
  Vector signal;
  Vector observations;
  double noise_variance = 0;

  /// For a prior that as_mixture() takes, the component that each unknown came from.
  std::vector<std::size_t> components;
};

/// The same of a complex study. With a constellation the components are the points' indices.
struct ComplexInstance {
  ComplexMatrix matrix;
  ComplexVector signal;
  ComplexVector observations;
  double noise_variance = 0;
  std::vector<std::size_t> components;
};

/// Each throws InvalidArgument for a study of the other kind.
Instance draw_instance(const Study& study, std::size_t index, double snr);
ComplexInstance draw_complex_instance(const Study& study, std::size_t index, double snr);

/// One method on one instance. Errors and powers are sums of squares over the unknowns.
struct Trial {
  double error = 0;  ///< From the exact posterior mean, if there is one.
  double posterior_power = 0;
  double signal_error = 0;
  double signal_power = 0;

  /// For a refined mean, that it was not declined.
  bool converged = true;
  int sweeps = 0;
  std::size_t interventions = 0;
  double seconds = 0;

  /// The share of unknowns within mean ± 1.645 deviations, and the mean width of those intervals. A
  /// complex unknown has one for each part.
  double coverage = 0;
  double width = 0;

  /// Of a detection: how many symbols and bits were wrong, and the sum over the bits of
  /// log₂(1 + exp(−LLR toward the truth)).
  int symbol_errors = 0;
  int bit_errors = 0;
  double bits_lost = 0;
};

/// With its 95% interval. That of an error rate is Clopper and Pearson's, widened for errors that come
/// together in a frame. Any other is a percentile bootstrap over the instances.
struct Figure {
  double value = 0;
  double low = 0;
  double high = 0;
};

/// One method at one SNR.
struct StudyPoint {
  std::string method;
  double snr = 0;

  /// Σ error / Σ power in dB, against the exact posterior mean and against the signal. The first is absent
  /// unless the priors are real mixtures with at most 2¹⁶ choices of components.
  std::optional<Figure> nmse_db;
  Figure signal_nmse_db;

  /// Means over the instances.
  Figure converged;
  Figure sweeps;
  Figure interventions;
  Figure seconds;
  Figure coverage;
  Figure width;

  /// One for each instance that this point ran.
  std::vector<Trial> trials;

  /// With a constellation, the shares of frames, symbols and bits that were wrong, and the information lost
  /// of each bit. A frame is one instance. The last two need a number of points that is a power of two.
  std::optional<Figure> fer{};
  std::optional<Figure> ser{};
  std::optional<Figure> ber{};
  std::optional<Figure> information_lost{};

  /// If asked for: the limit of `ser`, with a constellation, and else of `signal_nmse_db`. It is the same for
  /// every method.
  std::optional<double> state_evolution{};
};

struct StudyResult {
  std::string name;
  std::uint64_t seed = 0;

  /// Of the point that ran most. Fewer than were asked for if the study was stopped, or had its errors
  /// sooner.
  std::size_t instances = 0;
  bool stopped = false;

  /// SNR by SNR, and within each method by method.
  std::vector<StudyPoint> points;

  /// Throws InvalidArgument if there is none.
  const StudyPoint& at(std::string_view method, double snr) const;
};

/// Throws InvalidArgument for a study that is out of range.
StudyResult run_study(const Study& study);

/// Fills in the figures from the trials. With the trials of a split study joined in the order of their
/// instances, it gives those of the whole.
void summarise(const Study& study, StudyResult& result);

namespace detail {

/// Some instances, counted from the study's first, at some of its points.
struct Round {
  std::size_t first;
  std::size_t count;
  std::vector<std::size_t> points;
};

/// For each of the round's points. They are fewer than its count if the study was stopped.
using RoundTrials = std::vector<std::vector<Trial>>;
RoundTrials run_round(const Study& study, const Round& round);

/// run_study(), with the rounds run elsewhere.
StudyResult run_rounds(const Study& study, FunctionRef<RoundTrials(const Round&)> run);

}  // namespace detail

}  // namespace cavity
