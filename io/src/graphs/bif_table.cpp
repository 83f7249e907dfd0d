#include "graphs/bif_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cavity/core/detail/suggest.hpp"
#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

/// A row's sum may miss 1 by this much, as that of 0.33, 0.33, 0.33 does. More is taken for a mistake.
constexpr double widest_miss = 0.01 + 1e-12;
/// A row that misses by less keeps the file's own numbers. The others are scaled.
constexpr double harmless_miss = 1e-6;

class BifTable {
 public:
  BifTable(BifStatements& statements, const Graph& graph, std::span<const StateNumbers> states,
           std::span<const VariableId> scope)
      : statements_(statements),
        graph_(graph),
        states_(states),
        parents_(scope.first(scope.size() - 1)),
        name_(detail::quoted(graph.name(scope.back()))),
        width_(graph.type(scope.back()).shape) {
    std::size_t rows = 1;
    for (const VariableId parent : parents_) rows *= graph.type(parent).shape;
    line_of_row_.resize(rows);
    values_.resize(rows * width_);
  }

  std::vector<double> read() && {
    const std::size_t opened = statements_.line();
    for (char mark = ';'; mark != '}';) {
      mark = statements_.next();
      if (mark == 0 || mark == '{')
        statements_.fail(opened, fmt::format("the probability block of {} has no '}}'", name_));
      if (!statements_.text().empty()) read_entry();
    }
    for (std::size_t row = 0; row < line_of_row_.size(); ++row) {
      if (line_of_row_[row] != 0) continue;
      if (fallback_.empty()) statements_.fail(opened, fmt::format("{} is missing", describe(row)));
      std::ranges::copy(fallback_, &values_[row * width_]);
    }
    return std::move(values_);
  }

 private:
  void read_entry() {
    const std::string_view text = statements_.text();
    if (statements_.keyword() == "table") {
      const std::size_t rows = line_of_row_.size();
      const std::vector<double> all = numbers(statements_.rest(), values_.size(), "table");
      std::vector<double> values(width_);
      for (std::size_t row = 0; row < rows; ++row) {
        for (std::size_t state = 0; state < width_; ++state) values[state] = all[state * rows + row];
        set_row(row, values, rows > 1 ? "; in a table the variable's own state changes slowest" : "");
      }
    } else if (statements_.keyword() == "default") {
      if (!fallback_.empty()) statements_.fail(fmt::format("{} has a second default", name_));
      fallback_ = numbers(statements_.rest(), width_, "default");
      if (const auto sum = fit_to_one(fallback_))
        statements_.fail(fmt::format("the default of {} sums to {:.6g}, but must sum to 1", name_, *sum));
    } else if (const std::size_t close = text.rfind(')'); text.front() == '(' && close != npos) {
      const std::size_t row = row_named(text.substr(1, close - 1));
      std::vector<double> values = numbers(text.substr(close + 1), width_, "row");
      set_row(row, values, "");
    } else {
      statements_.fail(fmt::format("{} must be 'table', 'default' or the parents' states in brackets",
                                   detail::quoted(text)));
    }
  }

  std::vector<double> numbers(std::string_view list, std::size_t count, std::string_view what) const {
    std::vector<double> values;
    for (const std::string_view item : bif_items(list, true)) {
      const auto number = parse_number(item);
      if (!number || !std::isfinite(number->value) || number->value < 0) {
        statements_.fail(statements_.line_of(item),
                         fmt::format("a probability of {} is {}, but must be a number from 0 to 1", name_,
                                     detail::quoted(item)));
      }
      values.push_back(number->value);
    }
    if (values.size() != count) {
      statements_.fail(
          fmt::format("this {} of {} has {} numbers, but must have {}", what, name_, values.size(), count));
    }
    return values;
  }

  std::size_t row_named(std::string_view list) const {
    const auto names = bif_names(list, parents_.size());
    if (names.size() != parents_.size()) {
      statements_.fail(fmt::format("this row names {} states, but {} has {} parents{}", names.size(), name_,
                                   parents_.size(), list.find(')') == npos ? "" : "; is a ';' missing?"));
    }
    std::size_t row = 0;
    for (std::size_t k = 0; k < names.size(); ++k) {
      const StateNumbers& known = states_[parents_[k]];
      const auto found = known.find(std::string(names[k]));
      if (found == known.end()) {
        const auto all = graph_.state_names(parents_[k]);
        const std::vector<std::string_view> choices(all.begin(), all.end());
        statements_.fail(fmt::format("parent {}: {}", detail::quoted(graph_.name(parents_[k])),
                                     unknown_name("state", names[k], choices)));
      }
      row = row * known.size() + found->second;
    }
    return row;
  }

  /// Returns the sum if it is too far from 1.
  static std::optional<double> fit_to_one(std::span<double> values) {
    const double sum = std::accumulate(values.begin(), values.end(), 0.0);
    if (std::abs(sum - 1) > widest_miss) return sum;
    if (std::abs(sum - 1) > harmless_miss) {
      for (double& value : values) value /= sum;
    }
    return std::nullopt;
  }

  void set_row(std::size_t row, std::span<double> values, std::string_view hint) {
    if (line_of_row_[row] != 0)
      statements_.fail(fmt::format("{} was already given in line {}", describe(row), line_of_row_[row]));
    if (const auto sum = fit_to_one(values))
      statements_.fail(fmt::format("{} sums to {:.6g}, but must sum to 1{}", describe(row), *sum, hint));
    line_of_row_[row] = statements_.line();
    std::ranges::copy(values, &values_[row * width_]);
  }

  std::string describe(std::size_t row) const {
    if (parents_.empty()) return fmt::format("the table of {}", name_);
    std::vector<std::string_view> names(parents_.size());
    for (std::size_t k = names.size(); k-- > 0;) {
      const auto all = graph_.state_names(parents_[k]);
      names[k] = all[row % all.size()];
      row /= all.size();
    }
    return fmt::format("the row ({}) of {}", fmt::join(names, ", "), name_);
  }

  BifStatements& statements_;
  const Graph& graph_;
  std::span<const StateNumbers> states_;
  std::span<const VariableId> parents_;
  std::string name_;
  std::size_t width_;
  /// 0 until the row is given.
  std::vector<std::size_t> line_of_row_;
  std::vector<double> values_;
  std::vector<double> fallback_;
};

}  // namespace

std::vector<std::string_view> bif_names(std::string_view list, std::size_t expected) {
  auto names = bif_items(list, false);
  return names.size() == expected ? names : bif_items(list, true);
}

std::vector<double> read_bif_table(BifStatements& statements, const Graph& graph,
                                   std::span<const StateNumbers> states, std::span<const VariableId> scope) {
  return BifTable(statements, graph, states, scope).read();
}

}  // namespace cavity::detail
