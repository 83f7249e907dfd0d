#include "graphs/bif_statements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "limits.hpp"
#include "text/cells.hpp"

namespace cavity::detail {
namespace {

constexpr std::string_view bif_blanks = " \t\n\f\v";

/// The length of the blank that the text begins with, or 0.
std::size_t blank_length(std::string_view text) {
  if (text.starts_with(no_break_space)) return no_break_space.size();
  return !text.empty() && bif_blanks.find(text.front()) != npos ? 1 : 0;
}

std::string first_word(std::string_view text) {
  const auto end = std::ranges::find_if(text, [](unsigned char c) { return std::isalpha(c) == 0; });
  return lowered({text.begin(), end});
}

}  // namespace

BifStatements::BifStatements(const std::string& path) : file_(path), lines_(file_) {
  if (begins_with(file_, "<")) file_.fail("it is XML; save it as BIF's plain text, not as XMLBIF");
}

bool BifStatements::next_line() {
  at_ = 0;
  if (!lines_.next(line_)) return false;
  line_ += '\n';
  if (!text_.empty()) text_ += '\n';
  if (text_.size() > longest_line) fail(fmt::format("the statement is over {} bytes long", longest_line));
  return true;
}

void BifStatements::skip_comment() {
  const std::size_t opened = lines_.number();
  for (at_ += 2; (at_ = line_.find("*/", at_)) == npos;) {
    if (!next_line()) fail(opened, "the comment that begins here has no end");
  }
  at_ += 2;
  if (!text_.empty()) text_ += ' ';
}

/// Its text is free: it may hold braces, a web address, a lone quote, or a semicolon between quotes.
void BifStatements::skip_property() {
  const std::size_t opened = lines_.number();
  while ((at_ = line_.find_first_of(";\"", at_)) == npos || line_[at_] == '"') {
    if (at_ != npos) {
      const std::size_t closing = line_.find('"', at_ + 1);
      at_ = (closing == npos ? at_ : closing) + 1;
    } else if (!next_line()) {
      fail(opened, "the property that begins here has no ';'");
    }
  }
  ++at_;
}

char BifStatements::read_text(bool skips_properties) {
  while (at_ < line_.size() || next_line()) {
    const std::string_view ahead = std::string_view(line_).substr(at_);
    if (text_.empty()) first_line_ = lines_.number();
    if (ahead.front() == '\n' || ahead.starts_with("//")) {
      at_ = line_.size();
    } else if (ahead.starts_with("/*")) {
      skip_comment();
    } else if (const std::size_t blank = blank_length(ahead); blank > 0) {
      at_ += blank;
      if (!text_.empty()) text_ += ' ';
    } else if (skips_properties && text_.empty() && first_word(ahead) == "property") {
      skip_property();
    } else if (ahead.front() == '{' || ahead.front() == '}' || ahead.front() == ';') {
      return line_[at_++];
    } else {
      const std::size_t last = ahead.front() == '"' ? ahead.find('"', 1) : 0;
      if (last == npos) fail(lines_.number(), "a quote is not closed");
      text_ += ahead.substr(0, last + 1);
      at_ += last + 1;
    }
  }
  return 0;
}

char BifStatements::next(bool skips_properties) {
  text_.clear();
  const char mark = read_text(skips_properties);
  text_.erase(text_.find_last_not_of(bif_blanks) + 1);
  keyword_ = first_word(text_);
  return mark;
}

std::size_t BifStatements::line_of(std::string_view part) const {
  return first_line_ + std::ranges::count(text().substr(0, part.data() - text_.data()), '\n');
}

void BifStatements::fail(std::size_t line, std::string_view cause) const {
  file_.fail(fmt::format("line {}: {}", line, cause));
}

std::vector<std::string_view> bif_items(std::string_view list, bool at_blanks) {
  std::vector<std::string_view> items;
  for (std::size_t at = 0; (at = list.find_first_not_of(" \n,|", at)) != npos;) {
    const bool is_quoted = list[at] == '"';
    const std::size_t begin = at + (is_quoted ? 1 : 0);
    const char* ends = is_quoted ? "\"" : at_blanks ? " \n,|\"" : "\n,|\"";
    const std::size_t end = std::min(list.find_first_of(ends, begin), list.size());
    const std::string_view item = list.substr(begin, end - begin);
    items.push_back(is_quoted ? item : item.substr(0, item.find_last_not_of(' ') + 1));
    at = end + (is_quoted ? 1 : 0);
  }
  return items;
}

}  // namespace cavity::detail
