#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cavity/models/linear_model.hpp"

/// Monte Carlo comparisons of methods for the linear model, over the signal-to-noise ratio.
namespace cavity {

/// How matrices are drawn. In each, a row has unit length on average.
struct Ensemble {
  enum class Kind : std::uint8_t {
    gaussian,     ///< Independent N(0, 1/N) entries.
    correlated,   ///< The same, but columns i and j have correlation `correlation`^|i − j|.
    conditioned,  ///< Haar singular vectors, and singular values that fall geometrically by `condition`.
  };
  Kind kind = Kind::gaussian;
  double correlation = 0;
  double condition = 1;
};

struct Method {
  enum class Kind : std::uint8_t {
    ep,       ///< solve(), with these options.
    refined,  ///< refine(), or solve() where that declines.
    learned,  ///< solve(), told neither the prior nor the noise.
    lmmse,
    oracle,  ///< The posterior given which component of its mixture each unknown was drawn from.
  };

  std::string name;
  Kind kind = Kind::ep;
  Options options{};
  std::optional<Scheduler> scheduler{};
};

/// Any policy, your own too, as the paper runs it: at most 30 undamped sweeps. Auto has its own defaults.
Method method_of(const Policy& policy, const std::optional<Scheduler>& scheduler = {});

/// A built-in policy, "refined", "learned", "lmmse" or "oracle". Throws InvalidArgument for another name.
Method method_named(std::string_view name, const std::optional<Scheduler>& scheduler = {});

/// LMMSE, every built-in policy, and the refined mean.
std::vector<Method> default_methods();

struct Study {
  std::string name = "study";
  int rows = 0;
  int columns = 0;
  Ensemble ensemble{};

  /// One for all the unknowns, or one for each. Each must be a built-in prior that has a variance.
  std::vector<AnyFactor> priors{};

  /// In dB. The noise variance is the unknowns' mean square over the ratio.
  std::vector<double> snrs{0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50};

  /// If empty, default_methods().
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
};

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

Instance draw_instance(const Study& study, std::size_t index, double snr);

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

  /// The share of unknowns within mean ± 1.645 deviations, and the mean width of those intervals.
  double coverage = 0;
  double width = 0;
};

/// With its 95% percentile bootstrap interval over the instances.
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
  /// unless the priors are mixtures with at most 2¹⁶ choices of components.
  std::optional<Figure> nmse_db;
  Figure signal_nmse_db;

  /// Means over the instances.
  Figure converged;
  Figure sweeps;
  Figure interventions;
  Figure seconds;
  Figure coverage;
  Figure width;

  std::vector<Trial> trials;
};

struct StudyResult {
  std::string name;
  std::uint64_t seed = 0;

  /// Fewer than were asked for, if the study was stopped.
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

}  // namespace cavity
