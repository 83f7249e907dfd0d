#pragma once

#include <deque>
#include <string>
#include <vector>

#include "text/brackets.hpp"
#include "text/lines.hpp"

namespace cavity::detail {

/// One row of delimited text. It spans several lines if a quoted cell does.
struct Record {
  std::size_t line = 0;
  std::string text;
  bool follows_blank = false;

  /// On the line just above, without its mark.
  std::string comment_above;
};

/// Without the marks that begin a comment.
std::string_view unmarked(std::string_view comment);

/// The rows of a file, without its comments and blank rows. It reads ahead only as far as the sample, so a
/// file of any length streams through.
class Records {
 public:
  /// With `keeps_comments`, the comments below the first row are left for the caller to judge and to note.
  Records(InputFile& file, bool keeps_comments);

  /// The first rows, from which to work out the layout. next() gives them again.
  const std::deque<Record>& sample() const { return ahead_; }

  /// Of the rows in the sample, which must not be empty.
  double mean_length() const;

  /// What a first line such as "sep=;" declares, or 0.
  char declared_separator() const { return declared_separator_; }

  /// Whether some row so far was one of an array in brackets.
  bool has_brackets() const { return has_brackets_; }

  const InputFile& file() const { return lines_.file(); }

  bool next(Record& record);

  const std::vector<Record>& kept_comments() const { return kept_comments_; }

  /// Adds what has been skipped to the notes.
  void note_skipped(std::vector<std::string>& notes) const;

 private:
  bool read(Record& record);
  void join_quoted_lines(Record& record);

  Lines lines_;
  bool keeps_comments_;
  bool has_begun_ = false;
  std::vector<Record> kept_comments_;
  Brackets brackets_;
  std::deque<Record> ahead_;
  char declared_separator_ = 0;
  bool has_brackets_ = false;
  std::size_t comments_ = 0;
  std::size_t first_comment_ = 0;
  std::size_t blank_rows_ = 0;
  std::size_t trailing_blanks_ = 0;
};

}  // namespace cavity::detail
