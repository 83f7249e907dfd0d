#pragma once

#include <string>
#include <vector>

#include "text/cells.hpp"
#include "text/layout.hpp"

namespace cavity::detail {

/// The rows of data in delimited text, one at a time and all of one width. Every failure throws FileError,
/// but for a dialect that does not exist.
class Delimited {
 public:
  /// What it skips goes to the notes, which must outlive it.
  Delimited(InputFile& file, Expect expect, const Dialect& dialect, std::vector<std::string>& notes);

  const Layout& layout() const { return layout_; }

  /// About how many rows there are beyond the first few. Zero for a pipe.
  double rows_ahead() const { return rows_ahead_; }

  /// Moves to the next row. False at the end.
  bool next();
  const Record& record() const { return record_; }
  const Row& cells() const { return cells_; }

  /// In a table: the lines so far that begin as comments do, below its first row. They have not been noted.
  const std::vector<Record>& comments() const { return records_.kept_comments(); }

 private:
  void skip_leading_rows(Expect expect, const Dialect& dialect);
  void note(std::string_view text);

  Records records_;
  std::vector<std::string>& notes_;
  Layout layout_;
  double rows_ahead_ = 0;
  std::size_t rows_ = 0;
  Record record_;
  Row cells_;
};

}  // namespace cavity::detail
