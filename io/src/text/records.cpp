#include "text/records.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "text/cells.hpp"
#include "text/number.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t most_sample_rows = 200;
constexpr std::size_t least_sample_rows = 8;
constexpr std::size_t most_sample_bytes = 1 << 20;
constexpr int most_lines_in_a_cell = 100;

bool is_comment(std::string_view line) {
  // A spreadsheet may have quoted a comment, but "#1" beside other cells is a name.
  if (line.starts_with("\"#")) {
    const std::size_t closing = line.find('"', 1);
    const bool is_alone = closing == npos || line.find_first_not_of(",;|\t \"", closing) == npos;
    if (is_alone || line[2] == ' ') line.remove_prefix(1);
  }
  if (!line.starts_with('#')) return line.starts_with('%') || line.starts_with("//");
  // A spreadsheet's #N/A is a missing cell.
  return !is_missing(line.substr(0, line.find_first_of(",;|\t \"")));
}

/// A header whose first cell is "#", above the numbers of the rows.
bool heads_row_numbers(std::string_view line) {
  if (line.size() < 3 || line[0] != '#' || std::string_view(",;|\t").find(line[1]) == npos) return false;
  Row names;
  split(line.substr(2), line[1], names);
  std::erase(names, std::string_view());
  // A tab may also just begin a comment.
  return names.size() > (line[1] == '\t' ? 1 : 0) &&
         std::ranges::none_of(names, [](auto name) { return is_number(name); });
}

}  // namespace

std::string_view unmarked(std::string_view comment) {
  return comment.substr(std::min(comment.find_first_not_of("#%/"), comment.size()));
}

Records::Records(InputFile& file, bool keeps_comments) : lines_(file), keeps_comments_(keeps_comments) {
  std::size_t bytes = 0;
  for (Record record; ahead_.size() < most_sample_rows &&
                      (bytes < most_sample_bytes || ahead_.size() < least_sample_rows) && read(record);) {
    if (record.line == 1 && record.text.size() == 5 && record.text.starts_with("sep=")) {
      declared_separator_ = record.text.back();
      continue;
    }
    bytes += record.text.size();
    ahead_.push_back(record);
  }
}

void Records::join_quoted_lines(Record& record) {
  std::string more;
  for (int joined = 0; has_open_quote(record.text); ++joined) {
    if (joined == most_lines_in_a_cell || !lines_.next(more)) {
      lines_.file().fail(fmt::format("line {} opens a quote that is never closed", record.line));
    }
    record.text.append(1, '\n').append(more);
  }
}

bool Records::read(Record& record) {
  record.follows_blank = false;
  record.comment_above.clear();
  while (!brackets_.next(lines_, record.text)) {
    if (!lines_.next(record.text)) return false;
    record.line = lines_.number();
    if (record.text.find_first_not_of(",;|\t \x1A") == std::string::npos) {
      ++trailing_blanks_;
      record.comment_above.clear();
      continue;
    }
    record.follows_blank = record.follows_blank || trailing_blanks_ > 0;
    blank_rows_ += std::exchange(trailing_blanks_, 0);
    const std::string_view text = trimmed(record.text);
    if (is_comment(text) && !heads_row_numbers(text)) {
      if (keeps_comments_ && has_begun_) {
        kept_comments_.push_back(record);
      } else if (comments_++ == 0) {
        first_comment_ = record.line;
      }
      record.comment_above = trimmed(unmarked(text));
    } else if (!brackets_.open(record.text)) {
      has_begun_ = true;
      join_quoted_lines(record);
      join_complex_parts(record.text, false);
      return true;
    }
  }
  has_brackets_ = true;
  record.line = lines_.number();
  return true;
}

double Records::mean_length() const {
  double total = 0;
  for (const Record& record : ahead_) total += static_cast<double>(record.text.size() + 1);
  return total / static_cast<double>(ahead_.size());
}

void Records::note_skipped(std::vector<std::string>& notes) const {
  const std::string& path = lines_.file().path();
  if (comments_ > 0)
    notes.push_back(
        fmt::format("{}: skipped {} comment line(s), from line {}", path, comments_, first_comment_));
  if (blank_rows_ > 0) notes.push_back(fmt::format("{}: skipped {} blank row(s)", path, blank_rows_));
}

bool Records::next(Record& record) {
  if (ahead_.empty()) return read(record);
  record = std::move(ahead_.front());
  ahead_.pop_front();
  return true;
}

}  // namespace cavity::detail
