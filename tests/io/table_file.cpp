#include "cavity/io/table_file.hpp"

#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace cavity;

namespace {

MatchFile matches_in(const std::string& text, std::optional<DateOrder> order = {}) {
  return read_matches(support::Scratch().write("m.csv", text), order);
}

double day_of(const std::string& date, std::optional<DateOrder> order = {}) {
  return matches_in("date;winner;loser\n" + date + ";a;b\n", order).matches.front().time;
}

Dataset dataset_in(const std::string& text, const DatasetColumns& columns = {}) {
  return read_dataset(support::Scratch().write("d.csv", text), Likelihood::probit(), columns);
}

Series series_in(const std::string& text) {
  return read_series(support::Scratch().write("s.csv", text), Likelihood::gaussian(1));
}

}  // namespace

TEST_CASE("dates read in the usual spellings, and day and month are never guessed") {
  for (const char* date :
       {"2024-02-13", "2024/2/13", "2024.02.13", "20240213", "13/02/2024", "2/13/2024", "13.02.2024",
        "13 Feb 2024", "13-FEB-24", "February 13th, 2024", "Tue, 13 Feb 2024", "2024-02-13T00:00:00Z",
        "2024-02-13 01:00:00+01:00", "2/13/2024 12:00 AM"}) {
    CAPTURE(date);
    CHECK(day_of(date) == 19766);
  }
  CHECK(day_of("2024Q2") == day_of("2024-04-01"));
  CHECK(day_of("2024-02-13 6:00 pm") == 19766.75);
  CHECK_ERROR(FileError, "line 2, column 1 (date): '01/02/2024' can be read in more than one way",
              day_of("01/02/2024"));
  CHECK(day_of("01/02/2024", DateOrder::dmy) == 19754);
  CHECK(day_of("01/02/2024", DateOrder::mdy) == 19724);
  CHECK(matches_in("date,winner,loser\n01/02/2024,a,b\n13/02/2024,a,b\n").matches.front().time == 19754);
  CHECK_ERROR(FileError, "line 3", matches_in("date,winner,loser\n13/02/2024,a,b\n02/13/2024,a,b\n"));
  CHECK_ERROR(FileError, "is not a date", day_of("2023-02-29"));
}

TEST_CASE("a date may be spread over columns") {
  const MatchFile file = matches_in("Year,Month,Day,winner,loser\n2024.0,Feb,13,a,b\n2024,3,1,a,b\n");
  CHECK(file.matches[0].time == 19766);
  CHECK(file.matches[1].time == 19783);
  CHECK(file.times[1] == "2024-03-01");
  CHECK_ERROR(FileError, "day starts again in month 3",
              matches_in("month,day,winner,loser\n2,13,a,b\n3,1,a,b\n"));
  CHECK_ERROR(FileError, "makes 2023-02-29", matches_in("year,month,day,winner,loser\n2023,2,29,a,b\n"));

  const Series daily = series_in("flow,Month,Day\n7,2,28\n8,3,1\n9,3,2\n");
  CHECK(support::gap(daily.observations, Vector{{7, 8, 9}}) == 0);
  CHECK(daily.labels[1] == "03-01");
  CHECK(daily.notes.size() == 1);
  CHECK(series_in("year,month,flow\n2023,12,1\n2024,13,2\n").labels[1] == "13");
  CHECK(series_in("year,month,flow\n2023,12,1\n2024,1,2\n").labels[1] == "2024-01");
  CHECK(series_in("year,month,day,hour,flow\n2024,1,1,23,1\n2024,1,2,0,2\n").labels[1] == "2024-01-02 00:00");
  CHECK_ERROR(FileError, "must be in order", series_in("year,month,flow\n2024,1,1\n2023,12,2\n"));
}

TEST_CASE("matches read the same in every layout") {
  for (const char* text :
       {"Results\n\nHOME TEAM\tAway Team\tHome_Score\taway-score\nSão Tomé\tB + C\t0\t1\n",
        "white,black,result\nS\xE3o Tom\xE9,\"B + C\",0-1\n", ",team1,team2,FTR,\n0,São Tomé,B + C,A,\n",
        "\"match\" \"player\" \"team\" \"rank\"\n\"1\" 7 \"São Tomé\" \"x\" 2\n\"2\" 7 \"B\" \"y\" 1\n\"3\" "
        "7 \"C\" \"y\" 1\n"}) {
    CAPTURE(text);
    const std::vector<Match> matches = matches_in(text).matches;
    REQUIRE(matches.size() == 1);
    CHECK(matches[0].teams == std::vector<Team>{{"São Tomé"}, {"B", "C"}});
    CHECK(matches[0].ranks[1] < matches[0].ranks[0]);
  }
  CHECK_ERROR(FileError, "line 2, column 4 (away_score): 'NA' is a missing value",
              matches_in("home,away,home_score,away_score\na,b,1,NA\n"));
  CHECK_ERROR(FileError, "week starts again in season 2024",
              matches_in("season,week,winner,loser\n2023,17,a,b\n2024,1,b,a\n"));
  CHECK(matches_in("race,player,time,rank\n1,a,9.8,1\n1,b,9.9,2\n").matches.size() == 1);
  CHECK(matches_in("#,winner,loser\n1,a,b\n").matches.size() == 1);
  CHECK(matches_in("winner,loser\n\"#1 fan\",\"b\"\n\"# a comment\",\n").matches.size() == 1);
  CHECK_ERROR(FileError, "is in this match twice", matches_in("winner,loser\na,a\n"));
  CHECK_ERROR(FileError, "it needs winner and loser", matches_in("left,right\na,b\n"));
}

TEST_CASE("fixtures that were not played are skipped") {
  const auto count = [](const std::string& text) {
    const MatchFile file = matches_in(text);
    CHECK(support::contains(file.notes.front(), "not played, from line 2"));
    CHECK(file.matches.back().teams == std::vector<Team>{{"a"}, {"b"}});
    return file.matches.size();
  };
  for (const std::string gap : {"", "NA", "nan", "-", "*", "–", "NULL", "\\N", "TBD", "P", "postponed"}) {
    CAPTURE(gap);
    std::string text = "date,home,away,score1,score2\nTBC,TBD,TBD,";
    CHECK(count(text.append(gap).append(",").append(gap).append("\n2024-01-08,a,b,3,1\n")) == 1);
    CHECK(count("home,away,result\nb,a," + gap + "\na,b,1-0\n") == 1);
  }
  CHECK(count("date,winner,loser\n2024-01-15,,\n2024-01-08,a,b\n") == 1);
  CHECK(count("race,player,rank\n2,a,\n2,b,\n1,a,1\n1,b,2\n") == 1);
  CHECK_ERROR(FileError, "line 3, column 3 (rank)", matches_in("race,player,rank\n1,a,1\n1,b,\n"));
  CHECK_ERROR(FileError, "line 3, column 3 (result)", matches_in("home,away,result\na,b,\na,b,one\n"));
  CHECK_ERROR(FileError, "no match has an outcome", matches_in("home,away,result\na,b,-:-\n"));
}

TEST_CASE("dates under any name order the matches, and rounds in words do not") {
  for (const char* text :
       {"tourney_date,round,winner,loser\n20240213,SF,a,b\n", "Match Date,winner,loser\n19766,a,b\n",
        "match_date,round,winner,loser\n20240213.0,3,a,b\n",
        "Day,Time,Datum,winner,loser\nTue,15:00,13.02.2024,a,b\n",
        "winner,born,loser,played\na,1990-01-01,b,2024-02-13\n"}) {
    CAPTURE(text);
    CHECK(matches_in(text).matches.front().time == 19766);
  }
  CHECK(matches_in("round,record,winner,loser\n1,10-2-11,a,b\nF,11-2-11,a,b\n").times.empty());
  CHECK(matches_in("round,year,winner,loser\nSF,2024,a,b\n").matches.front().time == 2024);
  CHECK(matches_in("tournament,round,winner,loser\nRome,1,a,b\nOslo,2,a,b\n").matches.size() == 2);
  CHECK_ERROR(FileError, "round starts again in tournament Rome",
              matches_in("tournament,round,winner,loser\nOslo,1,a,b\nRome,1,a,b\n"));
  CHECK_ERROR(FileError, "'20240230' is not a date",
              matches_in("date,winner,loser\n20240131,a,b\n20240201,a,b\n20240230,a,b\n"));
}

TEST_CASE("a player is one player however the name was saved") {
  const auto winners = [](const std::string& rows) {
    Team names;
    for (const Match& match : matches_in("winner,loser\n" + rows).matches) names.push_back(match.teams[0][0]);
    return names;
  };
  CHECK(winners("Jos\u00E9,b\nJose\u0301,b\n") == Team{"Jos\u00E9", "Jos\u00E9"});
  CHECK(parse_team("Jose\u0301") == Team{"Jos\u00E9"});
  CHECK(
      support::contains(matches_in("winner,loser\nDot,\uFF24ot\n").notes.back(), "spelt almost as another"));
  CHECK(winners("1.0,2\n2.0,1\n") == Team{"1", "2"});
  CHECK(winners("1.0,1.5\n") == Team{"1.0"});
  CHECK(winners("#1 Fan,b\nb,c\n#2,b\n") == Team{"#1 Fan", "b", "#2"});
  CHECK(winners("#tag,b\n# late, so void\n#b,c\nb,#tag\n") == Team{"#tag", "b"});
  CHECK_ERROR(FileError, "line 2 may be a comment or a match", winners("#tag,b\nb,c\n"));
  CHECK(matches_in("day,winner,loser\n#1,a,b\n2,a,b\n").matches.size() == 1);
}

TEST_CASE("row labels never become a feature") {
  const std::string rows = "\n1,0.5,1\n2,0.7,0\n3,0.2,1\n";
  for (const std::string label :
       {"rownames", "row_names", "Row Labels", "X", "V1", "No.", "obs", "idx", "subject_id", "PassengerId"}) {
    CAPTURE(label);
    CHECK(dataset_in(std::string(label).append(",dose,y").append(rows)).feature_names ==
          std::vector<std::string>{"dose"});
  }
  for (const std::string header : {"t,dose,y", "X,Y,Z", "V1,V2,V3", "acid,dose,y"}) {
    CAPTURE(header);
    const Dataset data = dataset_in(header + rows);
    CHECK(data.features.cols() == 2);
    CHECK(support::contains(data.notes.back(), "only counts the rows"));
  }
  CHECK(dataset_in("NO,dose,y\n9,1,1\n4,2,0\n7,3,1\n").features.cols() == 2);
  const Dataset late = dataset_in("dose,ID,y,__index_level_0__\n0.5,17,1,0\n0.7,4,0,2\n0.2,9,1,5\n");
  CHECK(late.feature_names == std::vector<std::string>{"dose"});
  CHECK(support::gap(late.observations, Vector{{1, 0, 1}}) == 0);
}

TEST_CASE("a data set reads the same however it was saved") {
  for (const char* text :
       {"a,b,y\n1.5,2,1\n3,4,0\n", "1.5,2,1\n3,4,0\n", "Trial 7;;\na;b;y\n1,5;2;yes\n3;4;No\n",
        ",a,b,y\n0,1.5,2,True\n1,3,4,False\n", "\"a\" \"b\" \"y\"\n\"1\" 1.5 2 1\n\"2\" 3 4 0\n",
        "0,1,2\n1.5,2,1\n3,4,0\n", ",Unnamed: 0,a,b,y\n0,0,1.5,2,+\n1,1,3,4,-\n", "Id,b,y\n1.5,2,1\n3,4,0\n",
        "ID,a,note,b,y\n8,1.5,fine,2,1\n9,3,,4,0\n"}) {
    CAPTURE(text);
    const Dataset data = dataset_in(text);
    CHECK(support::gap(data.features, Matrix{{1.5, 2}, {3, 4}}) == 0);
    CHECK(support::gap(data.observations, Vector{{1, 0}}) == 0);
  }
  CHECK(dataset_in("Y,x\ngood,1\nbad,2\n", {.response = "y", .positive = "Bad"}).observations[1] == 1);
  CHECK(dataset_in("# y,x\n1,5.5\n0,2\n", {.response = "y"}).feature_names == std::vector<std::string>{"x"});
  CHECK(support::gap(dataset_in("x,y\n1,<=50K\n2,>50K\n", {.positive = ">50k"}).observations,
                     Vector{{0, 1}}) == 0);
  CHECK_ERROR(FileError, "'CD4+'", dataset_in("x,CD4-\n1,1\n", {.response = "CD4+"}));
  CHECK_ERROR(FileError, "say which of them", dataset_in("x,y\n1,good\n2,bad\n"));
  CHECK_ERROR(FileError, "line 3, column 1 (x): '' is a missing value", dataset_in("x,y\n1,1\n,0\n"));
  CHECK_ERROR(FileError, "line 3, column 1 (x): '2o' is not a number", dataset_in("x,y\n1,1\n2o,0\n"));
  CHECK_ERROR(FileError, "did you mean 'label'", dataset_in("x,label\n1,1\n", {.response = "lable"}));
}

TEST_CASE("a gap in a series is never closed up") {
  for (const char* text :
       {"flow\n1,5\nNA\n3\n", "1.5\n\"\"\n3\n", "Date,Flow\n2024-01-01,1.5\n\n2024-01-02,\n2024-01-03,3\n"}) {
    CAPTURE(text);
    const Vector observations = series_in(text).observations;
    REQUIRE(observations.size() == 3);
    CHECK(observations[0] == 1.5);
    CHECK(std::isnan(observations[1]));
  }
  CHECK_ERROR(FileError, "the blank row above line 4", series_in("flow\n1\n\n3\n"));
  CHECK(series_in("flow;year;remark\n1\u00A0120,5;2001;checked\n").observations[0] == 1120.5);
  CHECK_ERROR(FileError, "'about 1' is not a number",
              series_in("date,flow\n2024-01-01,about 1\n2024-01-02,2\n"));
  CHECK(series_in("flow\n1,5\n2,25\n").observations[1] == 2.25);
  CHECK_ERROR(FileError, "no column of numbers", series_in(",flow\n0,high\n1,low\n"));
  CHECK_ERROR(FileError, "row of totals", series_in("site,flow\na,1\nb,2\nTotal,3\n"));
  CHECK_ERROR(FileError, "must be in order", series_in("read_at,flow\n2024-01-02,1\n2024-01-01,3\n"));
  CHECK_ERROR(FileError, "line 2, column 1", series_in("at,flow\nUTC,-\n2024-01-01,1\n2024-01-02,3\n"));
  CHECK(series_in("month,flow\n01/02/2024,1\n01/03/2024,3\n").labels.size() == 2);
  CHECK_ERROR(FileError, "must be in order", series_in("year,flow\n2002,1\n2001,3\n"));
  CHECK(support::contains(series_in("year,flow\n2001,1\n2002,1\n2005,3\n").notes.back(), "longer gap"));
}
