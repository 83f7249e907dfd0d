#include <fmt/format.h>

#include <array>
#include <map>
#include <set>

#include "cavity/io/table_file.hpp"
#include "tables/match_times.hpp"
#include "text/cells.hpp"
#include "text/number.hpp"
#include "text/spellings.hpp"

namespace cavity {
namespace {

using detail::DataTable;

bool is_missing_name(std::string_view name) {
  return detail::is_missing(name) && name != "Na" && name != "Nan";
}

/// What a list of fixtures has in place of a score or a rank: a missing value, a sign such as * or -:-, or a
/// word.
bool is_no_outcome(std::string_view cell) {
  constexpr std::array<std::string_view, 16> words{
      "–",   "—", "nat", "nana", "v",         "vs",        "tbd",      "tba",
      "tbc", "p", "pp",  "ppd",  "postponed", "cancelled", "canceled", "abandoned"};
  return detail::is_missing(cell) || cell.find_first_not_of("-*.:?_ ") == detail::npos ||
         std::ranges::count(words, detail::folded(cell)) > 0;
}

class MatchReader {
 public:
  MatchReader(DataTable table, std::optional<DateOrder> order) : table_(std::move(table)), order_(order) {}

  MatchFile read() {
    const auto first = table_.find({"home_team", "home", "team1", "player1", "team_a", "player_a", "white"});
    const auto second =
        table_.find({"away_team", "away", "team2", "player2", "team_b", "player_b", "black", "visitor"});
    const auto winner = table_.find({"winner", "winner_name", "winner_id"});
    const auto loser = table_.find({"loser", "loser_name", "loser_id"});
    const auto player = table_.find({"player", "name", "team"});
    if (winner && loser) {
      read_pairs(*winner, *loser, leads_of_winners(*winner, *loser));
    } else if (first && second) {
      read_pairs(*first, *second, leads());
    } else if (match_column_ && player) {
      read_rankings(*match_column_, *player);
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
  /// Drops the fixtures that have no outcome, which may lack their dates and their teams too.
  void keep_played(std::size_t outcome, detail::FunctionRef<bool(std::size_t)> is_unplayed) {
    std::vector<std::size_t> played;
    std::optional<std::size_t> first;
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      if (!is_unplayed(row)) {
        played.push_back(row);
      } else if (!first) {
        first = row;
      }
    }
    if (!first) return;
    if (played.empty())
      table_.fail(table_.place(*first, outcome) + " is a missing value, and no match has an outcome");
    table_.note(fmt::format("skipped {} row(s) of matches that were not played, from {}",
                            table_.rows() - played.size(), table_.place(*first, outcome)));
    table_.keep_rows(played);
  }

  /// Before the first match: its times, and how the names in these columns are written.
  void prepare(std::initializer_list<std::size_t> names) {
    times_ = detail::read_match_times(table_, match_column_, order_);
    for (const std::size_t column : names) {
      if (const auto line = table_.doubtful_comment(); line && column == 0) {
        table_.fail(fmt::format(
            "line {} may be a comment or a match; put a space after its mark, or the name in quotes", *line));
      }
      for (std::size_t row = 0; row < table_.rows(); ++row) {
        const std::string_view name = table_.cell(row, column);
        has_numbered_players_ = has_numbered_players_ || name.find_first_not_of("0123456789") == detail::npos;
      }
    }
  }

  Vector leads_of_winners(std::size_t winner, std::size_t loser) {
    const auto is_open = [](std::string_view name) {
      return is_missing_name(name) || name == "TBD" || name == "TBA";
    };
    keep_played(winner, [&](std::size_t row) {
      return is_open(table_.cell(row, winner)) && is_open(table_.cell(row, loser));
    });
    const auto draw = table_.find({"draw", "tie"});
    if (!draw) return Vector::Ones(static_cast<Eigen::Index>(table_.rows()));
    return each_row(*draw, "1 or 0, true or false, yes or no",
                    [](const std::string& word) -> std::optional<double> {
                      if (word == "1" || word == "1.0" || word == "true" || word == "yes") return 0;
                      if (word == "0" || word == "0.0" || word == "false" || word == "no") return 1;
                      return std::nullopt;
                    });
  }

  /// Above zero if the first team won.
  Vector leads() {
    const auto first = table_.find({"home_score", "home_goals", "score1", "score_a", "fthg"});
    const auto second = table_.find({"away_score", "away_goals", "score2", "score_b", "ftag"});
    if (first && second) {
      keep_played(*first, [&](std::size_t row) {
        return is_no_outcome(table_.cell(row, *first)) && is_no_outcome(table_.cell(row, *second));
      });
      const Matrix scores = table_.numbers(std::array{*first, *second});
      return scores.col(0) - scores.col(1);
    }
    const auto result = table_.find({"result", "score", "outcome", "ftr"});
    if (!result) table_.fail("it names two teams, but has neither home_score and away_score, nor result");
    keep_played(*result, [&](std::size_t row) { return is_no_outcome(table_.cell(row, *result)); });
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
    if (!times_.labels.empty()) file_.times.push_back(times_.labels[row]);
    return file_.matches.emplace_back(Match{.time = times_.values[static_cast<Eigen::Index>(row)]});
  }

  Team team_at(std::size_t row, std::size_t column, std::size_t match) {
    Team team = parse_team(table_.text(row, column));
    for (std::string& player : team) {
      if (is_missing_name(player)) table_.fail(table_.place(row, column) + " is a missing name");
      // pandas saves a column that had gaps as reals, so player 7 of one column is 7.0 in the next.
      if (has_numbered_players_ && detail::is_count(player))
        player = player.substr(0, player.find_first_of(".,"));
      if (!playing_[match].insert(player).second)
        table_.fail(table_.place(row, column) + " is in this match twice");
      if (spellings_.is_near_another(player)) {
        table_.note(fmt::format("{} is spelt almost as another name is, but counts as another player",
                                table_.place(row, column)));
      }
    }
    return team;
  }

  void read_pairs(std::size_t first, std::size_t second, const Vector& lead) {
    prepare({first, second});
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
    const std::size_t outcome = rank ? *rank : *score;
    // One player without a rank, in a match where others have one, is a fault.
    std::set<std::string> played;
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      if (!is_no_outcome(table_.cell(row, outcome))) played.emplace(table_.cell(row, match_column));
    }
    keep_played(outcome, [&](std::size_t row) {
      return !played.contains(std::string(table_.cell(row, match_column)));
    });
    const Vector ranks = table_.numbers(std::array{outcome}) * (rank ? 1 : -1);
    const std::size_t team_column = table_.find({"team"}).value_or(player_column);
    prepare({player_column, team_column});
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
          matches.try_emplace({table_.text(row, match_column), times_.values[at]}, matches.size())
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
        table_.fail(table_.place(row, outcome) + " differs from a team-mate's");
      for (std::string& player : team_at(row, player_column, index))
        match.teams[side].push_back(std::move(player));
    }
    for (std::size_t index = 0; index < first_rows.size(); ++index) {
      if (file_.matches[index].teams.size() < 2)
        table_.fail(table_.place(first_rows[index], match_column) + " has only one team");
    }
  }

  DataTable table_;
  std::optional<DateOrder> order_;
  std::optional<std::size_t> match_column_ =
      table_.find({"match", "match_id", "game", "game_id", "race", "race_id", "event"});
  detail::MatchTimes times_;
  bool has_numbered_players_ = false;
  MatchFile file_;
  std::vector<std::set<std::string>> playing_;
  detail::Spellings spellings_;
};

}  // namespace

Team parse_team(std::string_view text) {
  constexpr std::string_view joiner = " + ";
  Team team;
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::size_t end = std::min(text.find(joiner, begin), text.size());
    team.push_back(detail::composed(detail::trimmed(text.substr(begin, end - begin))));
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
