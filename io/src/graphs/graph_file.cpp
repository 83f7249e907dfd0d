#include "cavity/io/graph_file.hpp"

#include <fmt/format.h>

#include "cavity/io/detail/output_file.hpp"
#include "extension.hpp"
#include "graphs/formats.hpp"

namespace cavity {

Graph read_graph(const std::string& path) {
  const std::string extension = detail::extension_of(path);
  if (extension == ".json") return detail::read_json_graph(path);
  if (extension == ".bif") return detail::read_bif(path);
  if (extension == ".uai") return detail::read_uai(path);
  if (extension == ".fg") return detail::read_fg(path);
  throw FileError(
      fmt::format("{}: the extension is '{}', but must be .json, .bif, .uai or .fg", path, extension));
}

void write_graph(const Graph& graph, const std::string& path) {
  const std::string extension = detail::extension_of(path);
  if (extension != ".json" && extension != ".dot" && extension != ".gv") {
    throw FileError(
        fmt::format("{}: the extension is '{}', but must be .json, .dot or .gv", path, extension));
  }
  detail::OutputFile file(path);
  file.write(extension == ".json" ? detail::to_json_text(graph) : to_graphviz(graph));
  file.commit();
}

}  // namespace cavity
