#include <algorithm>

#include "cli/program.hpp"

using support::contains;

TEST_CASE("study writes tables, CSV, JSON and a plot") {
  const support::Scratch scratch;
  const auto ran = support::run(
      scratch,
      "study bpsk --snr 0:5:10 --instances 5 --policies lmmse,clipping --schedules sequential,parallel"
      " --output s.csv --output s.json --output s.svg");
  CHECK(ran.code == 0);
  CHECK(contains(ran.out, "clipping/parallel"));
  CHECK(std::ranges::count(scratch.read("s.csv"), '\n') == 1 + 3 * 3);
  CHECK(nlohmann::json::parse(scratch.read("s.json"))["points"][8]["snr"] == 10);
  CHECK(contains(scratch.read("s.svg"), ">clipping/sequential</text>"));
  CHECK(contains(support::run(scratch, "study bpsk --snr 0:0:5").err, "first:step:last"));
  CHECK(contains(support::run(scratch, "study spares").err, "did you mean 'sparse'"));
}

TEST_CASE("a study file sets everything and its name stays text") {
  const support::Scratch scratch;
  CHECK(support::run(scratch, "study " CAVITY_TESTS "/../docs/examples/study.json --instances 2").code == 0);
  scratch.write(
      "s.json",
      R"({"name": "<a&b>", "rows": 4, "columns": 3, "prior": {"type": "laplace", "scale": 1}, "snr": 7,
                              "instances": 3, "seed": 5, "policies": "auto"})");
  const auto json = support::run(scratch, "study s.json --json --output s.svg").json();
  CHECK(json["seed"] == 5);
  CHECK(json["points"].size() == 1);
  CHECK(json["points"][0]["nmse_db"].is_null());
  CHECK(contains(scratch.read("s.svg"), "&#60;a&#38;b&#62;"));
  scratch.write("s.json", R"({"rows": 4, "colums": 3})");
  CHECK(contains(support::run(scratch, "study s.json").err, "did you mean 'columns'"));
}

TEST_CASE("solve learns what it is not told and refines") {
  const support::Scratch scratch;
  const std::string solve =
      "solve --matrix " CAVITY_TESTS "/../docs/examples/A.csv --observations " CAVITY_TESTS
      "/../docs/examples/y.csv --json ";
  const auto blind = support::run(scratch, solve + "--refine").json();
  CHECK(blind["status"] == "converged");
  CHECK(blind["learned"].size() == 3);
  CHECK(std::abs(std::log(blind["noise_variance"].get<double>() / 0.01)) < 1);
  CHECK(blind["variables"][2]["refined_mean"].get<double>() == support::near(1.5, 0.05));
  CHECK(blind["refinement"]["correction"] < 0.1);
  const auto half =
      support::run(scratch, solve + "--prior spike-slab:density=0.3 --noise-variance 0.01").json();
  CHECK(half["prior"]["density"] == 0.3);
  CHECK(half["prior"]["variance"] == half["learned"][0]["value"]);
  CHECK(contains(support::run(scratch, solve + "--prior laplace --refine").err, "declined"));
}

TEST_CASE("a study of detection takes its channels from a file beside it, and gives error rates") {
  const support::Scratch scratch;
  std::filesystem::create_directory(scratch.path("link"));
  scratch.write("link/H.csv", "3,0\n0,3i\n3i,0\n0,-3\n");
  scratch.write("link/s.json", R"({"rows": 2, "columns": 2, "constellation": "4-QAM", "snr": [4, 40],
                                   "matrix": {"type": "file", "path": "H.csv"}, "instances": 1000})");
  const auto ran = support::run(
      scratch, "study link/s.json --max-frame-errors 80 --state-evolution --output s.json --output s.svg");
  CHECK(contains(ran.out, "Bit error rate"));
  const auto exact = nlohmann::json::parse(scratch.read("s.json"))["points"][3];
  const double wrong = std::erfc(std::sqrt(std::pow(10, 0.4) / 2)) / 2;
  CHECK(exact["method"] == "exact");
  CHECK(exact["fer"].get<double>() * exact["instances"].get<double>() == support::near(80, 1e-12));
  CHECK(exact["ber"].get<double>() == support::relative(wrong, 0.3));
  CHECK(exact["state_evolution"].get<double>() == support::relative(wrong * (2 - wrong), 1e-9));
  CHECK(contains(scratch.read("s.svg"), ">state evolution</text>"));
  CHECK(!contains(scratch.read("s.svg"), "inf"));
}
