#include "text/header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

bool names_labels(std::string_view cell) {
  constexpr std::array<std::string_view, 9> names{"",          "#",       "index", "Index", "level_0",
                                                  "row.names", "rowname", "Row",   "...1"};
  return cell.starts_with("Unnamed: 0") || std::ranges::find(names, cell) != names.end();
}

/// Such as x, y2 or t_max, which prose is not made of.
bool is_symbol(std::string_view word) {
  const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
  const auto belongs = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  return !word.empty() && is_letter(word.front()) && std::ranges::all_of(word, belongs) &&
         (word.size() == 1 || !std::ranges::all_of(word, is_letter));
}

}  // namespace

std::size_t count_label_columns(std::span<const std::string> names,
                                FunctionRef<bool(std::size_t)> holds_counts) {
  const auto holds_labels = [&](std::size_t j) {
    if (!names_labels(names[j])) return folded(names[j]) == "id" && holds_counts(j);
    if (j == 0 || names[j].starts_with("Unnamed")) return true;
    // After the first column, such a name may be that of a variable.
    return !names[j].empty() && holds_counts(j);
  };
  std::size_t count = 0;
  while (count + 1 < names.size() && holds_labels(count)) ++count;
  return count;
}

std::string skipped_labels(std::size_t columns) {
  return columns == 1 ? "skipped the first column as row labels"
                      : fmt::format("skipped the first {} columns as row labels", columns);
}

bool names_total(std::string_view cell) {
  const std::string word = folded(cell);
  return word == "total" || word == "totals" || word == "grandtotal" || word == "sum";
}

std::vector<std::string> names_in_comment(const Record& first_row, char separator, std::size_t cells) {
  const std::string_view comment = first_row.comment_above;
  Row words;
  split(comment, separator, words);
  if (words.size() != cells || comment.find_first_of("=:") != npos) return {};
  const bool is_spaced = comment.find(std::string{separator, ' '}) != npos;
  const auto is_name = [&](std::string_view word) {
    if (separator == ' ' || cells == 1) return is_symbol(word);
    return !word.empty() && !looks_numeric(word) && !(is_spaced && word.find(' ') != npos);
  };
  std::vector<std::string> names;
  if (std::ranges::all_of(words, is_name))
    std::ranges::transform(words, std::back_inserter(names), unescaped);
  return names;
}

}  // namespace cavity::detail
