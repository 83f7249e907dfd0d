#include <Eigen/LU>
#include <numbers>

#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/draws.hpp"

using namespace cavity;

namespace {

std::vector<Match> season(int count) {
  support::Draws draws(41);
  std::vector<Match> matches;
  for (int k = 0; k < count; ++k) {
    const int first = draws.below(12);
    const int second = (first + 1 + draws.below(11)) % 12;
    const double lead = 0.3 * (first - second) + 1.4 * draws.normal();
    matches.push_back({{{std::to_string(first)}, {std::to_string(second)}},
                       {0, std::abs(lead) < 0.4 ? 0 : lead},
                       std::floor(k / 3.0)});
  }
  return matches;
}

void check_same(const Ratings& found, const Ratings& expected) {
  REQUIRE(found.result().status == Status::converged);
  CHECK(found.result().log_evidence.value() == support::near(expected.result().log_evidence.value(), 1e-7));
  for (const Rating& rating : expected.table()) {
    CHECK(found.history(rating.player).front().mean ==
          support::near(expected.history(rating.player).front().mean, 1e-6));
    CHECK(found.history(rating.player).back().deviation == support::near(rating.deviation, 1e-6));
  }
}

/// EP by dense algebra, for wins between two teams of players who are named by number and do not drift. As
/// written, the variances come from the messages; joined, from the inverse. Either way the means solve the
/// joint system.
struct DenseRatings {
  DenseRatings(const std::vector<Match>& matches, int players, double deviation, bool joined)
      : mean(Vector::Zero(players)),
        variance(Vector::Ones(players)),
        covariance(Matrix::Identity(players, players)) {
    Matrix rows = Matrix::Zero(std::ssize(matches), players);
    for (int k = 0; k < rows.rows(); ++k) {
      for (const int side : {0, 1}) {
        for (const std::string& name : matches[k].teams[side]) rows(k, std::stoi(name)) = 1 - 2 * side;
      }
    }
    Matrix messages = 0 * rows;
    Vector precisions = Vector::Zero(rows.rows());
    Vector slopes = precisions;
    for (int sweep = 0; sweep < 200; ++sweep) {
      for (int k = 0; k < rows.rows(); ++k) {
        const Vector row = rows.row(k);
        const Eigen::ArrayXd cavities =
            row.array().abs() / (1 / variance.array() - messages.row(k).transpose().array());
        const double spread = joined ? 1 / (1 / row.dot(covariance * row) - precisions[k]) : cavities.sum();
        const double lead = row.dot(mean);
        const double centre = lead - spread * (slopes[k] - precisions[k] * lead);
        const double scale = std::sqrt(spread + row.squaredNorm());
        const double z = centre / scale;
        const double hazard =
            std::exp(-z * z / 2) / std::sqrt(std::numbers::pi / 2) / std::erfc(-z / std::sqrt(2));
        const double curvature = hazard * (hazard + z) / (scale * scale);
        precisions[k] = curvature / (1 - curvature * spread);
        slopes[k] = hazard / scale + precisions[k] * (centre + spread * hazard / scale);
        messages.row(k) = row.array().abs() * curvature / (1 - curvature * cavities);
      }
      const double prior = std::pow(deviation, -2);
      covariance =
          (rows.transpose() * precisions.asDiagonal() * rows + prior * Matrix::Identity(players, players))
              .inverse();
      mean = covariance * (rows.transpose() * slopes);
      variance =
          joined ? Vector(covariance.diagonal()) : Vector(1 / (messages.colwise().sum().array() + prior));
    }
  }

  Vector mean, variance;
  Matrix covariance;
};

/// Singles among players 0 to 5, who always beat those from 6 to 9. These play doubles, nearly always in the
/// same pairs.
std::vector<Match> two_leagues() {
  support::Draws draws(43);
  std::vector<Match> matches;
  for (int k = 0; k < 90; ++k) {
    const int first = draws.below(6);
    std::vector<Team> teams{{std::to_string(first)}, {std::to_string((first + 1 + draws.below(5)) % 6)}};
    if (k % 2 == 1) teams = {{"6", "7"}, {"8", "9"}};
    if (k % 18 == 1) std::swap(teams[0][1], teams[1][0]);
    if (draws.uniform() < 0.35) std::swap(teams[0], teams[1]);
    matches.push_back({teams});
  }
  matches.insert(matches.end(), {{{{"0"}, {"6"}}}, {{{"1"}, {"9"}}}});
  return matches;
}

}  // namespace

TEST_CASE("ratings of teams, draws and rankings agree with simulation") {
  const RatingModel model{
      .mean = 1, .deviation = 1.5, .performance_deviation = 0.8, .drift = 0.3, .draw_probability = 0.3};
  // Φ⁻¹(0.65) times the deviation of the difference in performance.
  const auto margin = [](int players) { return 0.3853204664 * 0.8 * std::sqrt(players); };
  const Ratings ratings({{{{"c"}, {"a", "b"}, {"d"}}, {2, 1, 2}, 4}, {{{"d"}, {"a"}}, {}, 0}}, model);
  REQUIRE(ratings.result().status == Status::converged);

  support::Draws draws(42);
  constexpr int trials = 2000000;
  Eigen::Array4d first = Eigen::Array4d::Zero();
  Eigen::Array4d second = Eigen::Array4d::Zero();
  double kept = 0;
  const auto perform = [&](double skill) { return skill + 0.8 * draws.normal(); };
  for (int k = 0; k < trials; ++k) {
    Eigen::Array4d skill = Eigen::Array4d::NullaryExpr([&] { return 1 + 1.5 * draws.normal(); });
    if (perform(skill[3]) - perform(skill[0]) < margin(2)) continue;
    for (const int veteran : {0, 3}) skill[veteran] += 0.6 * draws.normal();
    // The tied pair's level is drawn within c's window. Its density of 2/margin then counts each trial twice.
    const double level = perform(skill[2]) + margin(2) * (draws.uniform() - 0.5);
    if (perform(skill[0]) + perform(skill[1]) - level < margin(3) ||
        std::abs(level - perform(skill[3])) > margin(2) / 2)
      continue;
    first += skill;
    second += skill * skill;
    ++kept;
  }
  CHECK(std::abs(ratings.result().log_evidence.value() - std::log(2 * kept / trials)) < 0.05);
  for (int n = 0; n < 4; ++n) {
    const Rating rating = ratings.rating(std::string(1, "abcd"[n]));
    const double mean = first[n] / kept;
    CHECK(std::abs(rating.mean - mean) < 0.05);
    CHECK(rating.deviation == support::relative(std::sqrt(second[n] / kept - mean * mean), 0.05));
  }
}

TEST_CASE("the odds of a match are the evidence that it adds") {
  const RatingModel model{.drift = 0.1, .draw_probability = 0.2};
  const std::vector<Match> past{{{{"a"}, {"b"}}}, {{{"c"}, {"d"}}, {1, 1}}};
  const Odds odds = Ratings(past, model).odds({"a"}, {"c"}, 9);
  CHECK(odds.win + odds.draw + odds.loss == support::near(1, 1e-14));
  for (const auto& [rank, probability] : {std::pair{1.0, odds.win}, {0, odds.draw}, {-1, odds.loss}}) {
    Ratings ratings(past, model);
    const double before = ratings.result().log_evidence.value();
    ratings.add({{{{"a"}, {"c"}}, {0, rank}, 9}});
    CHECK(std::exp(ratings.result().log_evidence.value() - before) == support::relative(probability, 0.01));
  }
}

TEST_CASE("matches added to a solved history give what all at once would") {
  const std::vector<Match> matches = season(300);
  const RatingModel model{.drift = 0.05, .draw_probability = 0.2};
  const Options tight{.max_sweeps = 5000, .tolerance = 1e-9};
  const Ratings whole(matches, model, tight);
  CHECK(std::stoi(whole.table().front().player) >= 9);

  const Ratings unhurried(matches, model, {.policy = Plain{}, .max_sweeps = 5000, .tolerance = 1e-9});
  check_same(unhurried, whole);
  CHECK(3 * whole.result().sweeps < unhurried.result().sweeps);

  Ratings later({matches.begin(), matches.end() - 2}, model, tight);
  later.add({matches.end() - 2, matches.end()});
  check_same(later, whole);
  CHECK(later.result().residuals.front() < whole.result().residuals.front());
  Ratings earlier({matches.begin() + 50, matches.end()}, model, tight);
  earlier.add({matches.begin(), matches.begin() + 50});
  check_same(earlier, whole);

  CHECK_ERROR(InvalidArgument, "matches[1]: 3 plays twice", later.add({matches.back(), {{{"3"}, {"3"}}}}));
  check_same(later, whole);
  CHECK_ERROR(InvalidArgument, "'nobody' has played no match", whole.odds({"1"}, {"nobody"}));
  CHECK_ERROR(InvalidArgument, "not before 1's last match", whole.rating("1", 3));
  CHECK_ERROR(InvalidArgument, "draw_probability is 0", Ratings(matches, {.draw_probability = 0}));
}

TEST_CASE("ratings reach the fixed point of dense EP, as written and joined") {
  const std::vector<Match> matches = two_leagues();
  for (const Structure structure : {Structure::automatic, Structure::joined}) {
    for (const double deviation : {2.0, 300.0}) {
      CAPTURE(deviation);
      const bool joined = structure == Structure::joined;
      const DenseRatings expected(matches, 10, deviation, joined);
      Ratings ratings({matches.begin(), matches.begin() + 60}, {.deviation = deviation},
                      {.structure = structure});
      ratings.add({matches.begin() + 60, matches.end()});
      REQUIRE(ratings.result().status == Status::converged);
      CHECK(ratings.result().exactness == (joined ? Exactness::projected : Exactness::loopy));
      for (const Rating& rating : ratings.table()) {
        const int k = std::stoi(rating.player);
        CHECK(std::abs(rating.mean - expected.mean[k]) < 1e-4 * rating.deviation);
        CHECK(rating.deviation == support::relative(std::sqrt(expected.variance[k]), 1e-4));
      }
      const double variance =
          expected.variance[2] + expected.variance[3] - (joined ? 2 * expected.covariance(2, 3) : 0);
      const double z = (expected.mean[2] - expected.mean[3]) / std::sqrt(variance + 2);
      CHECK(ratings.odds({"2"}, {"3"}).win == support::near(std::erfc(-z / std::sqrt(2)) / 2, 1e-5));
    }
  }
}

TEST_CASE("the level of each league stays at the prior's mean, however vague that is") {
  std::vector<Match> matches = season(200);
  for (Match match : season(90)) {
    for (Team& team : match.teams) team[0] += "b";
    matches.push_back(match);
  }
  for (const double deviation : {10.0, 1e4, 1e6}) {
    for (const double drift : {0.0, 1e-9, 0.05}) {
      const Ratings ratings(matches, {.mean = 3, .deviation = deviation, .drift = drift}, {.max_sweeps = 60});
      REQUIRE(ratings.result().status == Status::converged);
      std::array<double, 2> levels{};
      for (const Rating& rating : ratings.table())
        levels.at(rating.player.ends_with('b') ? 1 : 0) += ratings.history(rating.player).front().mean / 12;
      for (const double level : levels) CHECK(level == support::near(3, 1e-4));
    }
  }
}

TEST_CASE("fixed line-ups converge, and joined they learn one direction of ten") {
  std::vector<Match> matches;
  for (int k = 0; k < 200; ++k)
    matches.push_back({{{"a", "b", "c", "d", "e"}, {"v", "w", "x", "y", "z"}}, {0, k % 10 < 7 ? 1.0 : -1}});
  const Ratings written(matches, {}, {.max_sweeps = 40});
  const Ratings joined(matches, {}, {.structure = Structure::joined});
  for (const Ratings* ratings : {&written, &joined}) CHECK(ratings->result().status == Status::converged);
  CHECK(written.result().caveat.find("'joined'") != std::string::npos);
  CHECK(joined.rating("a").deviation == support::relative(2 * std::sqrt(0.9), 1e-3));
  CHECK(joined.odds(matches[0].teams[0], matches[0].teams[1]).win == support::near(0.7, 2e-3));

  // With as many matches as players, the variances as written fall too slowly.
  matches.resize(10);
  const Ratings rescued(matches, {.deviation = 1e5});
  CHECK(rescued.result().status == Status::converged);
  CHECK(rescued.result().warnings.size() == 1);
  CHECK(rescued.rating("a").deviation == support::relative(1e5 * std::sqrt(0.9), 1e-3));
  CHECK(Ratings(matches, {.deviation = 1e5}, {.structure = Structure::as_written}).result().blocks.empty());
}

TEST_CASE("teams that tie are rated alike in whatever order they are listed") {
  const RatingModel model{.draw_probability = 0.3};
  Match race{{{"0"}, {"1", "2"}, {"3"}, {"4"}, {"5"}, {"6", "7"}, {"8"}}, {1, 1, 1, 2, 3, 3, 3}};
  std::vector<Match> matches = season(40);
  matches.push_back(race);
  const Ratings listed(matches, model);
  std::ranges::reverse(matches.back().teams);
  std::ranges::reverse(matches.back().ranks);
  check_same(Ratings(matches, model), listed);

  const Ratings alone({race}, model);
  CHECK(alone.rating("0").mean == support::near(alone.rating("3").mean, 1e-6));
  CHECK(alone.rating("3").mean > alone.rating("4").mean);

  // Three performances of variance 5 lie within a narrow margin m with the probability 3m² / (2π·5·√3).
  const Ratings all({{{{"a"}, {"b"}, {"c"}}, {1, 1, 1}}}, {.draw_probability = 1e-3});
  const double margin = 1e-3 * std::sqrt(std::numbers::pi);
  CHECK(std::exp(all.result().log_evidence.value()) ==
        support::relative(std::sqrt(3) * margin * margin / (10 * std::numbers::pi), 1e-4));
}
