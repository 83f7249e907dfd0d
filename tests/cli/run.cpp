#include <algorithm>

#include "cli/program.hpp"

using support::contains;

namespace {

constexpr const char* match = CAVITY_TESTS "/../docs/examples/match.json";

support::Ran run_graph(const support::Scratch& scratch, const std::string& more) {
  return support::run(scratch, "run " + more);
}

}  // namespace

TEST_CASE("run gives beliefs, evidence and scores, and saves the graph") {
  const support::Scratch scratch;
  const auto ran = run_graph(scratch, std::string(match) + " --json --leave-one-out --save g.dot");
  CHECK(ran.code == 0);
  // The gap is N(0, 4) before the win, so the winner gains 1/4 of its half-normal mean.
  CHECK(ran.json()["variables"][0]["mean"].get<double>() == support::near(0.5 * std::sqrt(2 / M_PI), 1e-12));
  CHECK(ran.json()["log_evidence"].get<double>() == support::near(std::log(0.5), 1e-12));
  CHECK(ran.json()["leave_one_out"].back()["leave_one_out"].get<double>() ==
        support::near(std::log(0.5), 1e-12));
  CHECK(contains(scratch.read("g.dot"), "label=\"gap\""));
}

TEST_CASE("lists of schedules and policies are compared") {
  const support::Scratch scratch;
  const auto table = run_graph(scratch, "--schedule tree,random --policy plain,auto " + std::string(match));
  CHECK(table.code == 0);
  CHECK(std::ranges::count(table.out, '\n') == 5);
  const auto json =
      run_graph(scratch, std::string(match) + " --schedule parallel,tree --max-sweeps 1 --json");
  CHECK(json.code == 3);
  CHECK(nlohmann::json::parse(json.out.substr(0, json.out.find('\n')))["residuals"].size() == 1);
  CHECK(contains(run_graph(scratch, std::string(match) + " --schedule residul").err,
                 "did you mean 'residual'"));
}

TEST_CASE("contradictory evidence is blocked with nulls") {
  const support::Scratch scratch;
  scratch.write("m.uai", "MARKOV 1 2 1 1 0 2 1 0");
  scratch.write("m.evid", "1 0 1");
  const auto ran = run_graph(scratch, "m.uai --evidence m.evid --json");
  CHECK(ran.code == 3);
  CHECK(contains(ran.err, "variable x0"));
  CHECK(ran.json()["variables"][0]["probabilities"].is_null());
  CHECK(ran.json()["log_evidence"].is_null());
}

TEST_CASE("run observes the states of a Bayesian network") {
  const support::Scratch scratch;
  scratch.write("n.bif", R"(variable age { type discrete [ 2 ] { <5, >=5 }; }
      variable test { type discrete [ 2 ] { <7.5, >=7.5 }; }
      probability ( age ) { table 0.2, 0.8; }
      probability ( test | age ) { (<5) 0.1, 0.9; (>=5) 0.7, 0.3; })");
  const auto ran = run_graph(scratch, "--observe 'test=>=7.5' n.bif --observe test=1 --json");
  CHECK(ran.code == 0);
  CHECK(ran.json()["variables"][0]["states"][1] == ">=5");
  CHECK(ran.json()["variables"][0]["probabilities"][0].get<double>() == support::near(0.18 / 0.42, 1e-12));
  CHECK(ran.json()["log_evidence"].get<double>() == support::near(std::log(0.42), 1e-12));
  const auto refused = run_graph(scratch, "n.bif --observe test");
  CHECK(refused.code == 2);
  CHECK(contains(refused.err, "must be NAME=STATE"));
}
