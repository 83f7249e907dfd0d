#pragma once

#include <map>

#include "cavity/factors/likelihoods.hpp"
#include "cavity/models/ratings.hpp"

namespace cavity {

/// Two teams draw if their performances differ by less than this.
double draw_margin(const RatingModel& model, double players);

/// Grows the graph match by match, and with it an order of updates that runs through time and back.
class Ratings::Builder {
 public:
  struct Skill {
    double time;
    Variable<Gaussian> variable;
  };

  explicit Builder(const RatingModel& model) : model_(model) {}

  /// Whether no player of the match has a later one.
  bool can_append(const Match& match) const;
  void append(const Match& match);

  const Graph& graph() const { return graph_; }
  const std::vector<Match>& matches() const { return matches_; }
  const std::map<std::string, std::vector<Skill>>& players() const { return players_; }
  double last_time() const { return last_time_; }
  std::vector<EdgeId> order() const;

  /// What the flat priors of the tied groups' levels leave out of the graph's log evidence.
  double log_level_density() const { return log_level_density_; }

 private:
  /// The updates of one match: the drifts that lead to its skills, and its own.
  struct Step {
    std::vector<FactorId> drifts;
    std::vector<EdgeId> edges;
  };

  /// A sum and its observed outcome, with their edges to the variable that holds the sum.
  struct Comparison {
    FactorId sum;
    EdgeId gap;
    EdgeId outcome;
  };

  /// One place in a ranking.
  struct Level {
    Variable<Gaussian> variable;
    double players = 0;             ///< Of a team, on average.
    std::vector<EdgeId> closing{};  ///< The updates that take the ranking's news to the skills.
  };

  Variable<Gaussian> skill(const std::string& player, double time, Step& step);
  std::vector<Variable<Gaussian>> skills(const Team& team, double time, Step& step);
  FactorId add_sum(std::vector<Variable<Gaussian>>& terms, std::vector<double> weights,
                   double noise_variance);
  Comparison compare(std::vector<Variable<Gaussian>> terms, std::vector<double> weights,
                     const Interval& outcome);
  Level add_performance(const Team& team, double time, Step& step);
  Level add_tie(const Match& match, std::span<const std::size_t> tied, Step& step);
  void add_pair(const Match& match, const std::vector<std::size_t>& places, Step& step);
  void add_ranking(const Match& match, const std::vector<std::size_t>& places, Step& step);

  RatingModel model_;
  Graph graph_;
  std::vector<Match> matches_;
  std::vector<Step> steps_;
  std::map<std::string, std::vector<Skill>> players_;
  double last_time_ = -std::numeric_limits<double>::infinity();
  double log_level_density_ = 0;
};

}  // namespace cavity
