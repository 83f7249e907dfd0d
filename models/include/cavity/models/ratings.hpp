#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cavity/core/result.hpp"

namespace cavity {

/// Players by name. A team's performance is the sum of its players'.
using Team = std::vector<std::string>;

struct Match {
  std::vector<Team> teams;

  /// One for each team: lower is better, and equal is a draw. Empty means that the teams finished in the
  /// order given.
  std::vector<double> ranks{};

  /// In the unit of the drift.
  double time = 0;
};

struct RatingModel {
  /// Of a player's skill at their first match.
  double mean = 0;
  double deviation = 2;

  /// Of a player's performance about their skill.
  double performance_deviation = 1;

  /// A skill's variance grows by the square of this in each unit of time.
  double drift = 0.01;

  /// Between teams of equal skill. By default it is the share of draws in the first matches given.
  std::optional<double> draw_probability{};
};

struct Rating {
  std::string player;
  double time = 0;
  double mean = 0;
  double deviation = 0;
};

/// For the first of two teams.
struct Odds {
  double win = 0;
  double draw = 0;
  double loss = 0;
};

/// Skills through time, each given all the matches, earlier and later. The graph has a variable for each
/// player and time played, Linear factors for drift and for differences of performance, and an Interval for
/// each outcome. It runs as written unless the options ask for Structure::joined, or that alone converges.
class Ratings {
 public:
  /// Runs EP, forwards and backwards in time. The matches may come in any order. Look at result().status.
  explicit Ratings(const std::vector<Match>& matches, const RatingModel& model = {}, Options options = {});

  /// Adds matches and runs again. It goes on from the present messages, unless a match is earlier than one
  /// that its player already has. If it throws, nothing has changed.
  void add(const std::vector<Match>& matches);

  const Result& result() const { return result_; }

  /// With the draw probability filled in.
  const RatingModel& model() const { return model_; }

  /// Each player at their last match, best first.
  std::vector<Rating> table() const;

  /// These throw InvalidArgument for a player who has not played. `time` defaults to the last match of all,
  /// and must not be before the player's own last.
  std::vector<Rating> history(const std::string& player) const;
  Rating rating(const std::string& player, std::optional<double> time = {}) const;

  /// If the graph was joined, this allows for the correlations between the players.
  Odds odds(const Team& first, const Team& second, std::optional<double> time = {}) const;

 private:
  class Builder;

  RatingModel model_;
  Options options_;
  std::shared_ptr<const Builder> builder_;
  Result result_;
};

}  // namespace cavity
