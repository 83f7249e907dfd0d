#pragma once

#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "cavity/core/matrix.hpp"
#include "text/cells.hpp"
#include "text/lines.hpp"
#include "text/number.hpp"

namespace cavity::detail {

/// A text file line by line, each line parted at its blanks. Errors give the line and the field.
class LineFields {
 public:
  explicit LineFields(InputFile& file) : lines_(file) {}

  /// Moves to the next line that is not blank. False at the end.
  bool next() {
    while (lines_.next(line_)) {
      split(line_, ' ', fields_);
      if (!trimmed(line_).empty()) return true;
    }
    line_.clear();
    fields_.clear();
    return false;
  }

  /// The same, past the lines that begin within so many bytes below this one.
  void next_after(std::size_t bytes) {
    const std::size_t end = lines_.offset() + line_.size() + 1 + bytes;
    while (next() && bytes > 0 && lines_.offset() < end) {
    }
  }

  std::string_view line() const { return trimmed(line_); }
  std::size_t size() const { return fields_.size(); }
  std::string_view operator[](std::size_t index) const { return fields_[index]; }

  void require_size(std::size_t count, std::string_view what) const {
    if (fields_.empty())
      lines_.file().fail(fmt::format("it ends after line {}, where {} was expected", lines_.number(), what));
    if (size() != count)
      fail(fmt::format("{} has {} field(s), but {} has {}", detail::quoted(line()), size(), what, count));
  }

  std::size_t integer(std::size_t index, std::size_t least, std::size_t most) const {
    const std::string_view text = fields_[index];
    std::size_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value < least || value > most) {
      fail_at(index, fmt::format("a whole number from {} to {}", least, most));
    }
    return value;
  }

  Complex number(std::size_t index, bool complex = false) const {
    const auto read = complex ? parse_complex(fields_[index]) : parse_number(fields_[index]);
    if (!read || read->mark > Mark::point || !std::isfinite(read->value) || !std::isfinite(read->imaginary))
      fail_at(index, "a finite number");
    return {read->value, read->imaginary};
  }

  [[noreturn]] void fail(std::string_view cause) const {
    lines_.file().fail(fmt::format("line {}: {}", lines_.number(), cause));
  }
  [[noreturn]] void fail_at(std::size_t index, std::string_view need) const {
    lines_.file().fail(fmt::format("line {}, column {}: {} must be {}", lines_.number(), index + 1,
                                   detail::quoted(fields_[index]), need));
  }

 private:
  Lines lines_;
  std::string line_;
  std::vector<std::string_view> fields_;
};

}  // namespace cavity::detail
