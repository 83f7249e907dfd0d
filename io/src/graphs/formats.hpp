#pragma once

#include <algorithm>
#include <string>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/core/graph.hpp"

namespace cavity::detail {

Graph read_json_graph(const std::string& path);
std::string to_json_text(const Graph& graph);

Graph read_uai(const std::string& path);
Graph read_fg(const std::string& path);
Graph read_bif(const std::string& path);

/// The message for a name that is not among a map's keys.
template <class Map>
std::string unknown_variable(std::string_view name, const Map& known) {
  std::vector<std::string_view> names;
  for (const auto& entry : known) names.push_back(entry.first);
  std::ranges::sort(names);
  return unknown_name("variable", name, names);
}

}  // namespace cavity::detail
