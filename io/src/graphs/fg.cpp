#include <limits>
#include <map>

#include "cavity/io/file_error.hpp"
#include "graphs/discrete.hpp"
#include "graphs/formats.hpp"

namespace cavity::detail {
namespace {

struct Block {
  std::vector<std::size_t> labels;
  std::vector<double> values;
};

/// `states` holds each label's number of states, as first seen.
Block read_block(Tokens& tokens, std::map<std::size_t, std::size_t>& states, Allowance& allowance) {
  Block block{
      std::vector<std::size_t>(tokens.integer("a factor's number of variables", 0, most_table_variables)),
      {}};
  for (std::size_t& label : block.labels)
    label = tokens.integer("a variable's label", 0, std::numeric_limits<std::size_t>::max());
  double size = 1;
  for (const std::size_t label : block.labels) {
    const std::size_t count = tokens.integer("a variable's number of states", 1, most_states);
    if (states.emplace(label, count).first->second != count) {
      tokens.fail(fmt::format("variable {} has {} states here, but {} in an earlier factor", label, count,
                              states[label]));
    }
    size *= static_cast<double>(count);
  }
  allowance.spend(tokens, block.labels.empty() ? most_states : size);
  block.values.resize(static_cast<std::size_t>(size));
  std::vector<bool> given(block.values.size());
  for (std::size_t count = tokens.integer("a factor's number of values", 0, given.size()); count > 0;
       --count) {
    const std::size_t index = tokens.integer("a value's index", 0, given.size() - 1);
    if (given[index]) tokens.fail(fmt::format("index {} is given twice", index));
    given[index] = true;
    block.values[index] = tokens.non_negative("a table's value");
  }
  return block;
}

}  // namespace

Graph read_fg(const std::string& path) {
  Tokens tokens(path);
  std::map<std::size_t, std::size_t> states;
  std::vector<Block> blocks;
  Allowance allowance;
  for (std::size_t count = tokens.integer("the number of factors", 1, most_entries); count > 0; --count) {
    blocks.push_back(read_block(tokens, states, allowance));
  }
  tokens.require_end();
  if (states.empty()) tokens.fail("there are no variables");

  Graph graph;
  std::map<std::size_t, VariableId> ids;
  for (const auto& [label, count] : states)
    ids[label] = graph.add_variable<Categorical>(discrete_name(label), count).id;
  try {
    for (Block& block : blocks) {
      // Here the first variable changes fastest, so the same values suit the reversed list.
      std::vector<VariableId> scope;
      for (std::size_t k = block.labels.size(); k-- > 0;) scope.push_back(ids[block.labels[k]]);
      add_table(graph, std::move(scope), std::move(block.values));
    }
  } catch (const InvalidArgument& error) {
    throw FileError(fmt::format("{}: {}", path, error.what()));
  }
  return graph;
}

}  // namespace cavity::detail
