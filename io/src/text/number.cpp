#include "text/number.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <limits>
#include <string>

#include "text/cells.hpp"

namespace cavity::detail {
namespace {

using namespace std::string_view_literals;

bool is_word(std::string_view cell, std::string_view lower_case) {
  return std::ranges::equal(cell, lower_case, [](unsigned char a, char b) { return std::tolower(a) == b; });
}

/// For a number whose size is beyond a double's, one way or the other.
bool is_below_one(std::string_view text) {
  const std::string_view digits = text.substr(0, text.find_first_of("eE"));
  const auto place = [&](std::size_t at) { return static_cast<double>(std::min(at, digits.size())); };
  double exponent = 0;
  for (const char c : text.substr(digits.size())) {
    if (c >= '0' && c <= '9') exponent = 10 * exponent + (c - '0');
  }
  if (text.find('-', digits.size()) != npos) exponent = -exponent;
  return place(digits.find('.')) - place(digits.find_first_of("123456789")) + exponent < 0;
}

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (end != text.data() + text.size() || error == std::errc::invalid_argument) return std::nullopt;
  if (error != std::errc::result_out_of_range) return value;
  return is_below_one(text) ? 0.0 : std::numeric_limits<double>::infinity();
}

/// Whether the digits are grouped as in 12,345,678.
bool is_grouped(std::string_view digits, char mark) {
  if (digits.starts_with('-')) digits.remove_prefix(1);
  if (digits.size() < 5 || digits.size() % 4 == 0 || digits.front() == '0') return false;
  for (std::size_t i = 0; i < digits.size(); ++i) {
    const bool fits = (digits.size() - i) % 4 == 0 ? digits[i] == mark
                                                   : std::isdigit(static_cast<unsigned char>(digits[i])) != 0;
    if (!fits) return false;
  }
  return true;
}

/// Rewrites the marks as C spells them.
Mark normalise_marks(std::string& text) {
  const std::size_t comma = text.rfind(',');
  const std::size_t point = text.rfind('.');
  if (comma == npos) return point == npos ? Mark::none : Mark::point;
  const std::string_view view = text;
  if (is_grouped(view.substr(0, point), ',') && (point != npos || text.find(',') != comma)) {
    if (point == npos || comma < point) std::erase(text, ',');
    return Mark::point;
  }
  const Mark mark = is_grouped(view, ',') ? Mark::unsure : Mark::comma;
  if (is_grouped(view.substr(0, comma), '.')) std::erase(text, '.');
  text[text.rfind(',')] = '.';
  return mark;
}

}  // namespace

std::optional<Number> parse_number(std::string_view cell) {
  if (const auto value = parse_plain(cell))
    return Number{*value, cell.find('.') != npos ? Mark::point : Mark::none};
  if (is_word(cell, "true")) return Number{1, Mark::none};
  if (is_word(cell, "false")) return Number{0, Mark::none};

  std::string text(cell);
  constexpr std::string_view minus = "\xE2\x88\x92";
  for (std::size_t at = text.find(minus); at != npos; at = text.find(minus, at))
    text.replace(at, minus.size(), 1, '-');
  for (const std::string_view gap : {no_break_space, "\xE2\x80\xAF"sv, "\xE2\x80\x99"sv}) {
    for (std::size_t at = text.find(gap); at != npos; at = text.find(gap, at))
      text.replace(at, gap.size(), "'");
  }
  if (is_grouped(std::string_view(text).substr(0, text.find_first_of(".,")), '\'')) std::erase(text, '\'');
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  std::ranges::replace_if(text, [](char c) { return c == 'd' || c == 'D'; }, 'e');
  const Mark mark = normalise_marks(text);
  const auto value = parse_plain(text);
  return value ? std::optional(Number{*value, mark}) : std::nullopt;
}

std::optional<Number> parse_complex(std::string_view cell) {
  if (const auto real = parse_number(cell)) return real;
  const bool bracketed = cell.starts_with('(') && cell.ends_with(')');
  std::string text(bracketed ? cell.substr(1, cell.size() - 2) : cell);
  const auto pair = [](std::string_view first, std::string_view second) -> std::optional<Number> {
    const auto real = parse_number(trimmed(first));
    const auto imaginary = parse_number(trimmed(second));
    if (!real || !imaginary) return std::nullopt;
    const auto has = [&](Mark mark) { return real->mark == mark || imaginary->mark == mark; };
    const bool comma = has(Mark::comma) || has(Mark::unsure);
    if (comma && has(Mark::point)) return std::nullopt;
    return Number{real->value, comma ? Mark::comma : std::max(real->mark, imaginary->mark), imaginary->value};
  };
  if (text.ends_with("im")) text.pop_back();  // Julia
  if (text.empty() || std::string_view("ijIJ").find(text.back()) == npos) {
    const std::size_t comma = text.find(',');
    if (!bracketed || comma == npos) return std::nullopt;
    return pair(text.substr(0, comma), text.substr(comma + 1));
  }
  text.pop_back();
  if (text.ends_with('*')) text.pop_back();
  std::size_t sign = text.find_last_of("+-");
  if (sign != npos && sign > 0 && std::tolower(static_cast<unsigned char>(text[sign - 1])) == 'e')
    sign = text.find_last_of("+-", sign - 1);
  if (sign == npos || sign == 0) return pair("0", text);
  std::string_view real = trimmed(std::string_view(text).substr(0, sign));
  if (real.ends_with('+')) real.remove_suffix(1);  // NumPy has written 1+-2j.
  return pair(real, text[sign] + std::string(trimmed(std::string_view(text).substr(sign + 1))));
}

std::string with_marks_exchanged(std::string_view cell) {
  std::string text(cell);
  for (char& c : text) {
    if (c == '.' || c == ',') c = c == '.' ? ',' : '.';
  }
  return text;
}

bool is_number(std::string_view cell, std::optional<char> decimal) {
  return parse_complex(cell) || (decimal == ',' && parse_complex(with_marks_exchanged(cell)));
}

bool looks_numeric(std::string_view cell) {
  if (is_number(cell)) return true;
  const std::size_t first = cell.find_first_not_of("+-.(");
  if (first == npos || std::isdigit(static_cast<unsigned char>(cell[first])) == 0) return false;
  return std::ranges::count_if(cell, [](unsigned char c) { return std::isalpha(c) != 0; }) <= 2;
}

void join_complex_parts(std::string& line, bool all_are_complex) {
  if (line.find_first_of("ij") == npos || line.find(' ') == npos) return;
  std::string joined;
  for (std::size_t at = 0; at < line.size(); ++at) {
    const bool sign =
        (line[at] == '+' || line[at] == '-') && at > 0 && (all_are_complex || line[at + 1] == ' ');
    const std::size_t begin = sign ? line.find_first_not_of(' ', at + 1) : npos;
    const std::string_view next = begin == npos ? "" : std::string_view(line).substr(begin, 64);
    const std::string_view part = next.substr(0, next.find_first_of(" \t,;|\")"));
    const bool is_imaginary =
        (part.ends_with('i') || part.ends_with('j')) && parse_number(part.substr(0, part.size() - 1));
    if (is_imaginary) joined.erase(joined.find_last_not_of(' ') + 1);
    joined += line[at];
    if (is_imaginary) at = begin - 1;
  }
  line = std::move(joined);
}

bool is_missing(std::string_view cell) {
  constexpr std::array words{"",  "na", "n/a",  "nan",     "null",    "none",  "<na>",  "\\n",    "missing",
                             "-", "?",  "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"};
  return std::ranges::any_of(words, [&](std::string_view word) { return is_word(cell, word); });
}

}  // namespace cavity::detail
