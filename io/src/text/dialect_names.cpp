#include "cavity/io/detail/dialect_names.hpp"

#include <fmt/format.h>

#include <vector>

#include "cavity/core/error.hpp"
#include "text/cells.hpp"

namespace cavity::detail {
namespace {

char mark_named(std::string_view what, std::string_view word, std::string_view marks,
                const std::vector<std::string_view>& names) {
  for (std::size_t k = 0; k < marks.size(); ++k) {
    if (word == names[k] || word == marks.substr(k, 1)) return marks[k];
  }
  throw InvalidArgument(fmt::format("{} is {}, but must be one of {}, by name or as the character", what,
                                    quoted(word), fmt::join(names, ", ")));
}

}  // namespace

char separator_named(std::string_view word) {
  return mark_named("separator", word, ",;\t| ", {"comma", "semicolon", "tab", "bar", "space"});
}

char decimal_named(std::string_view word) { return mark_named("decimal", word, ".,", {"point", "comma"}); }

}  // namespace cavity::detail
