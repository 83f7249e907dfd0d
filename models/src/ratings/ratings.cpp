#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/engine.hpp"
#include "cavity/core/policies.hpp"
#include "cavity/schedulers/schedulers.hpp"
#include "ratings/builder.hpp"

namespace cavity {
namespace {

using detail::Domain;

constexpr double least_step = 0.05;

/// Of the comparisons between neighbours in the ranking.
std::size_t count_draws(const Match& match) {
  return match.ranks.size() - std::set(match.ranks.begin(), match.ranks.end()).size();
}

void require_teams(const std::string& where, const std::vector<Team>& teams) {
  std::set<std::string_view> seen;
  for (const Team& team : teams) {
    if (team.empty()) throw InvalidArgument(where + ": a team has no players");
    for (const std::string& player : team) {
      if (player.empty()) throw InvalidArgument(where + ": a player has no name");
      if (!seen.insert(player).second)
        throw InvalidArgument(fmt::format("{}: {} plays twice", where, player));
    }
  }
}

void require_matches(const std::vector<Match>& matches) {
  for (std::size_t k = 0; k < matches.size(); ++k) {
    const Match& match = matches[k];
    const std::string where = fmt::format("matches[{}]", k);
    if (match.teams.size() < 2)
      detail::refuse(where, "the number of teams", static_cast<double>(match.teams.size()), "at least 2");
    require_teams(where, match.teams);
    detail::require(where, "time", match.time, Domain::finite);
    detail::require(where, "ranks", match.ranks, Domain::finite);
    if (!match.ranks.empty())
      detail::require_size(where, "ranks", match.ranks.size(), match.teams.size(), "one for each team");
  }
}

RatingModel completed(RatingModel model, const std::vector<Match>& matches) {
  detail::require("ratings", "mean", model.mean, Domain::finite);
  detail::require("ratings", "deviation", model.deviation, Domain::positive);
  detail::require("ratings", "performance_deviation", model.performance_deviation, Domain::positive);
  detail::require("ratings", "drift", model.drift, Domain::non_negative);
  if (matches.empty()) throw InvalidArgument("ratings: there are no matches");
  require_matches(matches);
  double draws = 0;
  double comparisons = 0;
  for (const Match& match : matches) {
    draws += static_cast<double>(count_draws(match));
    comparisons += static_cast<double>(match.teams.size() - 1);
  }
  // A history of nothing but draws must still leave room for a win.
  const double share = model.draw_probability.value_or(draws / std::max(comparisons, draws + 1));
  if (!(share >= 0 && share < 1))
    detail::refuse("ratings", "draw_probability", share, "at least 0 and below 1");
  model.draw_probability = share;
  return model;
}

/// The factors are log-concave, so there is nothing for Auto to guard against. As written it would also take
/// slow travel for a swing. Joined, all the outcomes move at once, and those of a player who always wins
/// overshoot together, so there the step may shorten.
Options tuned(Options options, bool joins) {
  if (!options.policy.is_auto()) return options;
  options.policy = PersistentStrict{};
  // Groups of players who seldom meet shift against each other very slowly.
  if (options.acceleration == 0) options.acceleration = 12;
  if (joins && options.stages.empty()) {
    const double step = options.step.value_or(1);
    options.stages = {
        {options.policy, step, options.damping.value_or(Damping::natural), std::min(step, least_step)}};
  }
  return options;
}

/// As written, the variances on a lone cycle of vague skills can take as many sweeps as the prior's deviation
/// is large. If that has used up a full run, the joined answer is better than none, where it can be afforded.
void fall_back_on_joining(Result& result, const Options& options) {
  if (options.structure != Structure::automatic || result.exactness != Exactness::loopy ||
      result.status != Status::max_sweeps || result.sweeps < Options{}.max_sweeps || options.tolerance == 0)
    return;
  Engine engine(result.graph(), tuned(options, true));
  if (engine.result().blocks.empty() || detail::run_once(engine) != Status::converged) return;
  const int sweeps = result.sweeps;
  result = engine.result();
  result.warnings.push_back(fmt::format(
      "as written the ratings had not converged after {} sweeps, so these are the joined ones. Their "
      "deviations are wider, as they include doubt about the level of a whole league or team",
      sweeps));
}

}  // namespace

Ratings::Ratings(const std::vector<Match>& matches, const RatingModel& model, Options options)
    : model_(completed(model, matches)),
      options_(std::move(options)),
      builder_(std::make_shared<Builder>(model_)) {
  add(matches);
}

void Ratings::add(const std::vector<Match>& matches) {
  require_matches(matches);
  for (std::size_t k = 0; k < matches.size(); ++k) {
    if (model_.draw_probability == 0.0 && count_draws(matches[k]) > 0) {
      throw InvalidArgument(
          fmt::format("matches[{}] has a draw, but draw_probability is 0; give the model one above 0", k));
    }
  }
  const bool appends =
      std::ranges::all_of(matches, [&](const Match& match) { return builder_->can_append(match); });
  auto next = appends ? std::make_shared<Builder>(*builder_) : std::make_shared<Builder>(model_);
  std::multimap<double, const Match*> coming;
  for (const Match& match : std::span(builder_->matches()).first(appends ? 0 : builder_->matches().size()))
    coming.emplace(match.time, &match);
  for (const Match& match : matches) coming.emplace(match.time, &match);
  for (const auto& entry : coming) next->append(*entry.second);

  Engine engine(next->graph(), Ordered(next->order()),
                tuned(options_, options_.structure == Structure::joined));
  if (appends) engine.warm_start(result_);
  detail::run_once(engine);
  Result result = engine.result();
  fall_back_on_joining(result, options_);
  if (result.log_evidence) *result.log_evidence += next->log_level_density();
  if (result.exactness == Exactness::loopy) {
    result.caveat =
        "each skill has a belief of its own, the way TrueSkill has it. The deviations leave out doubt "
        "about the level of a whole league, and about who carries a fixed team; structure 'joined' keeps it";
  }
  result_ = std::move(result);
  builder_ = std::move(next);
}

std::vector<Rating> Ratings::history(const std::string& player) const {
  const auto found = builder_->players().find(player);
  if (found == builder_->players().end())
    throw InvalidArgument(fmt::format("ratings: '{}' has played no match", player));
  std::vector<Rating> ratings;
  for (const auto& [time, variable] : found->second) {
    const Gaussian belief = result_.belief(variable);
    ratings.push_back({player, time, belief.mean(), std::sqrt(belief.variance())});
  }
  return ratings;
}

std::vector<Rating> Ratings::table() const {
  std::vector<Rating> ratings;
  for (const auto& entry : builder_->players()) ratings.push_back(history(entry.first).back());
  std::ranges::sort(ratings, [](const Rating& a, const Rating& b) {
    return std::tie(b.mean, a.player) < std::tie(a.mean, b.player);
  });
  return ratings;
}

Rating Ratings::rating(const std::string& player, std::optional<double> time) const {
  Rating last = history(player).back();
  const double then = time.value_or(builder_->last_time());
  if (!(then >= last.time && std::isfinite(then))) {
    detail::refuse("ratings", "time", then,
                   fmt::format("finite, and not before {}'s last match at {}", player, last.time));
  }
  return {player, then, last.mean, std::hypot(last.deviation, model_.drift * std::sqrt(then - last.time))};
}

Odds Ratings::odds(const Team& first, const Team& second, std::optional<double> time) const {
  require_teams("odds", {first, second});
  std::vector<Variable<Gaussian>> skills;
  std::vector<double> signs;
  double lead = 0;
  double known = 0;
  double to_come = 0;
  for (const Team* team : {&first, &second}) {
    for (const std::string& player : *team) {
      const Rating skill = rating(player, time);
      const Builder::Skill& last = builder_->players().at(player).back();
      skills.push_back(last.variable);
      signs.push_back(team == &first ? 1 : -1);
      lead += signs.back() * skill.mean;
      known += result_.belief(last.variable).variance();
      to_come =
          std::hypot(to_come, model_.drift * std::sqrt(skill.time - last.time), model_.performance_deviation);
    }
  }
  // Joined skills are correlated: a league's level may be vague, and its differences sharp.
  if (!result_.blocks.empty()) known = result_.sum(skills, signs).variance();
  const double deviation = std::hypot(std::sqrt(known), to_come);
  const double margin = draw_margin(model_, static_cast<double>(first.size() + second.size()));
  const auto above = [&](double value) { return detail::normal_cdf(value / deviation); };
  return {above(lead - margin), above(margin - std::abs(lead)) - above(-margin - std::abs(lead)),
          above(-lead - margin)};
}

}  // namespace cavity
