#include <boost/graph/graphviz.hpp>
#include <sstream>

#include "cavity/core/boost_graph.hpp"
#include "cavity/io/graph_file.hpp"
#include "json/json.hpp"

namespace cavity {
namespace {

/// Boost's own escaping leaves backslashes and entities, which Graphviz would interpret.
std::string label(std::string_view text) {
  std::string escaped = "label=\"";
  for (const char c : detail::printable(text)) {
    if (c == '"' || c == '\\') escaped += '\\';
    escaped += c;
    if (c == '&') escaped += "amp;";
  }
  return escaped + '"';
}

}  // namespace

std::string to_graphviz(const Graph& graph) {
  const Topology topology(graph);
  const BoostGraph view(topology);
  std::ostringstream text;
  text.imbue(std::locale::classic());
  boost::write_graphviz(text, view, [&](std::ostream& out, std::size_t vertex) {
    if (view.is_variable(vertex)) {
      out << '[' << label(graph.name(static_cast<VariableId>(vertex))) << ']';
    } else {
      const AnyFactor& factor = graph.factor(view.factor_at(vertex));
      out << '[' << label(factor.name())
          << (factor.is_exact() ? ", shape=box]" : ", shape=box, style=filled]");
    }
  });
  return text.str();
}

}  // namespace cavity
