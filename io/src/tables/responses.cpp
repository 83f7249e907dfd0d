#include "tables/responses.hpp"

#include <fmt/format.h>

#include <array>
#include <map>
#include <variant>

#include "text/cells.hpp"
#include "text/number.hpp"
#include "text/spellings.hpp"

namespace cavity::detail {
namespace {

/// What makes two cells one category, and sorts them: a number, or else a word in lower case.
using Category = std::variant<double, std::string>;

std::vector<Category> categories_in(DataTable& table, std::size_t column) {
  std::vector<Category> cells;
  bool are_numbers = true;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    cells.emplace_back(lowered(table.text(row, column)));
    are_numbers = are_numbers && is_number(table.cell(row, column));
  }
  if (!are_numbers) return cells;
  const Vector values = table.numbers(std::array{column});
  return {values.begin(), values.end()};
}

}  // namespace

Vector read_labels(DataTable& table, std::size_t column, const std::string& given) {
  bool has_plus = false;
  for (std::size_t row = 0; row < table.rows(); ++row) has_plus = has_plus || table.cell(row, column) == "+";
  std::vector<std::string> words;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string word = lowered(table.text(row, column));
    if (is_missing(word) && !(has_plus && word == "-"))
      table.fail(table.place(row, column) + " is a missing value");
    if (std::ranges::find(words, word) != words.end()) continue;
    if (words.size() == 2)
      table.fail(table.place(row, column) +
                 " is a third label, but there must be two, or else numbers; the likelihoods ordinal and "
                 "softmax take more");
    words.push_back(word);
  }
  std::string positive = lowered(composed(trimmed(given)));
  const auto are = [&](std::string_view yes, std::string_view no) {
    return std::ranges::all_of(words, [&](const std::string& word) { return word == yes || word == no; });
  };
  if (given.empty() && (are("yes", "no") || are("+", "-"))) {
    positive = has_plus ? "+" : "yes";
  } else if (std::ranges::find(words, positive) == words.end()) {
    table.fail(
        fmt::format("the response, column {} ({}), holds the labels {}; say which of them is the positive "
                    "one with --positive, or name another column with --response",
                    column + 1, table.names()[column], fmt::join(words, " and ")));
  }
  return Vector::NullaryExpr(static_cast<Eigen::Index>(table.rows()), [&](Eigen::Index row) {
    return lowered(table.text(row, column)) == positive ? 1.0 : 0.0;
  });
}

void read_categories(DataTable& table, std::size_t column, const Likelihood& likelihood, Dataset& data) {
  const std::vector<Category> cells = categories_in(table, column);
  const bool are_numbers = std::holds_alternative<double>(cells.front());
  const std::string_view key = likelihood.is_ordinal() ? "levels" : "classes";
  std::map<Category, std::size_t> codes;
  data.labels = likelihood.labels;
  for (const std::string& label : data.labels) {
    const std::optional<Number> number = are_numbers ? parse_number(label) : std::nullopt;
    if (!codes.emplace(number ? Category(number->value) : lowered(composed(label)), codes.size()).second)
      table.fail(fmt::format("the likelihood's {} list {} twice, in two spellings", key, quoted(label)));
  }
  std::map<Category, std::string> found;
  Spellings spellings;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    if (codes.contains(cells[row]) || found.contains(cells[row])) continue;
    const std::string word = table.text(row, column);
    if (is_missing(word)) {
      table.fail(fmt::format(
          "{} is a missing value{}", table.place(row, column),
          word.empty() ? "" : fmt::format("; if it is a label, list it in {}:{}=", likelihood.name, key)));
    }
    if (!codes.empty())
      table.fail(fmt::format("{} is not among the {} {}", table.place(row, column), key,
                             fmt::join(data.labels, "/")));
    if (!are_numbers && spellings.is_near_another(word))
      table.note(table.place(row, column) + " is spelt almost as another label is, but counts as its own");
    found[cells[row]] = are_numbers ? fmt::format("{}", std::get<double>(cells[row])) : word;
  }
  for (const auto& [category, label] : found) {
    codes.emplace(category, codes.size());
    data.labels.push_back(label);
  }
  if (!found.empty() && !are_numbers && likelihood.is_ordinal()) {
    table.fail(fmt::format(
        "the response, column {} ({}), holds words such as {}, which have no order; list them all "
        "from the lowest, as in ordinal:levels=low/mid/high, or name another column with --response",
        column + 1, table.names()[column], quoted(data.labels.front())));
  }
  data.observations = Vector::NullaryExpr(
      std::ssize(cells), [&](Eigen::Index row) { return static_cast<double>(codes.at(cells[row])); });
}

void read_bounds(DataTable& table, std::size_t lower, std::size_t upper, Dataset& data) {
  const Matrix bounds = table.numbers(std::array{lower, upper}, true, true);
  if (const auto open = bounds.array().isNaN().count(); open > 0)
    table.note(fmt::format("took {} missing bound(s) as open ends", open));
  data.observations = bounds.col(0).array().isNaN().select(-HUGE_VAL, bounds.col(0));
  data.censoring.up_to = bounds.col(1).array().isNaN().select(HUGE_VAL, bounds.col(1));
  for (Eigen::Index row = 0; row < bounds.rows(); ++row) {
    for (const std::size_t column : {lower, upper}) {
      if (table.cell(row, column).starts_with('#'))
        table.fail(table.place(row, column) +
                   " is a spreadsheet's error; leave the cell empty for an open end");
    }
    if (data.censoring.up_to[row] < data.observations[row])
      table.fail(table.place(row, upper) + " is below the response, but is its upper bound");
    if (!bounds.row(row).array().isFinite().any())
      table.fail(table.place(row, upper) + " leaves the row with no finite bound; remove the row");
  }
}

Vector read_events(DataTable& table, std::size_t column) {
  Vector events = table.numbers(std::array{column});
  for (Eigen::Index row = 0; row < events.size(); ++row) {
    if (events[row] != 0 && events[row] != 1)
      table.fail(table.place(row, column) + " must be 1 for an exact reading, or 0 for a censored one");
  }
  return events;
}

}  // namespace cavity::detail
