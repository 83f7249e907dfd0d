#include "cli/program.hpp"

namespace {

double number(const nlohmann::json& value) { return value.get<double>(); }

}  // namespace

TEST_CASE_FIXTURE(support::Scratch, "solve takes complex files, and VAMP") {
  write("A.csv", "1i,0\n0,2\n");
  write("y.csv", "2+4i\n5\n");
  const std::string command =
      "solve --matrix A.csv --observations y.csv --noise-variance 1 --prior gaussian:variance=1 --json";
  const auto complex = support::run(*this, command).json()["variables"][0];
  CHECK(number(complex["mean_real"]) == support::near(2, 1e-14));
  CHECK(number(complex["mean_imag"]) == support::near(-1, 1e-14));
  CHECK(number(complex["variance"]) == support::near(0.5, 1e-14));
  write("A.csv", "1,0\n0,2\n");
  write("y.csv", "2\n5\n");
  CHECK(number(support::run(*this, command + " --vamp").json()["variables"][1]["mean"]) ==
        support::near(2, 1e-12));
}

TEST_CASE_FIXTURE(support::Scratch, "detect gives symbols and LLRs") {
  write("H.csv", "1i\n");
  write("y.csv", "0.5+0.25i,-1-1i\n");
  write("prior.csv", "0,1.0\n0,0\n");
  const auto ran = support::run(
      *this,
      "detect --matrix H.csv --observations y.csv --noise-variance 2 --qam 4 --prior-llr prior.csv --json");
  REQUIRE(ran.code == 0);
  CHECK(ran.json()["status"] == "completed");
  const auto symbols = ran.json()["symbols"];
  CHECK(symbols[0]["index"] == 1);
  CHECK(symbols[1]["index"] == 2);
  CHECK(number(symbols[0]["llr0"]) == support::near(-0.25 * std::sqrt(2), 1e-12));
  CHECK(number(symbols[0]["llr1"]) == support::near(1 + 0.5 * std::sqrt(2), 1e-12));
  CHECK(number(symbols[0]["extrinsic_llr1"]) == support::near(0.5 * std::sqrt(2), 1e-12));
  const auto named = support::run(*this,
                                  "detect --matrix H.csv --observations y.csv --noise-variance 2 "
                                  "--constellation 4-qam --prior-llr prior.csv --json");
  CHECK(named.json()["symbols"] == symbols);
}

TEST_CASE_FIXTURE(support::Scratch, "regress and gp fit a table and predict at another") {
  write("d.csv", "Name,Dose,Response\nfirst,1,2\nsecond,2,5\n");
  write("new.csv", "dose\n3\n");
  const std::string likelihood = " d.csv --likelihood gaussian:noise_variance=1 --predict new.csv --json";
  const auto line = support::run(*this, "regress --prior gaussian:variance=1 --no-intercept" + likelihood);
  CHECK(line.json()["coefficients"][0]["name"] == "Dose");
  CHECK(number(line.json()["predictions"][0]["mean"]) == support::near(6, 1e-12));
  CHECK(number(line.json()["predictions"][0]["observation_variance"]) == support::near(2.5, 1e-12));
  CHECK(support::contains(line.err, "skipped column 1 (Name)"));

  const auto process = [&](double length) {
    return support::run(*this, "gp --variance 2 --length-scale " + std::to_string(length) + likelihood)
        .json();
  };
  const double slope =
      (number(process(1.001)["log_evidence"]) - number(process(0.999)["log_evidence"])) / 0.002;
  CHECK(number(process(1)["gradient_log_length_scale"]) == support::near(slope, 1e-5));
  const auto refused = support::run(*this, "regress d.csv --likelihood probit");
  CHECK(refused.code == 2);
  CHECK(support::contains(refused.err, "line 2, column 3 (Response): '2'"));
}

TEST_CASE_FIXTURE(support::Scratch, "rate and smooth answer in their own words") {
  write("m.csv", "Date,Winner,Loser\n1 Feb 2024,=north,south\n");
  const auto rated = support::run(*this, "rate m.csv --deviation 1 --odds =north south --json").json();
  CHECK(rated["ratings"][0]["time"] == "1 Feb 2024");
  CHECK(number(rated["ratings"][0]["mean"]) == support::near(1 / std::sqrt(2 * M_PI), 1e-12));
  CHECK(number(rated["win"]) > 0.6);
  support::run(*this, "rate m.csv --output r.csv");
  CHECK(support::contains(read("r.csv"), "\n'=north,"));

  write("s.csv", "year,flow\n2001,1\n2002,\n2003,3\n");
  const auto steps =
      support::run(
          *this, "smooth s.csv --likelihood gaussian:noise_variance=1 --level-variance 1 --forecast 1 --json")
          .json()["steps"];
  CHECK(steps[1]["observed"].is_null());
  CHECK(number(steps[1]["mean"]) == support::near(2, 1e-12));
  CHECK(number(steps[3]["variance"]) == support::near(1.75, 1e-12));
}

TEST_CASE_FIXTURE(support::Scratch, "the flag that a message names settles the file that it names") {
  write("A.csv", "400 410\n1.0 0\n0 1.0\n");
  write("y.csv", "1,5\n2,25\n");
  std::string command =
      "solve --matrix A.csv --observations y.csv --noise-variance 1 --prior gaussian:variance=1 --json";
  for (const char* flag : {" --header A.csv=yes", " --decimal y.csv=comma"}) {
    const auto refused = support::run(*this, command);
    CHECK(refused.code == 2);
    CHECK(support::contains(refused.err, flag));
    command += flag;
  }
  const auto second = support::run(*this, command + " --decimal point").json()["variables"][1];
  CHECK(second["name"] == "410");
  CHECK(number(second["mean"]) == support::near(1.125, 1e-14));
  CHECK(support::contains(support::run(*this, command + " --header a.csv=no").err, "no other argument does"));
  CHECK(support::contains(support::run(*this, command + " --header 1st").err, "must be yes or no"));
  CHECK(support::contains(support::run(*this, command + " --separator ::").err, "comma, semicolon, tab"));
}

TEST_CASE_FIXTURE(support::Scratch, "every file of delimited text is read as the flags say") {
  const std::string table = " --likelihood gaussian:noise_variance=1 --json";
  const std::string detect = "detect --channel one --received one --json";
  write("one", "1\n");
  write("data", "x;y\n1;2\n");
  for (const auto& example : std::vector<std::pair<std::string, std::string>>{
           {"regress f --prior gaussian:variance=1" + table, "x;y\n1;@\n"},
           {"regress data --predict f --prior gaussian:variance=1" + table, "x;z\n@;0\n"},
           {"gp data --kernel f" + table, "k\n@\n"},
           {"smooth f --level-variance 1" + table, "t;y\n1;@\n"},
           {"rate f --json", "home;away;home_score;away_score\na;b;@;2\n"},
           {detect + " --pam 2 --noise-covariance f", "v\n@\n"},
           {detect + " --pam 2 --noise-variance 1 --prior-llr f", "llr\n@\n"},
           {detect + " --noise-variance 1 --constellation f", "@;-1\n"}}) {
    const std::string& command = example.first;
    CAPTURE(command);
    const auto with = [&](const char* value, const char* flags) {
      std::string filled = example.second;
      write("f", filled.replace(filled.find('@'), 1, value));
      return support::run(*this, command + flags);
    };
    const auto flagged = with("1,250", " --separator ';' --decimal f=comma");
    CHECK(flagged.code == 0);
    CHECK(flagged.out == with("1.25", "").out);
    CHECK(support::contains(with("1,250", "").err, "--decimal"));
  }
}

TEST_CASE("decode reads a parity-check table as it is told to, and says what it skipped") {
  const support::Scratch scratch;
  scratch.write("llr.csv", "3\n-1\n3\n");
  scratch.write("h.csv", "7,8,9\n1,1,0\n0,1,1\n");
  const std::string command = "decode --json --parity h.csv --llr llr.csv";
  CHECK(support::run(scratch, command).code == 2);
  CHECK(support::run(scratch, command + " --header h.csv=yes").json()["bits"][1]["bit"] == 1);
  scratch.write("h.csv", ",0,1,2\n0,1,1,0\n1,0,1,1\n");
  const auto ran = support::run(scratch, command);
  CHECK(ran.json()["bits"][1]["bit"] == 1);
  CHECK(support::contains(ran.err, "h.csv"));
}

TEST_CASE("decode corrects each column, and says when the checks do not hold") {
  const support::Scratch scratch;
  const std::string command =
      "decode --json --parity " CAVITY_TESTS "/../docs/examples/hamming.alist --llr llr.csv";
  scratch.write("llr.csv", "3,0\n-3,0\n1,0\n-3,0\n3,0\n3,0\n-3,0\n");
  const auto ran = support::run(scratch, command + " --schedule flooding");
  CHECK(ran.code == 3);
  CHECK(support::contains(ran.err, "only 1 of 2 frames"));
  CHECK(ran.json()["frames"][0]["valid"] == 1);
  CHECK(ran.json()["bits"][2]["bit"] == 0);
  scratch.write("llr.csv", "3,-3,1,-3,3,3,-3\n");
  CHECK(support::run(scratch, command + " --no-stop-early --max-sweeps 3").json()["frames"][0]["sweeps"] ==
        3);
}
