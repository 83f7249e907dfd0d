#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "cavity/core/matrix.hpp"
#include "cavity/io/detail/frame.hpp"
#include "text/delimited.hpp"

namespace cavity::detail {

/// Columns that have names, and may hold words and dates beside numbers. Every failure throws FileError.
class DataTable {
 public:
  DataTable(const std::string& path, const Dialect& dialect);
  DataTable(std::string name, const Frame& frame);

  /// Without a header the columns are x1, x2, …
  const std::vector<std::string>& names() const { return names_; }
  bool has_header() const { return has_header_; }
  std::size_t rows() const { return (ends_.size() - 1) / names_.size(); }

  /// The column that has the first of these names that any has, in any case and spelling of its gaps.
  std::optional<std::size_t> find(std::initializer_list<std::string_view> wanted) const;
  std::size_t column(std::string_view name) const;

  std::string_view cell(std::size_t row, std::size_t column) const;

  /// With ordinary spaces, and its accents composed.
  std::string text(std::size_t row, std::size_t column) const;

  /// How many at the left hold row labels.
  std::size_t label_columns() const;

  /// Whether it is headed like "id", and has another whole number in each row.
  bool holds_identifiers(std::size_t column) const;

  /// Whether the column has filled cells, and at least half of them are numbers.
  bool is_numeric(std::size_t column) const;

  /// Missing cells are NaN if they are allowed.
  Matrix numbers(std::span<const std::size_t> columns, bool allow_missing = false,
                 bool allow_infinite = false);

  /// The line after the first blank row between two rows of data.
  std::optional<std::size_t> gap() const { return gap_; }

  /// The first line that was skipped as a comment, but may be a row whose first cell is a name such as #tag.
  std::optional<std::size_t> doubtful_comment() const { return doubtful_comment_; }

  /// Keeps these rows alone, in this order. Messages still give their places in the source.
  void keep_rows(std::span<const std::size_t> kept);

  std::string place(std::size_t row, std::size_t column) const;
  [[noreturn]] void fail(std::string_view cause) const;
  void note(std::string_view text);
  std::vector<std::string> take_notes() { return std::move(notes_); }

 private:
  void add_cell(std::string_view cell) { ends_.push_back(text_.append(cell).size()); }
  void add_row(std::size_t line, const Row& cells);
  void add_marked_rows(const Delimited& source, std::size_t first_line);
  void check_rows() const;

  std::string path_;
  std::optional<char> decimal_;
  std::vector<std::string> names_;
  bool has_header_ = false;
  std::string text_;
  std::vector<std::size_t> ends_{0};
  bool is_frame_ = false;
  std::vector<std::size_t> lines_;  ///< For a frame, the numbers of its rows.
  std::optional<std::size_t> doubtful_comment_;
  std::optional<std::size_t> gap_;
  std::vector<std::string> notes_;
};

}  // namespace cavity::detail
