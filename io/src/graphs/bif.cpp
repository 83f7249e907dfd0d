#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "cavity/io/file_error.hpp"
#include "graphs/bif_table.hpp"
#include "graphs/discrete.hpp"
#include "graphs/formats.hpp"
#include "text/cells.hpp"

namespace cavity::detail {
namespace {

/// Reads Cozman's Interchange Format for Bayesian Networks:
///
///     network lawn { }
///     variable rain { type discrete [ 2 ] { yes, no }; }
///     variable grass { type discrete [ 2 ] { wet, dry }; }
///     probability ( rain ) { table 0.2, 0.8; }
///     probability ( grass | rain ) { (yes) 0.9, 0.1; default 0.3, 0.7; }
class BifReader {
 public:
  explicit BifReader(const std::string& path) : statements_(path) {}

  Graph read() && {
    for (char mark = statements_.next(); mark != 0 || !statements_.text().empty();
         mark = statements_.next()) {
      if (mark != ';' || !statements_.text().empty()) read_block(mark);
    }
    if (nodes_.empty()) throw FileError(fmt::format("{}: it has no variables", statements_.path()));
    for (VariableId id = 0; id < nodes_.size(); ++id) {
      if (nodes_[id].block_line == 0)
        statements_.fail(nodes_[id].line, fmt::format("{} has no probability block", name_of(id)));
    }
    require_no_cycle();
    return std::move(graph_);
  }

 private:
  struct Node {
    std::size_t line = 0;
    std::size_t block_line = 0;
    std::vector<VariableId> parents{};
  };

  std::string name_of(VariableId id) const { return detail::quoted(graph_.name(id)); }

  void read_block(char mark) {
    const std::string& keyword = statements_.keyword();
    const std::string_view text = statements_.text();
    if (keyword != "network" && keyword != "variable" && keyword != "probability") {
      statements_.fail(fmt::format("{} stands where a network, variable or probability block must begin",
                                   detail::quoted(text.empty() ? std::string_view(&mark, 1) : text)));
    }
    if (mark != '{') statements_.fail(fmt::format("{} must be followed by '{{'", detail::quoted(text)));
    if (keyword == "variable") return read_variable();
    if (keyword == "probability") return read_probability();
    if (!nodes_.empty()) statements_.fail("a network begins after variables, but a file holds only one");
    require_block_end("the network block");
  }

  void require_block_end(std::string_view block) {
    for (char mark = ';'; mark != '}';) {
      mark = statements_.next();
      if (const std::string_view text = statements_.text(); !text.empty()) {
        statements_.fail(
            fmt::format("{} stands where a property or the '}}' of {} must", detail::quoted(text), block));
      }
      if (mark == 0 || mark == '{') statements_.fail(fmt::format("{} has no '}}'", block));
    }
  }

  void read_variable() {
    const std::size_t line = statements_.line();
    const auto names = bif_items(statements_.rest(), false);
    if (names.size() != 1 || names[0].empty()) statements_.fail("a variable must have one name");
    const std::string name(names[0]);
    const std::string block = "variable " + detail::quoted(name);
    if (const auto [found, is_new] = ids_.emplace(name, nodes_.size()); !is_new)
      statements_.fail(fmt::format("{} was already declared in line {}", block, nodes_[found->second].line));

    const std::size_t count = read_state_count(block);
    if (statements_.next(false) != '}') statements_.fail(fmt::format("the states of {} have no '}}'", block));
    const auto states = bif_names(statements_.text(), count);
    try {
      graph_.name_states(graph_.add_variable<Categorical>(name, count).id, {states.begin(), states.end()});
    } catch (const InvalidArgument& error) {
      statements_.fail(error.what());
    }
    nodes_.push_back({line});
    StateNumbers& numbers = states_.emplace_back();
    for (const std::string_view state : states) numbers.emplace(state, numbers.size());
    require_block_end(block);
  }

  std::size_t read_state_count(std::string_view block) {
    const char mark = statements_.next();
    std::string type = lowered(statements_.text());
    std::erase_if(type, [](char c) { return c == ' ' || c == '\n'; });
    constexpr std::string_view start = "typediscrete[";
    std::size_t count = 0;
    if (mark != '{' || !type.starts_with(start) ||
        std::string_view(std::from_chars(&type[start.size()], &type[type.size()], count).ptr) != "]") {
      statements_.fail(
          fmt::format("{} must have a type such as 'type discrete [ 2 ] {{ yes, no }};'", block));
    }
    if (count < 1 || count > most_states)
      statements_.fail(fmt::format("{} must have from 1 to {} states", block, most_states));
    return count;
  }

  VariableId find(std::string_view name) const {
    if (const auto found = ids_.find(std::string(name)); found != ids_.end()) return found->second;
    statements_.fail(fmt::format("among those declared above, {}", unknown_variable(name, ids_)));
  }

  /// The parents, and then the variable.
  std::vector<VariableId> read_scope() const {
    const std::string_view head = statements_.rest();
    const std::size_t open = head.find_first_not_of(" \n");
    std::vector<VariableId> scope;
    if (open != npos && head[open] == '(' && head.back() == ')') {
      for (const auto item : bif_items(head.substr(open + 1, head.size() - open - 2), false)) {
        // Blanks part names too, unless the whole is one.
        const bool is_whole = ids_.contains(std::string(item));
        for (const auto name : is_whole ? std::vector{item} : bif_items(item, true))
          scope.push_back(find(name));
      }
    }
    if (scope.empty())
      statements_.fail("a probability block must begin as 'probability ( variable | parents )'");
    if (scope.size() > most_table_variables)
      statements_.fail(fmt::format("{} has over {} parents", name_of(scope[0]), most_table_variables - 1));
    for (const VariableId id : scope) {
      if (std::ranges::count(scope, id) > 1) statements_.fail(fmt::format("{} is listed twice", name_of(id)));
    }
    std::ranges::rotate(scope, scope.begin() + 1);
    return scope;
  }

  void read_probability() {
    const std::vector<VariableId> scope = read_scope();
    Node& node = nodes_[scope.back()];
    if (node.block_line != 0) {
      statements_.fail(fmt::format("{} already has a probability block, in line {}", name_of(scope.back()),
                                   node.block_line));
    }
    node.block_line = statements_.line();
    node.parents.assign(scope.begin(), scope.end() - 1);
    double size = 1;
    for (const VariableId id : scope) size *= static_cast<double>(graph_.type(id).shape);
    allowance_.spend(statements_, size);
    add_table(graph_, scope, read_bif_table(statements_, graph_, states_, scope));
  }

  /// Depth first, from children to parents. A parent that is on the path closes a cycle.
  void require_no_cycle() const {
    std::vector<std::size_t> followed(nodes_.size());
    std::vector<bool> on_path(nodes_.size());
    for (VariableId start = 0; start < nodes_.size(); ++start) {
      for (std::vector path{start}; !path.empty();) {
        const VariableId id = path.back();
        on_path[id] = followed[id] < nodes_[id].parents.size();
        if (!on_path[id]) {
          path.pop_back();
          continue;
        }
        const VariableId parent = nodes_[id].parents[followed[id]++];
        if (on_path[parent]) refuse_cycle({std::ranges::find(path, parent), path.end()});
        path.push_back(parent);
      }
    }
  }

  /// Each is a parent of the one before it, and the first of the last.
  [[noreturn]] void refuse_cycle(std::span<const VariableId> cycle) const {
    constexpr std::size_t most_shown = 12;
    std::vector<std::string> names{name_of(cycle.front())};
    for (std::size_t k = cycle.size(); k-- > 1 && names.size() < most_shown;)
      names.push_back(name_of(cycle[k]));
    statements_.fail(nodes_[cycle.back()].block_line,
                     fmt::format("the parents form a directed cycle: {} -> {}{}", fmt::join(names, " -> "),
                                 cycle.size() > most_shown ? "... -> " : "", names.front()));
  }

  BifStatements statements_;
  Allowance allowance_;
  Graph graph_;
  std::unordered_map<std::string, VariableId> ids_;
  std::vector<Node> nodes_;
  std::vector<StateNumbers> states_;
};

}  // namespace

Graph read_bif(const std::string& path) { return BifReader(path).read(); }

}  // namespace cavity::detail
