#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/policy.hpp"

namespace cavity {

class Engine;
class Graph;

/// What a step below one averages.
enum class Damping : std::uint8_t {
  natural,  ///< The old site and the policy's answer, in natural parameters.
  moments,  ///< The old belief and the tilted belief, in moments, before the policy. Better for point masses.
};

/// Which factors run as one. Joined factors keep the correlations around their cycles, which EP otherwise
/// drops.
enum class Structure : std::uint8_t {
  /// Joins each connected set of exact factors that has a cycle, if that is affordable. If a scheduler is
  /// named,
  /// or a policy needs previews, the graph runs as written.
  automatic,
  /// Joins under any scheduler and at any cost that memory allows, and sets without a cycle too.
  joined,
  as_written,
};

/// One part of a run. Stages follow each other on the same messages, as long as each converges or completes.
struct Stage {
  /// Any policy but Auto.
  Policy policy{};

  /// The weight of the new message, in (0, 1]. Exact messages are damped only in a graph with cycles.
  double step = 1;
  Damping damping = Damping::natural;

  /// If set, the step shrinks towards this whenever the residual stops falling.
  std::optional<double> min_step{};

  /// If set, the least tilted variance in each sweep of this stage, counted from zero.
  std::function<double(int sweep)> variance_floor{};

  /// If set, the stage runs this many sweeps by design and ends as completed.
  std::optional<int> fixed_sweeps{};

  /// If set, these override the run's tolerance and cap this stage's share of its sweeps.
  std::optional<double> tolerance{};
  std::optional<int> max_sweeps{};

  /// Run this stage only if the one before it ended with a site constrained.
  bool only_if_constrained = false;

  /// Unless this stage converges, go back to the answer of the one before it. It gives up early if its step
  /// has shrunk to min_step and the residual still does not fall, or in a large loopy graph if that falls
  /// slowly.
  bool tentative = false;

  /// A tentative stage is also undone if it ends with a belief further than this from where it began.
  double max_departure = std::numeric_limits<double>::infinity();
};

/// What on_sweep is told.
struct SweepEvent {
  const Engine& engine;
  int sweep;  ///< From zero.
  std::size_t stage;
  double step;
  double residual;
};

/// What on_update is told.
struct UpdateEvent : Update {
  Decision decision;
  Message site;  ///< As applied, the step included.
  double residual;
};

struct Options {
  Policy policy{};

  /// The weight of the new message, in (0, 1]. By default a named policy takes whole steps, and Auto starts
  /// with them and shortens them if it must.
  std::optional<double> step{};

  /// By default natural for a named policy, and moments for Auto where the families allow.
  std::optional<Damping> damping{};

  /// For all stages together.
  int max_sweeps = 500;

  /// The run has converged when no undamped update, nor all of one variable's together, would move a belief
  /// by more than this. For Gaussians that is in standard deviations for the mean, and relative for the
  /// precision. Zero runs all the sweeps.
  double tolerance = 1e-6;

  /// For batches of updates. Zero is OpenMP's default.
  int threads = 0;

  /// If above zero, each sweep starts from Anderson's extrapolation of this many before it. That helps where
  /// the sweeps travel slowly and steadily, in one order, as on long chains of log-concave factors. It needs
  /// Gaussian or isotropic variables, and keeps two copies of the sites for each sweep that it remembers.
  int acceleration = 0;

  /// A run of your own design, in place of policy, step and damping.
  std::vector<Stage> stages{};

  /// Called after each sweep. Returning false ends the run as stopped.
  std::function<bool(const SweepEvent&)> on_sweep{};

  /// Called after each update, on the thread that runs the engine.
  std::function<void(const UpdateEvent&)> on_update{};

  Structure structure = Structure::automatic;

  /// For the start of a model that is symmetric, such as a mixture whose components have one prior.
  std::uint64_t seed = 0;

  /// Throws InvalidArgument for a value out of range.
  void validate() const;
};

namespace detail {

struct Option {
  std::string_view name;
  std::string_view help;
  Domain domain = Domain::finite;

  /// The default in words, where the member's own value does not tell it.
  std::string_view fallback{};
};

inline constexpr std::array<std::string_view, 2> damping_names{"natural", "moments"};
inline constexpr std::array<std::string_view, 3> structure_names{"auto", "joined", "as-written"};

/// Each option that is a number or a name, with its member. Its validation, its flag, its Python keyword and
/// its row in the manual follow from its line here.
template <class Visit>
void for_each_option(const Visit& visit) {
  visit({"policy", "What to do about negative variances"}, &Options::policy);
  visit({"step", "The weight of the new message", Domain::fraction, "1, which auto may shorten"},
        &Options::step);
  visit({"damping", "What a step averages", {.names = damping_names}, "moments for auto, else natural"},
        &Options::damping);
  visit({"max_sweeps", "The most sweeps, of all stages together", Domain::non_negative},
        &Options::max_sweeps);
  visit({"tolerance", "The residual that counts as converged; 0 runs all the sweeps", Domain::non_negative},
        &Options::tolerance);
  visit({"threads", "Threads to use", Domain::non_negative, "all"}, &Options::threads);
  visit({"acceleration",
         "Extrapolate from this many sweeps, where they travel slowly",
         {"from 0 to 100", 0, 100}},
        &Options::acceleration);
  visit({"structure", "Whether exact factors that close cycles run as one", {.names = structure_names}},
        &Options::structure);
  visit({"seed", "For the random schedule, and the start of a symmetric model"}, &Options::seed);
}

}  // namespace detail

/// The stages that these options stand for on this graph. A named policy is one stage. Auto is Continuation
/// to convergence and then, if that left a site constrained, a tentative stage of PersistentStrict. If a
/// family cannot keep the mean, Auto is PersistentStrict alone.
std::vector<Stage> default_stages(const Graph& graph, const Options& options);

}  // namespace cavity
