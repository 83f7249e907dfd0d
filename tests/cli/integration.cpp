#include "cli/program.hpp"

namespace {

double figure(const nlohmann::json& value) { return value.get<double>(); }

const std::string homes = "'" CAVITY_TESTS "/../docs/examples/radon.csv'";

}  // namespace

TEST_CASE_FIXTURE(support::Scratch, "run integrates a parameter out, and saves its prior") {
  write("graph.json", R"({"variables": [{"name": "x"}],
    "factors": [{"type": "gaussian", "variables": ["x"], "variance": 1},
                {"type": "gaussian", "variables": ["x"], "mean": 5, "variance": 3}],
    "parameters": [{"name": "centre", "value": 0, "prior": {"type": "gaussian", "mean": 1, "variance": 4},
                    "sets": [{"factor": 0, "key": "mean"}]}]})");
  // Threads mix the points in the order in which they finish, which moves the last digit.
  const auto result = support::run(*this, "run graph.json --save again.json --json --threads 1").json();
  CHECK(figure(result["parameters"][0]["mean"]) == support::near(3, 1e-3));
  CHECK(figure(result["parameters"][0]["lower"]) == support::near(3 - 1.959964 * std::sqrt(2), 3e-3));
  CHECK(figure(result["variables"][0]["variance"]) == support::near(15.0 / 8, 1e-3));
  CHECK(result["integration"]["unconverged"] == 0);
  CHECK(support::run(*this, "run again.json --json --threads 1").json() == result);
}

TEST_CASE_FIXTURE(support::Scratch, "regress takes groups, and predicts for old and new ones") {
  write("new.csv", "county,floor\n1,0\nelsewhere,0\n");
  const std::string command = "regress " + homes + " --likelihood gaussian --group county";
  const auto ran = support::run(*this, command + " --predict new.csv --json");
  REQUIRE(ran.code == 0);
  const auto result = ran.json();
  REQUIRE(result["fixed_effects"].size() == 2);
  CHECK(result["random_effects"].size() == 85);
  const double level = figure(result["fixed_effects"][0]["mean"]);
  CHECK(figure(result["predictions"][0]["mean"]) ==
        support::near(level + figure(result["random_effects"][0]["mean"]), 1e-3));
  CHECK(figure(result["predictions"][1]["mean"]) == support::near(level, 1e-3));
  CHECK(support::contains(ran.err, "1 of the rows to predict name a new level"));
  CHECK(support::contains(support::run(*this, command).out,
                          "student-t:location=0,scale=0.819,dof=3, above zero"));
  CHECK(support::contains(support::run(*this, command + " --prior laplace").err, "give them all"));
  CHECK(support::contains(support::run(*this, command + " --group conty").err, "county"));
}

TEST_CASE_FIXTURE(support::Scratch, "groups nest, and trials are counted") {
  write("data.csv", "school,class,x,passed,sat\nA,1,0,3,9\nA,2,1,5,8\nB,1,0,2,7\nB,2,1,6,6\nC,1,1,1,9\n");
  const std::string command = "regress data.csv --likelihood logistic --trials sat --json";
  const auto result = support::run(*this, command + " --group school/class --group 'x|school'").json();
  std::vector<std::pair<std::string, int>> terms;
  for (const auto& row : result["spreads"]) terms.emplace_back(row["name"], row["levels"]);
  CHECK(terms == decltype(terms){{"sd(school)", 3}, {"sd(school:class)", 5}, {"sd(x|school)", 3}});
  CHECK(result["fixed_effects"][1]["name"] == "x");
  write("data.csv", "school,passed,sat\nA,3,9\n,5,8\n");
  CHECK(support::contains(support::run(*this, command + " --group school").err, "line 3, column 1 (school)"));
}

TEST_CASE_FIXTURE(support::Scratch, "levels that are spelt almost alike stay apart, with one note") {
  const auto remarks = [&](const std::string& first, const std::string& second) {
    write("data.csv", "site,x,y\n" + first + ",0,1\n" + second + ",1,3\n" + second + ",0,2\nelse,1,0\n");
    const auto ran = support::run(
        *this,
        "regress data.csv --likelihood gaussian:noise_variance=1 --group site --group 'x|site' --json");
    CHECK(ran.json()["spreads"][0]["levels"] == 3);
    return ran.err;
  };
  for (const auto& [first, second] : {std::pair{"Leeds", "leeds"}, {"Leeds", "Leeds."}, {"7", "7.0"}}) {
    const std::string said = remarks(first, second);
    CHECK(support::contains(said, "line 3, column 1 (site)"));
    CHECK(said.find("spelt almost") == said.rfind("spelt almost"));
  }
  CHECK_FALSE(support::contains(remarks("-1", "1"), "spelt almost"));
  CHECK_FALSE(support::contains(remarks("Leeds", "York"), "spelt almost"));
}

TEST_CASE_FIXTURE(support::Scratch, "the presets integrate out what is left out") {
  write("data.csv", "x,y\n0,0.1\n1,1.3\n2,1.7\n3,3.4\n4,3.9\n5,4.8\n6,6.5\n7,6.9\n");
  write("A.csv", "1,0\n0,1\n1,1\n1,-1\n");
  write("y.csv", "2\n0.2\n1.7\n2.1\n");
  const auto names = [&](const std::string& command) {
    const auto ran = support::run(*this, command + " --json");
    CHECK_MESSAGE(ran.code == 0, command, ran.err);
    std::string joined;
    const auto result = ran.json();
    for (const auto& parameter : result["parameters"]) joined += parameter["name"].get<std::string>() + ' ';
    return joined;
  };
  CHECK(names("solve --matrix A.csv --observations y.csv --prior laplace --integrate") ==
        "noise_variance scale ");
  CHECK(names("regress data.csv --likelihood gaussian") == "noise variance ");
  CHECK(names("gp data.csv --likelihood gaussian:noise_variance=0.1 --length-scale 3") == "sd(kernel) ");
  CHECK(names("smooth data.csv --likelihood gaussian --level-variance 0 --slope") == "noise sd(slope) ");
}
