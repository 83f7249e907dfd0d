#include "text/header.hpp"

#include <algorithm>
#include <cctype>

#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

/// Such as x, y2 or t_max, which prose is not made of.
bool is_symbol(std::string_view word) {
  const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
  const auto belongs = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  return !word.empty() && is_letter(word.front()) && std::ranges::all_of(word, belongs) &&
         (word.size() == 1 || !std::ranges::all_of(word, is_letter));
}

}  // namespace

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
