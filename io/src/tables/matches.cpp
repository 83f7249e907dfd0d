#include <fmt/format.h>

#include <array>
#include <map>
#include <set>

#include "cavity/io/table_file.hpp"
#include "tables/calendar.hpp"
#include "tables/dates.hpp"
#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity {
namespace {

using detail::DataTable;

class MatchReader {
 public:
  MatchReader(DataTable table, std::optional<DateOrder> order)
      : table_(std::move(table)), time_column_(find_time()) {
    if (!time_column_) {
      table_.note("it has no column of dates or times, so skills do not drift");
    } else if (auto calendar = detail::read_calendar(table_, time_column_); calendar && calendar->has_year) {
      times_ = std::move(calendar->days);
      time_labels_ = std::move(calendar->labels);
    } else {
      times_ = detail::read_times(table_, *time_column_, order);
      for (const char* period : {"season", "year"}) require_one_clock(table_.find({period}));
      if (calendar) require_one_clock(table_.find({"month"}));
    }
  }

  MatchFile read() {
    const auto first = table_.find({"home_team", "home", "team1", "player1", "team_a", "player_a", "white"});
    const auto second =
        table_.find({"away_team", "away", "team2", "player2", "team_b", "player_b", "black", "visitor"});
    const auto winner = table_.find({"winner", "winner_name"});
    const auto loser = table_.find({"loser", "loser_name"});
    const auto match = find_match();
    const auto player = table_.find({"player", "name", "team"});
    if (winner && loser) {
      read_pairs(*winner, *loser, leads_of_winners());
    } else if (first && second) {
      read_pairs(*first, *second, leads());
    } else if (match && player) {
      read_rankings(*match, *player);
    } else {
      table_.fail(
          fmt::format("its columns are {}, but it needs winner and loser; or home and away, with home_score "
                      "and away_score or "
                      "result; or match and player, with rank or score",
                      fmt::join(table_.names(), ", ")));
    }
    file_.notes = table_.take_notes();
    return std::move(file_);
  }

 private:
  std::optional<std::size_t> find_time() const {
    if (const auto date = table_.find({"date", "datetime", "timestamp", "day"})) return date;
    // Where each player has a row, a time that differs within a match is how long they took.
    const auto time = table_.find({"time"});
    const auto match = find_match();
    const bool is_result = time && match && table_.rows() > 1 &&
                           table_.cell(0, *match) == table_.cell(1, *match) &&
                           table_.cell(0, *time) != table_.cell(1, *time);
    return time && !is_result ? time : table_.find({"round", "week", "season", "year"});
  }

  std::optional<std::size_t> find_match() const {
    return table_.find({"match", "match_id", "game", "game_id", "race", "race_id", "event"});
  }

  /// Rounds that count anew in each season do not order the matches.
  void require_one_clock(std::optional<std::size_t> period) const {
    if (!period || period == time_column_ || !table_.is_numeric(time_column_.value())) return;
    // By length first, so that season 9 is before season 10.
    std::map<std::pair<std::size_t, std::string_view>, std::pair<double, double>> spans;
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const double time = times_[static_cast<Eigen::Index>(row)];
      auto& [first, last] =
          spans.try_emplace({table_.cell(row, *period).size(), table_.cell(row, *period)}, time, time)
              .first->second;
      first = std::min(first, time);
      last = std::max(last, time);
    }
    double latest = -std::numeric_limits<double>::infinity();
    for (const auto& [name, span] : spans) {
      if (span.first <= std::exchange(latest, span.second)) {
        table_.fail(fmt::format(
            "{} starts again in {} {}; add a column named date or time that runs through all of them",
            table_.names()[*time_column_], table_.names()[*period], name.second));
      }
    }
  }

  Vector leads_of_winners() {
    const auto draw = table_.find({"draw", "tie"});
    if (!draw) return Vector::Ones(static_cast<Eigen::Index>(table_.rows()));
    return each_row(*draw, "1 or 0, true or false, yes or no",
                    [](const std::string& word) -> std::optional<double> {
                      if (word == "1" || word == "true" || word == "yes") return 0;
                      if (word == "0" || word == "false" || word == "no") return 1;
                      return std::nullopt;
                    });
  }

  /// Above zero if the first team won.
  Vector leads() {
    const auto first = table_.find({"home_score", "home_goals", "score1", "score_a", "fthg"});
    const auto second = table_.find({"away_score", "away_goals", "score2", "score_b", "ftag"});
    if (first && second) {
      const Matrix scores = table_.numbers(std::array{*first, *second});
      return scores.col(0) - scores.col(1);
    }
    const auto result = table_.find({"result", "score", "outcome", "ftr"});
    if (!result) table_.fail("it names two teams, but has neither home_score and away_score, nor result");
    return each_row(*result, "a score such as 2-1 or 1/2-1/2, or H, D or A, or 1, 0.5 or 0", parse_result);
  }

  static std::optional<double> parse_result(const std::string& text) {
    if (text == "h" || text == "1" || text == "1.0" || text == "win") return 1;
    if (text == "a" || text == "0" || text == "0.0" || text == "loss") return -1;
    if (text == "d" || text == "0.5" || text == "0,5" || text == "draw" || text == "1/2-1/2" || text == "½-½")
      return 0;
    for (const std::string_view dash : {"-", ":", "–"}) {
      const std::size_t at = text.find(dash);
      if (at == detail::npos) continue;
      const auto first = detail::parse_number(detail::trimmed(std::string_view(text).substr(0, at)));
      const auto second =
          detail::parse_number(detail::trimmed(std::string_view(text).substr(at + dash.size())));
      if (first && second && std::isfinite(first->value - second->value)) return first->value - second->value;
    }
    return std::nullopt;
  }

  Vector each_row(std::size_t column, std::string_view need,
                  std::optional<double> (*parse)(const std::string&)) {
    Vector values(table_.rows());
    for (Eigen::Index row = 0; row < values.size(); ++row) {
      const std::optional<double> value = parse(detail::lowered(table_.text(row, column)));
      if (!value) table_.fail(fmt::format("{} must be {}", table_.place(row, column), need));
      values[row] = *value;
    }
    return values;
  }

  Match& begin_match(std::size_t row) {
    playing_.emplace_back();
    if (time_column_)
      file_.times.push_back(time_labels_.empty() ? table_.text(row, *time_column_) : time_labels_[row]);
    return file_.matches.emplace_back(
        Match{.time = time_column_ ? times_[static_cast<Eigen::Index>(row)] : 0});
  }

  Team team_at(std::size_t row, std::size_t column, std::size_t match) {
    Team team = parse_team(table_.text(row, column));
    for (const std::string& player : team) {
      if (player.empty() || (detail::is_missing(player) && player != "Na" && player != "Nan"))
        table_.fail(table_.place(row, column) + " is a missing name");
      if (!playing_[match].insert(player).second)
        table_.fail(table_.place(row, column) + " is in this match twice");
      const auto [known, is_new] = spellings_.try_emplace(detail::folded(player), std::set{player});
      if (!is_new && known->second.insert(player).second) {
        table_.note(fmt::format("{} is spelt almost as another name is, but counts as another player",
                                table_.place(row, column)));
      }
    }
    return team;
  }

  void read_pairs(std::size_t first, std::size_t second, const Vector& lead) {
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      Match& match = begin_match(row);
      match.teams = {team_at(row, first, row), team_at(row, second, row)};
      match.ranks = {0, lead[static_cast<Eigen::Index>(row)]};
      playing_.back().clear();
    }
  }

  void read_rankings(std::size_t match_column, std::size_t player_column) {
    const auto rank = table_.find({"rank", "place", "position"});
    const auto score = table_.find({"score", "points"});
    if (!rank && !score) table_.fail("it names matches and players, but has neither rank nor score");
    const Vector ranks = table_.numbers(std::array{rank ? *rank : *score}) * (rank ? 1 : -1);
    const std::size_t team_column = table_.find({"team"}).value_or(player_column);
    // The same name on another date is another match.
    std::map<std::pair<std::string, double>, std::size_t> matches;
    std::map<std::pair<std::size_t, std::string>, std::size_t> teams;
    std::vector<std::size_t> first_rows;
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const auto at = static_cast<Eigen::Index>(row);
      for (const std::size_t column : {match_column, team_column}) {
        if (table_.cell(row, column).empty()) table_.fail(table_.place(row, column) + " is a missing name");
      }
      const std::size_t index =
          matches.try_emplace({table_.text(row, match_column), time_column_ ? times_[at] : 0}, matches.size())
              .first->second;
      if (index == file_.matches.size()) {
        begin_match(row);
        first_rows.push_back(row);
      }
      Match& match = file_.matches[index];
      const std::size_t side =
          teams.try_emplace({index, table_.text(row, team_column)}, match.teams.size()).first->second;
      if (side == match.teams.size()) {
        match.teams.emplace_back();
        match.ranks.push_back(ranks[at]);
      }
      if (match.ranks[side] != ranks[at])
        table_.fail(table_.place(row, rank ? *rank : *score) + " differs from a team-mate's");
      for (std::string& player : team_at(row, player_column, index))
        match.teams[side].push_back(std::move(player));
    }
    for (std::size_t index = 0; index < first_rows.size(); ++index) {
      if (file_.matches[index].teams.size() < 2)
        table_.fail(table_.place(first_rows[index], match_column) + " has only one team");
    }
  }

  DataTable table_;
  std::optional<std::size_t> time_column_;
  Vector times_;
  std::vector<std::string> time_labels_;  ///< Where several columns make up a date.
  MatchFile file_;
  std::vector<std::set<std::string>> playing_;
  std::map<std::string, std::set<std::string>> spellings_;
};

}  // namespace

Team parse_team(std::string_view text) {
  constexpr std::string_view joiner = " + ";
  Team team;
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::size_t end = std::min(text.find(joiner, begin), text.size());
    team.emplace_back(detail::trimmed(text.substr(begin, end - begin)));
    begin = end + joiner.size();
  }
  return team;
}

MatchFile read_matches(const std::string& path, std::optional<DateOrder> order, const Dialect& dialect) {
  return MatchReader(DataTable(path, dialect), order).read();
}

MatchFile detail::frame_matches(const std::string& name, const Frame& frame, std::optional<DateOrder> order) {
  return MatchReader(DataTable(name, frame), order).read();
}

}  // namespace cavity
