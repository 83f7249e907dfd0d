#include "text/delimited.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cavity/io/detail/dialect_names.hpp"
#include "limits.hpp"
#include "text/number.hpp"

namespace cavity::detail {

Delimited::Delimited(InputFile& file, Expect expect, const Dialect& dialect, std::vector<std::string>& notes)
    : records_(file, expect == Expect::table), notes_(notes) {
  if (dialect.separator) separator_named({&*dialect.separator, 1});
  if (dialect.decimal) decimal_named({&*dialect.decimal, 1});
  if (records_.sample().empty())
    file.fail(expect == Expect::table ? "it holds no rows" : "it holds no numbers");
  layout_ = find_layout(records_, expect, dialect);
  if (layout_.width == 0) {
    const Record& last = records_.sample().back();
    file.fail(fmt::format("it holds no row of numbers; line {} is {}", last.line, quoted(last.text)));
  }
  rows_ahead_ = static_cast<double>(file.remaining().value_or(0)) / records_.mean_length();
  skip_leading_rows(expect, dialect);
}

void Delimited::skip_leading_rows(Expect expect, const Dialect& dialect) {
  for (std::size_t row = 1; row <= layout_.leading_rows && records_.next(record_); ++row) {
    const std::string text = quoted(record_.text);
    if (row < layout_.leading_rows || !layout_.has_header) {
      note(fmt::format("skipped line {} as a title: {}", record_.line, text));
    } else if (expect != Expect::table) {
      note(fmt::format("took line {} as the header: {}", record_.line, text));
    } else if (!dialect.header &&
               std::ranges::any_of(layout_.names, [](const auto& name) { return is_number(name); })) {
      note(fmt::format(
          "took line {} as the header, though it holds a number (--header no reads it as data): {}",
          record_.line, text));
    }
  }
  if (!layout_.has_header && !layout_.names.empty())
    note("took the names of the columns from the comment above them");
}

bool Delimited::next() {
  const InputFile& file = records_.file();
  if (!records_.next(record_)) {
    records_.note_skipped(notes_);
    return false;
  }
  split(record_.text, layout_.separator.symbol, cells_);
  const std::size_t expected = layout_.is_remark.size();
  while (cells_.size() > expected && cells_.back().empty()) cells_.pop_back();
  if (cells_.size() != expected) {
    file.fail(fmt::format("line {} has {} cell(s), but the {} has {}{}: {}", record_.line, cells_.size(),
                          rows_ == 0 ? "header" : "first row of data", expected,
                          layout_.separator.doubt != LoneCommas::none
                              ? " (if its commas are decimal, give --decimal comma)"
                              : "",
                          quoted(record_.text)));
  }
  if (++rows_ > most_entries / layout_.width) file.fail(fmt::format("it has over {} entries", most_entries));
  return true;
}

void Delimited::note(std::string_view text) {
  notes_.push_back(fmt::format("{}: {}", records_.file().path(), text));
}

}  // namespace cavity::detail
