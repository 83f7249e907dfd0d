#include "ratings/builder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <numeric>

#include "cavity/factors/linear.hpp"
#include "cavity/factors/priors.hpp"

namespace cavity {
namespace {

bool is_draw(const Match& match, std::size_t a, std::size_t b) {
  return !match.ranks.empty() && match.ranks[a] == match.ranks[b];
}

double noise_of(const RatingModel& model, double players) {
  return players * model.performance_deviation * model.performance_deviation;
}

}  // namespace

double draw_margin(const RatingModel& model, double players) {
  return boost::math::erf_inv(model.draw_probability.value_or(0)) * std::sqrt(2 * noise_of(model, players));
}

bool Ratings::Builder::can_append(const Match& match) const {
  for (const Team& team : match.teams) {
    for (const std::string& player : team) {
      const auto found = players_.find(player);
      if (found != players_.end() && found->second.back().time > match.time) return false;
    }
  }
  return true;
}

Variable<Gaussian> Ratings::Builder::skill(const std::string& player, double time, Step& step) {
  std::vector<Skill>& skills = players_[player];
  const double growth = skills.empty() ? 0 : model_.drift * model_.drift * (time - skills.back().time);
  if (!skills.empty() && growth == 0) {
    skills.back().time = time;
    return skills.back().variable;
  }
  const auto variable = graph_.add_variable<Gaussian>(fmt::format("{}@{}", player, time));
  if (skills.empty()) {
    graph_.add_factor(GaussianPrior{model_.mean, model_.deviation * model_.deviation}, variable);
  } else {
    step.drifts.push_back(
        graph_.add_factor(Linear{.weights = {1, -1}, .variance = growth}, skills.back().variable, variable)
            .id);
  }
  skills.push_back({time, variable});
  return variable;
}

/// Adds the variable Σ weights·terms + noise, and gives the factor that defines it. Its last slot is that
/// variable.
FactorId Ratings::Builder::add_sum(std::vector<Variable<Gaussian>>& terms, std::vector<double> weights,
                                   double noise_variance) {
  terms.push_back(graph_.add_variable<Gaussian>());
  weights.push_back(-1);
  return graph_.add_factor(Linear{.weights = std::move(weights), .variance = noise_variance}, terms).id;
}

/// Observes Σ weights·terms. That sum is updated before the outcome.
Ratings::Builder::Comparison Ratings::Builder::compare(std::vector<Variable<Gaussian>> terms,
                                                       std::vector<double> weights, const Interval& outcome) {
  const FactorId sum = add_sum(terms, std::move(weights), 0);
  return {sum, graph_.edge(sum, terms.size() - 1), graph_.edge(graph_.add_factor(outcome, terms.back()).id)};
}

std::vector<Variable<Gaussian>> Ratings::Builder::skills(const Team& team, double time, Step& step) {
  std::vector<Variable<Gaussian>> variables;
  for (const std::string& player : team) variables.push_back(skill(player, time, step));
  return variables;
}

/// With two teams the performances' noise goes into the outcome, and they need no variables.
void Ratings::Builder::add_pair(const Match& match, const std::vector<std::size_t>& places, Step& step) {
  std::vector<Variable<Gaussian>> terms = skills(match.teams[places[0]], match.time, step);
  std::vector weights(terms.size(), 1.0);
  std::ranges::copy(skills(match.teams[places[1]], match.time, step), std::back_inserter(terms));
  weights.resize(terms.size(), -1);
  const auto players = static_cast<double>(terms.size());
  const double margin = draw_margin(model_, players);
  Interval outcome{.lower = margin, .noise_variance = noise_of(model_, players)};
  if (is_draw(match, 0, 1)) outcome = {-margin, margin, outcome.noise_variance};
  const Comparison comparison = compare(terms, std::move(weights), outcome);
  step.edges = {comparison.gap, comparison.outcome};
  for (std::size_t slot = 0; slot < terms.size(); ++slot)
    step.edges.push_back(graph_.edge(comparison.sum, slot));
}

/// The level of a team that ties with no other is its performance.
Ratings::Builder::Level Ratings::Builder::add_performance(const Team& team, double time, Step& step) {
  std::vector<Variable<Gaussian>> terms = skills(team, time, step);
  const auto players = static_cast<double>(team.size());
  const FactorId sum = add_sum(terms, std::vector(team.size(), 1.0), noise_of(model_, players));
  step.edges.push_back(graph_.edge(sum, team.size()));
  Level level{terms.back(), players};
  for (std::size_t slot = 0; slot < team.size(); ++slot) level.closing.push_back(graph_.edge(sum, slot));
  return level;
}

/// Teams that tie share a level, and each performs within half its draw margin of it. So any two of them are
/// within the margin of each other, and none is singled out.
///
/// The level's prior is flat, so the evidence needs a density for it. Windows of widths m about a common
/// level admit differences of performance of volume Πm·Σ1/m, and integrating over the level gives Πm. So with
/// the density Σ1/m, the evidence is the probability of the tie in the limit of narrow margins.
Ratings::Builder::Level Ratings::Builder::add_tie(const Match& match, std::span<const std::size_t> tied,
                                                  Step& step) {
  Level level{graph_.add_variable<Gaussian>()};
  std::vector<EdgeId> to_skills;
  double density = 0;
  for (const std::size_t team : tied) {
    std::vector<Variable<Gaussian>> terms = skills(match.teams[team], match.time, step);
    const std::size_t size = terms.size();
    const auto players = static_cast<double>(size);
    std::vector weights(size, 1.0);
    terms.push_back(level.variable);
    weights.push_back(-1);
    const double margin = draw_margin(model_, 2 * players);
    const Comparison comparison =
        compare(std::move(terms), std::move(weights), {-margin / 2, margin / 2, noise_of(model_, players)});
    const EdgeId to_level = graph_.edge(comparison.sum, size);
    step.edges.push_back(to_level);
    level.closing.insert(level.closing.end(), {comparison.gap, comparison.outcome, to_level});
    for (std::size_t slot = 0; slot < size; ++slot) to_skills.push_back(graph_.edge(comparison.sum, slot));
    level.players += players / static_cast<double>(tied.size());
    density += 1 / margin;
  }
  level.closing.insert(level.closing.end(), to_skills.begin(), to_skills.end());
  log_level_density_ += std::log(density);
  return level;
}

/// Each level is compared with the next, down the ranking and back up.
void Ratings::Builder::add_ranking(const Match& match, const std::vector<std::size_t>& places, Step& step) {
  std::vector<Level> levels;
  for (auto first = places.begin(); first != places.end();) {
    const auto end = std::find_if(first + 1, places.end(),
                                  [&](std::size_t team) { return !is_draw(match, *first, team); });
    levels.push_back(end == first + 1 ? add_performance(match.teams[*first], match.time, step)
                                      : add_tie(match, {first, end}, step));
    first = end;
  }
  std::vector<EdgeId> upwards;
  for (std::size_t k = 0; k + 1 < levels.size(); ++k) {
    const auto [sum, gap, outcome] =
        compare({levels[k].variable, levels[k + 1].variable}, {1, -1},
                {.lower = draw_margin(model_, levels[k].players + levels[k + 1].players)});
    step.edges.insert(step.edges.end(), {gap, outcome, graph_.edge(sum, 1)});
    upwards.insert(upwards.end(), {graph_.edge(sum, 0), outcome, gap});
  }
  step.edges.insert(step.edges.end(), upwards.rbegin(), upwards.rend());
  for (const Level& level : levels)
    step.edges.insert(step.edges.end(), level.closing.begin(), level.closing.end());
}

void Ratings::Builder::append(const Match& match) {
  std::vector<std::size_t> places(match.teams.size());
  std::iota(places.begin(), places.end(), 0);
  if (!match.ranks.empty())
    std::ranges::sort(places, {}, [&](std::size_t team) { return std::pair(match.ranks[team], team); });
  Step& step = steps_.emplace_back();
  if (places.size() == 2) {
    add_pair(match, places, step);
  } else {
    add_ranking(match, places, step);
  }
  matches_.push_back(match);
  last_time_ = std::max(last_time_, match.time);
}

std::vector<EdgeId> Ratings::Builder::order() const {
  std::vector<EdgeId> order;
  for (const Step& step : steps_) {
    for (const FactorId drift : step.drifts) order.push_back(graph_.edge(drift, 1));
    order.insert(order.end(), step.edges.begin(), step.edges.end());
  }
  for (std::size_t k = steps_.size(); k-- > 0;) {
    order.insert(order.end(), steps_[k].edges.begin(), steps_[k].edges.end());
    for (const FactorId drift : steps_[k].drifts) order.push_back(graph_.edge(drift, 0));
  }
  // The solve for the means that follows a sweep needs each player's beliefs to agree through time.
  for (const Step& step : steps_) {
    for (const FactorId drift : step.drifts) order.push_back(graph_.edge(drift, 1));
  }
  return order;
}

}  // namespace cavity
