#include "cavity/cavity.hpp"
#include "cavity/io/graph_file.hpp"
#include "cavity/io/report.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

namespace bif {
namespace {

using namespace cavity;
using Names = std::vector<std::string>;

std::string sample(const std::string& name) {
  std::ifstream file(CAVITY_TESTS "/fuzz/corpus/bif/" + name);
  return {std::istreambuf_iterator<char>(file), {}};
}

Graph read(const std::string& text) { return read_graph(support::Scratch().write("n.bif", text)); }

Graph read_changed(const std::string& old, const std::string& with) {
  std::string text = sample("rows");
  return read(text.replace(text.find(old), old.size(), with));
}

Names states(const Graph& graph, VariableId id) {
  return {graph.state_names(id).begin(), graph.state_names(id).end()};
}

std::vector<double> values(const Graph& graph, FactorId id) {
  return graph.factor(FactorHandle<Table>{id}).values;
}

TEST_CASE("rows, tables and defaults of a BIF file give the same network, which can be saved") {
  for (const char* name : {"rows", "tables", "defaults"}) {
    CAPTURE(name);
    const support::Scratch scratch;
    write_graph(read(sample(name)), scratch.path("n.json"));
    const Graph graph = read_graph(scratch.path("n.json"));
    CHECK(graph.describe(2) == "factor 2 (table on rain, hose, grass)");
    CHECK(states(graph, 0) == Names{"<5", ">=5"});
    CHECK(states(graph, 1) == Names{"off", "0-3_hours", "On/Forgotten"});
    CHECK(values(graph, 0) == std::vector{0.75, 0.25});
    CHECK(values(graph, 1) == std::vector{0.5, 0.375, 0.125, 0.875, 0.125, 0.0});
    CHECK(values(graph, 2) ==
          std::vector<double>{0.0625, 0.9375, 0.5, 0.5, 1, 0, 0.75, 0.25, 0.875, 0.125, 1, 0});
  }
}

TEST_CASE("names in a BIF file may hold blanks and brackets, or be keywords") {
  const Graph graph = read(R"(variable car value { type discrete [ 3 ] { property, very low, (1_2] }; }
      variable table { type discrete [ 2 ] { "a, b" "{c};" }; }
      probability ( car value ) { table 0.33, 0.33, 0.33; }
      probability ( table | car value ) { (very low) 1, 0; ((1_2]) 0, 1; (property) 0.3333333, 0.6666666; })");
  CHECK(graph.name(0) == "car value");
  CHECK(states(graph, 0) == Names{"property", "very low", "(1_2]"});
  CHECK(states(graph, 1) == Names{"a, b", "{c};"});
  CHECK(values(graph, 0)[2] == support::near(1.0 / 3, 1e-15));
  CHECK(values(graph, 1) == std::vector<double>{0.3333333, 0.6666666, 1, 0, 0, 1});
}

TEST_CASE("a bad BIF file gets its line and the cause") {
  const std::vector<std::array<std::string, 3>> faults{
      {"(>=5, off)", "(>=5, of)", "n.bif: line 21: parent 'hose': unknown state 'of'; did you mean 'off'?"},
      {"(>=5, off)", "(<5, off)", "line 21: the row (<5, off) of 'grass' was already given in line 20"},
      {"(>=5, off) 0.75, 0.25;", "", "line 19: the row (>=5, off) of 'grass' is missing"},
      {"(>=5, off)", "(off)", "line 21: this row names 1 states, but 'grass' has 2 parents"},
      {"0.9375;", "0.9375", "is a ';' missing?"},
      {"0.5, 0.5", "0.5, 0.25, 0.25", "line 22: this row of 'grass' has 3 numbers, but must have 2"},
      {"0.5, 0.5", "0.5, 0.48", "line 22: the row (<5, 0-3_hours) of 'grass' sums to 0.98"},
      {"0.5, 0.5", "0.5,\n NaN", "line 23: a probability of 'grass' is 'NaN'"},
      {"0.5, 0.5", "1.5, -0.5", "a probability of 'grass' is '-0.5'"},
      {"(<5) 0.5, 0.375, 0.125;\n  (>=5)", "table 0.5, 0.375, 0.125,", "own state changes slowest"},
      {"table 0.75, 0.25;", "default 1, 0; default 1, 0;", "line 13: 'rain' has a second default"},
      {"table 0.75", "0.75", "line 13: '0.75, 0.25' must be 'table', 'default' or"},
      {"( hose | rain )", "( rain )", "line 15: 'rain' already has a probability block, in line 12"},
      {"( hose | rain )", "( hose | rian )", "line 15: among those declared above, unknown variable 'rian'"},
      {"( hose | rain )", "( hose | hose )", "line 15: 'hose' is listed twice"},
      {"( rain ) {\n  table", "( rain | grass ) {\n default", "cycle: 'rain' -> 'grass' -> 'rain'"},
      {"probability ( rain ) {\n  table 0.75, 0.25;\n}", "", "line 3: 'rain' has no probability block"},
      {"0.25;\n}", "0.25;", "line 12: the probability block of 'rain' has no '}'"},
      {"variable hose", "variable rain", "line 6: variable 'rain' was already declared in line 3"},
      {"variable hose", "varaible hose", "line 6: 'varaible hose' stands where"},
      {"[ 3 ]", "[ 4 ]", "line 7: variable hose has 4 states, but 3 names"},
      {"[ 3 ]", "[ 0 ]", "line 7: variable 'hose' must have from 1 to"},
      {"discrete [ 3 ]", "continuous", "line 7: variable 'hose' must have a type such as"},
      {"wet, dry", "wet, wet", "line 10: variable grass has two states named 'wet'"},
      {"wet, dry", "\"wet, dry", "line 10: a quote is not closed"},
      {"variable grass", "/* variable grass", "line 9: the comment that begins here has no end"},
      {"network", "<?xml version=\"1.0\"?>", "not as XMLBIF"}};
  for (const auto& fault : faults) CHECK_ERROR(FileError, fault[2], read_changed(fault[0], fault[1]));
  CHECK_ERROR(FileError, "it has no variables", read("network empty { }"));
}

TEST_CASE("a default cannot ask for a table past the limit") {
  std::string text;
  std::string scope;
  for (int k = 0; k < 40; ++k) {
    text += "variable v" + std::to_string(k) + " { type discrete [ 2 ] { a, b }; }\n";
    scope += " v" + std::to_string(k);
  }
  CHECK_ERROR(FileError, "line 41: the tables would hold over",
              read(text + "probability (" + scope + ") { default 1, 0; }"));
}

TEST_CASE("a state is observed by its name before its number, and a refusal changes nothing") {
  Graph graph;
  graph.name_states(graph.add_variable<Categorical>("die", 3).id, {"1", "2", "many"});
  graph.add_variable<Categorical>("coin", 2);
  graph.add_variable<Gaussian>("level");
  CHECK_ERROR(InvalidArgument, "did you mean 'coin'", observe(graph, {{"die", "1"}, {"con", "0"}}));
  CHECK_ERROR(InvalidArgument, "did you mean 'many'", observe(graph, {{"die", "Many"}}));
  CHECK_ERROR(InvalidArgument, "from 0 to 1", observe(graph, {{"coin", "2"}}));
  CHECK_ERROR(InvalidArgument, "must be categorical", observe(graph, {{"level", "0"}}));
  CHECK_ERROR(InvalidArgument, "'die' as '2': it is also observed as '1'",
              observe(graph, {{"die", "1"}, {"die", "2"}}));
  CHECK_ERROR(InvalidGraph, "is not categorical", graph.name_states(2, {"a"}));
  CHECK(graph.factor_count() == 0);
  observe(graph, {{"die", "1"}, {"coin", "1"}, {"die", "0"}});
  CHECK(graph.factor_count() == 2);
  CHECK(values(graph, 0) == std::vector<double>{1, 0, 0});
  CHECK(values(graph, 1) == std::vector<double>{0, 1});
}

TEST_CASE("each form of a report names the states") {
  const Result result =
      infer(read(R"(variable a { type discrete [ 2 ] { "x, y" z }; } probability ( a ) { table 0.5 0.5; })"));
  CHECK(report(result, Format::table).starts_with("name  probabilities\na     x, y: 0.5, z: 0.5\n"));
  CHECK(support::contains(report(result, Format::csv), "a,\"x, y|z\",0.5 0.5,"));
  CHECK(support::contains(report(result, Format::json), R"("states":["x, y","z"])"));
}

}  // namespace
}  // namespace bif
