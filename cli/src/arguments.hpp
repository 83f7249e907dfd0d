#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "cavity/io/detail/settings.hpp"
#include "cavity/io/mixed_file.hpp"
#include "cavity/models/decoding.hpp"
#include "cavity/models/detection.hpp"
#include "dialects.hpp"

/// What the command line asks for.
namespace cavity::cli {

struct OutputArguments {
  bool json = false;
  std::string file{};
  bool quiet = false;
};

struct EngineArguments {
  detail::Settings settings;

  /// These stand for the settings' one policy and one schedule, as several may be compared.
  std::vector<std::string> policies;
  std::vector<std::string> schedules;
  std::string trace;
};

struct LinearArguments {
  std::string matrix;
  std::string observations;
  std::optional<double> noise_variance;
  std::string noise_covariance;
  Dialects dialects;
};

struct SolveArguments : LinearArguments {
  std::string prior = "spike-slab";
  bool refine = false;
  bool vamp = false;
  std::string likelihood;
  bool jointly = false;
  std::string groups;
  std::string transform;
  std::vector<int> differences;
  bool integrate = false;
  EngineArguments engine;
  OutputArguments output;
};

struct DetectArguments : LinearArguments {
  int qam = 0;
  int pam = 0;
  int psk = 0;
  std::string constellation;
  std::string prior_llr;
  int sweeps = DetectorOptions{}.sweeps;
  bool max_log = false;
  bool classic = false;
  bool exact = false;
  int threads = 0;
  OutputArguments output;
};

struct DecodeArguments {
  std::string parity;
  std::string llr;
  std::string schedule = "layered";
  std::uint64_t seed = 0;
  DecoderOptions options;
  Dialects dialects;
  OutputArguments output;
};

struct DatasetArguments {
  std::string data;
  std::string likelihood;
  DatasetColumns columns;
  std::string predict;
  Dialects dialects;
  EngineArguments engine;
  OutputArguments output;
};

struct RegressArguments : DatasetArguments {
  std::optional<std::string> prior;
  std::string matrix;
  bool no_intercept = false;
  bool integrate = false;
  MixedColumns mixed;
  std::optional<std::string> spread_prior;
  bool effects = false;

  bool is_mixed() const {
    return !mixed.groups.empty() || !(mixed.offset + mixed.exposure + mixed.trials).empty();
  }
};

struct GpArguments : DatasetArguments {
  std::string kernel;
  std::optional<double> variance;
  std::optional<double> length_scale;
  double mean = 0;
};

struct RateArguments {
  std::string matches;
  RatingModel model;
  std::optional<DateOrder> dates;
  Dialects dialects;
  bool history = false;
  std::vector<std::string> odds;
  EngineArguments engine;
  OutputArguments output;
};

struct SmoothArguments {
  std::string series;
  std::string likelihood;
  std::string column;
  std::optional<double> level_variance;
  std::optional<double> slope_variance;
  bool slope = false;
  int forecast = 0;
  std::optional<DateOrder> dates;
  Dialects dialects;
  EngineArguments engine;
  OutputArguments output;
};

struct RunArguments {
  std::string graph;
  std::string evidence;
  std::vector<std::string> observe;
  std::string save;
  bool leave_one_out = false;
  EngineArguments engine;
  OutputArguments output;
};

struct StudyArguments {
  std::string source;
  std::string snr;
  std::optional<std::size_t> instances;
  std::optional<std::size_t> max_frame_errors;
  bool state_evolution = false;
  std::size_t first_instance = 0;
  std::vector<std::string> policies;
  std::vector<std::string> schedules;
  std::optional<std::uint64_t> seed;
  int threads = 0;
  std::vector<std::string> outputs;
  bool json = false;
  bool quiet = false;
};

enum ExitCode : unsigned char { success = 0, failure = 1, bad_input = 2, not_converged = 3 };

/// An ExitCode if parsing has already answered, with help or with an error.
using Command = std::variant<ExitCode, SolveArguments, RunArguments, StudyArguments, DetectArguments,
                             DecodeArguments, RegressArguments, GpArguments, RateArguments, SmoothArguments>;

Command parse(int argc, const char* const* argv);

}  // namespace cavity::cli
