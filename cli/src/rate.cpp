#include <map>

#include "commands.hpp"
#include "job.hpp"

namespace cavity::cli {
namespace {

Sheet::Part rating_table(const std::vector<Rating>& ratings, const MatchFile& file) {
  std::map<double, std::string> spellings;
  for (std::size_t k = 0; k < file.times.size(); ++k) spellings[file.matches[k].time] = file.times[k];
  std::vector<std::string> players;
  std::vector<std::string> times;
  Matrix moments(ratings.size(), 2);
  for (const Rating& rating : ratings) {
    moments.row(std::ssize(players)) << rating.mean, rating.deviation;
    players.push_back(rating.player);
    if (!spellings.empty()) times.push_back(spellings.at(rating.time));
  }
  return {"ratings",
          {{"player", players},
           {"time", times},
           {"mean", Vector(moments.col(0))},
           {"deviation", Vector(moments.col(1))}}};
}

}  // namespace

ExitCode execute(const RateArguments& arguments) {
  Job job(arguments.engine, arguments.output);
  if (!arguments.odds.empty() && job.format() == Format::csv)
    throw InvalidArgument("CSV holds the ratings alone, so --odds needs a table or JSON");
  const MatchFile file =
      read_matches(arguments.matches, arguments.dates, arguments.dialects.of(arguments.matches));
  pass_on(file.notes);
  const Graph untraced;
  const Ratings ratings(file.matches, arguments.model, job.options(untraced));
  std::vector<Rating> rows;
  for (const Rating& last : ratings.table()) {
    std::ranges::copy(arguments.history ? ratings.history(last.player) : std::vector{last},
                      std::back_inserter(rows));
  }
  Sheet sheet{{rating_table(rows, file)}, {{"draw_probability", ratings.model().draw_probability.value()}}};
  if (!arguments.odds.empty()) {
    const Odds odds = ratings.odds(parse_team(arguments.odds[0]), parse_team(arguments.odds[1]));
    sheet.figures.insert(sheet.figures.end(), {{"win", odds.win}, {"draw", odds.draw}, {"loss", odds.loss}});
  }
  return job.finish(sheet, ratings.result());
}

}  // namespace cavity::cli
