#include <array>
#include <limits>
#include <unordered_map>

#include "cavity/io/graph_file.hpp"
#include "graphs/discrete.hpp"
#include "graphs/formats.hpp"
#include "text/cells.hpp"

namespace cavity {

Graph detail::read_uai(const std::string& path) {
  Tokens tokens(path);
  const std::string_view kind = tokens.word("MARKOV or BAYES");
  if (kind != "MARKOV" && kind != "BAYES")
    tokens.fail(fmt::format("{} must be MARKOV or BAYES", detail::quoted(kind)));

  Graph graph;
  Allowance allowance;
  const std::size_t variables = tokens.integer("the number of variables", 1, most_entries);
  for (std::size_t id = 0; id < variables; ++id) {
    const std::size_t states = tokens.integer("a variable's number of states", 1, most_states);
    allowance.spend(tokens, static_cast<double>(states));
    graph.add_variable<Categorical>(discrete_name(id), states);
  }

  std::vector<std::vector<VariableId>> scopes;
  for (std::size_t count = tokens.integer("the number of factors", 0, most_entries); count > 0; --count) {
    auto& scope =
        scopes.emplace_back(tokens.integer("a factor's number of variables", 0, most_table_variables));
    for (VariableId& id : scope)
      id = static_cast<VariableId>(tokens.integer("a factor's variable", 0, variables - 1));
  }

  for (const auto& scope : scopes) {
    double product = 1;
    for (const VariableId id : scope) product *= static_cast<double>(graph.type(id).shape);
    allowance.spend(tokens, scope.empty() ? static_cast<double>(graph.type(0).shape) : product);
    const auto size = static_cast<std::size_t>(product);
    tokens.integer(fmt::format("the size of the table of factor {}", graph.factor_count()), size, size);
    std::vector<double> values;
    while (values.size() < size) values.push_back(tokens.non_negative("a table's value"));
    try {
      add_table(graph, scope, std::move(values));
    } catch (const InvalidArgument& error) {
      tokens.fail(error.what());
    }
  }
  tokens.require_end();
  return graph;
}

void add_evidence(Graph& graph, const std::string& path) {
  detail::Tokens tokens(path);
  std::vector<std::size_t> numbers;
  while (!tokens.at_end())
    numbers.push_back(tokens.integer("an entry", 0, std::numeric_limits<VariableId>::max()));
  const auto fail = [&](const std::string& cause) { throw FileError(fmt::format("{}: {}", path, cause)); };
  // The format of 2010 begins with a count of samples, which makes the number of entries even.
  if (numbers.size() % 2 == 0 && numbers.size() > 1 && numbers[0] == 1) numbers.erase(numbers.begin());
  if (numbers.empty() || numbers.size() != 1 + 2 * numbers[0]) {
    fail(fmt::format(
        "it holds {} numbers, but must hold one sample: a count, and that many pairs of variable and state",
        numbers.size()));
  }

  std::unordered_map<std::string, VariableId> ids;
  for (VariableId id = 0; id < graph.variable_count(); ++id) ids.emplace(graph.name(id), id);
  std::unordered_map<VariableId, std::size_t> observed;
  Graph grown = graph;
  for (std::size_t k = 1; k < numbers.size(); k += 2) {
    const std::string name = detail::discrete_name(numbers[k]);
    const std::size_t state = numbers[k + 1];
    if (!ids.contains(name) || *graph.type(ids[name]).family != family_info<Categorical>) {
      fail(fmt::format("it observes variable {}, but the graph has no categorical variable {}", numbers[k],
                       name));
    }
    const VariableId id = ids[name];
    if (const std::size_t last = graph.type(id).shape - 1; state > last)
      fail(fmt::format("it puts {} in state {}, but its last state is {}", name, state, last));
    if (observed.emplace(id, state).first->second != state) {
      fail(fmt::format("it contradicts itself, with {} in both state {} and state {}", name, observed[id],
                       state));
    }
    detail::add_observation(grown, id, state);
  }
  graph = std::move(grown);
}

}  // namespace cavity
