#include "cavity/core/detail/suggest.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <numeric>
#include <vector>

namespace cavity::detail {
namespace {

constexpr std::size_t longest_name = 100;
constexpr std::size_t most_listed = 40;

/// Levenshtein's distance, blind to letter case and to '-' against '_'.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto fold = [](unsigned char c) { return c == '_' ? '-' : std::tolower(c); };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t substitution = diagonal + (fold(letter) == fold(b[j]) ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({substitution, row[j] + 1, diagonal + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string unknown_name(std::string_view kind, std::string_view name,
                         std::span<const std::string_view> choices) {
  name = name.substr(0, longest_name);
  std::string text = fmt::format("unknown {} '{}'", kind, name);
  std::string_view nearest;
  std::size_t least = std::max<std::size_t>(3, name.size() / 2 + 1);
  for (const auto choice : choices) {
    const std::size_t distance = edit_distance(name, choice.substr(0, longest_name));
    if (distance < least) {
      least = distance;
      nearest = choice;
    }
  }
  if (!nearest.empty()) text += fmt::format("; did you mean '{}'?", nearest);
  if (!choices.empty() && choices.size() <= most_listed) {
    text += fmt::format(" (choices: {})", fmt::join(choices, ", "));
  }
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' '; }, '?');
  return text;
}

}  // namespace cavity::detail
