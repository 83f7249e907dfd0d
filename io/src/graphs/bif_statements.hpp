#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "text/lines.hpp"

namespace cavity::detail {

/// A BIF file as the pieces of text between '{', '}' and ';', without comments and properties. Names may hold
/// almost any other character, so a piece is split only once its kind is known.
class BifStatements {
 public:
  explicit BifStatements(const std::string& path);

  /// Reads up to the next of the three marks, and returns it, or 0 at the end of the file. In a list of
  /// states, "property" is a name like any other.
  char next(bool skips_properties = true);

  /// The letters that the text begins with, in lower case, and what follows them.
  const std::string& keyword() const { return keyword_; }
  std::string_view rest() const { return std::string_view(text_).substr(keyword_.size()); }
  std::string_view text() const { return text_; }

  const std::string& path() const { return file_.path(); }

  /// Where the statement begins, or where this part of its text does.
  std::size_t line() const { return first_line_; }
  std::size_t line_of(std::string_view part) const;

  [[noreturn]] void fail(std::string_view cause) const { fail(first_line_, cause); }
  [[noreturn]] void fail(std::size_t line, std::string_view cause) const;

 private:
  bool next_line();
  void skip_comment();
  void skip_property();
  char read_text(bool skips_properties);

  InputFile file_;
  Lines lines_;
  std::string line_;
  std::size_t at_ = 0;
  std::string text_;
  std::string keyword_;
  std::size_t first_line_ = 0;
};

/// The items of a list, without their quotes. Commas and bars part them, and so do blanks if `at_blanks`.
std::vector<std::string_view> bif_items(std::string_view list, bool at_blanks);

}  // namespace cavity::detail
