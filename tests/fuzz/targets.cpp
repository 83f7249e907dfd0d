#include "fuzz/targets.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <functional>
#include <map>
#include <stdexcept>

#include "cavity/core/categorical.hpp"
#include "cavity/factors/nonlinear.hpp"
#include "cavity/io/code_file.hpp"
#include "cavity/io/detail/prior_file.hpp"
#include "cavity/io/graph_file.hpp"
#include "cavity/io/matrix_file.hpp"
#include "cavity/io/mixed_file.hpp"
#include "cavity/io/study_file.hpp"

namespace support {
namespace {

using namespace cavity;

void promise(bool kept, const char* what) {
  if (!kept) throw std::logic_error(what);
}

bool accepts(const std::function<void()>& read) {
  try {
    read();
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// One that the input picks, so that a fuzzer reaches them all.
Dialect dialect_for(std::string_view bytes) {
  const std::size_t pick = std::hash<std::string_view>{}(bytes);
  const std::array<std::optional<char>, 6> separators{std::nullopt, ',', ';', '\t', '|', ' '};
  const std::array<std::optional<char>, 3> decimals{std::nullopt, '.', ','};
  const std::array<std::optional<bool>, 3> headers{std::nullopt, true, false};
  return {separators[pick % 6], decimals[pick / 6 % 3], headers[pick / 18 % 3]};
}

bool parse_matrix(const std::string& path, std::string_view bytes) {
  const auto check = [](const MatrixFile& file) {
    promise(file.values.size() > 0 && file.complex().allFinite(), "a matrix is finite and not empty");
  };
  accepts([&] { check(read_linear_data(path, path).observations); });
  accepts([&] { check(read_covariance(path, 2)); });
  accepts([&] { check(read_matrix(path, dialect_for(bytes))); });
  const bool named = accepts([&] { check(read_matrix(path + ":A")); });
  return accepts([&] { check(read_matrix(path)); }) || named;
}

bool parse_text(const std::string& path, std::string_view bytes) {
  const bool accepted = parse_matrix(path, bytes);
  const auto is_plain = [](char c) { return c == '\n' || c == '\t' || (c >= ' ' && c <= '~'); };
  // A format's signature counts only near the start, which longer line ends would move.
  if (!accepted || bytes.find("name:") != std::string_view::npos || !std::ranges::all_of(bytes, is_plain))
    return accepted;
  std::string windows = "\xEF\xBB\xBF";
  for (const char c : bytes) windows += c == '\n' ? "\r\n" : std::string(1, c);
  const ComplexMatrix before = read_matrix(path).complex();
  std::ofstream(path, std::ios::binary) << windows;
  const ComplexMatrix after = read_matrix(path).complex();
  promise(before.rows() == after.rows() && before.cols() == after.cols() && before == after,
          "a file reads the same as Windows saves it");
  return true;
}

bool parse_table(const std::string& path, std::string_view bytes) {
  accepts([&] {
    const Dataset data = read_dataset(path, Likelihood::gaussian(1), {}, dialect_for(bytes));
    promise(data.observations.size() > 0 && data.observations.allFinite(), "there are finite observations");
  });
  accepts([&] {
    const MixedDataset rows = read_mixed(path, Likelihood::gaussian(1), {}, {{"x1/x2"}}, {.header = false});
    promise(std::ssize(rows.design.terms.at(1).labels) == rows.observations.size(), "each row has a group");
  });
  const bool data = accepts(
      [&] { promise(read_dataset(path, Likelihood::probit()).features.allFinite(), "features are finite"); });
  const bool series = accepts([&] {
    promise(read_series(path, Likelihood::gaussian(1)).observations.size() > 0, "a series has steps");
  });
  const bool matches = accepts([&] {
    for (const Match& match : read_matches(path).matches) {
      promise(match.teams.size() > 1 && match.ranks.size() == match.teams.size() && std::isfinite(match.time),
              "a match is whole");
    }
  });
  return data || series || matches;
}

bool parse_graph(const std::string& path, std::string_view /*bytes*/) {
  Graph graph;
  if (!accepts([&] { graph = read_graph(path); })) return false;
  if (!path.ends_with(".json")) return !to_graphviz(graph).empty();
  const auto saved = [&] {
    write_graph(graph, path);
    promise(read_graph(path).edge_count() == graph.edge_count(), "a saved graph is the same");
  };
  promise(accepts(saved), "a graph that was read can be saved and read again");
  return true;
}

bool parse_uai(const std::string& path, std::string_view bytes) {
  Graph graph;
  for (const char* name : {"x0", "x1"}) graph.add_variable<Categorical>(name, 2);
  return accepts([&] { add_evidence(graph, path); }) || parse_graph(path, bytes);
}

bool parse_bif(const std::string& path, std::string_view /*bytes*/) {
  Graph graph;
  if (!accepts([&] { graph = read_graph(path); })) return false;
  promise(graph.factor_count() == graph.variable_count(), "a network has a table for each variable");
  write_graph(graph, path + ".json");
  const Graph saved = read_graph(path + ".json");
  for (VariableId id = 0; id < graph.variable_count(); ++id) {
    promise(graph.state_names(id).size() == graph.type(id).shape &&
                std::ranges::equal(graph.state_names(id), saved.state_names(id)),
            "states have names, and keep them");
  }
  return true;
}

bool parse_alist(const std::string& path, std::string_view /*bytes*/) {
  return accepts([&] {
    const Code code = read_code(path).code;
    const Encoder encoder(code);
    promise(code.contains(encoder.encode(Bits(encoder.positions().size(), 1))), "a code holds its words");
  });
}

bool parse_formula(const std::string& /*path*/, std::string_view bytes) {
  return accepts([&] {
    const Function function{std::string(bytes)};
    const Matrix values = function.batch()(Matrix::Ones(3, 32));
    promise(values.rows() == 3 && std::cmp_equal(values.cols(), function.outputs()),
            "a value for each output");
  });
}

bool parse_study(const std::string& path, std::string_view bytes) {
  // Such a study could name any file of the machine.
  if (bytes.find("path") != std::string_view::npos) return false;
  const bool range = accepts([&] { parse_snrs(std::string(bytes)); });
  return accepts([&] { read_study(path).resolved(); }) || range;
}

bool parse_prior(const std::string& path, std::string_view bytes) {
  const auto reads = [](const std::string& source) {
    const auto guess = [] { return Guess{1, 0.5, 1}; };
    const bool complex = accepts([&] { detail::read_priors(source, guess, true); });
    return accepts([&] { detail::read_priors(source, guess); }) || complex;
  };
  // A short form that looks like a path would name some file of this machine.
  const bool is_short = bytes.substr(0, bytes.find(':')).find_first_not_of("abcdefghijklmnopqrstuvwxyz-") ==
                            std::string_view::npos &&
                        bytes.find(':') != std::string_view::npos;
  return accepts([&] { detail::read_likelihood(std::string(bytes)); }) ||
         (is_short && reads(std::string(bytes))) || reads(path);
}

}  // namespace

bool try_parser(std::string_view target, std::string_view bytes, const std::string& folder) {
  using Parser = bool (*)(const std::string&, std::string_view);
  static const std::map<std::string_view, std::pair<const char*, Parser>> parsers{
      {"text", {".csv", parse_text}},     {"npy", {".npy", parse_matrix}},
      {"market", {".mtx", parse_matrix}}, {"octave", {".txt", parse_matrix}},
      {"table", {".csv", parse_table}},   {"graph", {".json", parse_graph}},
      {"uai", {".uai", parse_uai}},       {"fg", {".fg", parse_graph}},
      {"study", {".json", parse_study}},  {"prior", {".json", parse_prior}},
      {"mat", {".mat", parse_matrix}},    {"bif", {".bif", parse_bif}},
      {"alist", {".alist", parse_alist}}, {"formula", {".txt", parse_formula}}};
  const auto& [extension, parse] = parsers.at(target);
  const std::string path = folder + "/input" + extension;
  std::ofstream(path, std::ios::binary) << bytes;
  return parse(path, bytes);
}

}  // namespace support
