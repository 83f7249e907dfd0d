#include <algorithm>
#include <charconv>
#include <unordered_map>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/io/graph_file.hpp"
#include "graphs/discrete.hpp"
#include "graphs/formats.hpp"
#include "text/cells.hpp"

namespace cavity {
namespace {

std::size_t state_named(const Graph& graph, VariableId id, const std::string& state) {
  const VariableType& type = graph.type(id);
  if (*type.family != family_info<Categorical>)
    throw InvalidArgument(fmt::format("its family is {}, but must be categorical", type.family->name));
  const auto names = graph.state_names(id);
  if (const auto found = std::ranges::find(names, state); found != names.end()) return found - names.begin();
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(state.data(), state.data() + state.size(), number);
  if (error == std::errc() && end == state.data() + state.size() && number < type.shape) return number;
  const std::vector<std::string_view> choices(names.begin(), names.end());
  throw InvalidArgument(fmt::format("{}; states count from 0 to {}",
                                    detail::unknown_name("state", state, choices), type.shape - 1));
}

}  // namespace

void observe(Graph& graph, const std::vector<std::pair<std::string, std::string>>& states) {
  if (states.empty()) return;
  std::unordered_multimap<std::string, VariableId> ids;
  for (VariableId id = 0; id < graph.variable_count(); ++id) ids.emplace(graph.name(id), id);
  std::unordered_map<VariableId, const std::string*> observed;
  Graph grown = graph;
  for (const auto& [name, state] : states) {
    try {
      if (!ids.contains(name)) throw InvalidArgument(detail::unknown_variable(name, ids));
      if (ids.count(name) > 1) throw InvalidArgument("several variables have that name");
      const VariableId id = ids.find(name)->second;
      const std::size_t number = state_named(graph, id, state);
      const auto [earlier, is_new] = observed.emplace(id, &state);
      if (is_new) {
        detail::add_observation(grown, id, number);
      } else if (state_named(graph, id, *earlier->second) != number) {
        throw InvalidArgument(fmt::format("it is also observed as {}", detail::quoted(*earlier->second)));
      }
    } catch (const InvalidArgument& error) {
      throw InvalidArgument(fmt::format("cannot observe {} as {}: {}", detail::quoted(name),
                                        detail::quoted(state), error.what()));
    }
  }
  graph = std::move(grown);
}

}  // namespace cavity
