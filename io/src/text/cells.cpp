#include "text/cells.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <memory>

namespace cavity::detail {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// The index of the quote that closes the one at `open`.
std::size_t closing_quote(std::string_view line, std::size_t open) {
  std::size_t at = line.find('"', open + 1);
  while (at != npos && at + 1 < line.size() && line[at + 1] == '"') at = line.find('"', at + 2);
  return at;
}

std::string in_normal_form(std::string_view text, decltype(&utf8proc_NFC) form) {
  std::string given(text);
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> normal(
      form(reinterpret_cast<const utf8proc_uint8_t*>(given.c_str())), std::free);
  return normal ? reinterpret_cast<const char*>(normal.get()) : given;
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(no_break_space))) {
    text.remove_prefix(is_blank(text.front()) ? 1 : 2);
  }
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(no_break_space))) {
    text.remove_suffix(is_blank(text.back()) ? 1 : 2);
  }
  return text;
}

std::string lowered(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string composed(std::string_view text) { return in_normal_form(text, utf8proc_NFC); }
std::string likeness(std::string_view text) { return folded(in_normal_form(text, utf8proc_NFKC_Casefold)); }

std::string folded(std::string_view text) {
  std::string kept = lowered(composed(text));
  std::erase_if(kept, [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; });
  return kept;
}

bool is_count(std::string_view cell) {
  const std::size_t end = cell.find_first_not_of("0123456789");
  if (cell.empty() || end == 0) return false;
  return end == npos ||
         ((cell[end] == '.' || cell[end] == ',') && cell.find_first_not_of('0', end + 1) == npos);
}

std::string quoted(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 40);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  std::string shown = "'";
  for (const char c : text.substr(0, length)) shown += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return shown + (length < text.size() ? "...'" : "'");
}

bool has_open_quote(std::string_view line) {
  for (std::size_t at = line.find('"'); at != npos; at = line.find('"', at + 1)) {
    if (at > 0 && std::string_view(",;|\t ").find(line[at - 1]) == npos) continue;
    at = closing_quote(line, at);
    if (at == npos) return true;
  }
  return false;
}

void split(std::string_view line, char separator, Row& cells) {
  cells.clear();
  if (separator == ' ') line = trimmed(line);
  for (std::size_t begin = 0; begin <= line.size();) {
    while (begin < line.size() && is_blank(line[begin]) && (separator != '\t' || line[begin] == ' ')) ++begin;
    const std::size_t close = begin < line.size() && line[begin] == '"' ? closing_quote(line, begin) : npos;
    const std::size_t from = close != npos ? close : begin;
    const std::size_t end = std::min(
        separator == ' ' ? line.find_first_of(" \t", from) : line.find(separator, from), line.size());
    std::string_view cell = trimmed(line.substr(begin, end - begin));
    if (close != npos && cell.size() == close - begin + 1) cell = trimmed(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
    begin = end + 1;
  }
}

std::string unescaped(std::string_view cell) {
  std::string text;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    text += cell[i];
    if (cell.substr(i, 2) == "\"\"") ++i;
  }
  return text;
}

std::string csv_text(std::string_view text) {
  std::string cell = !text.empty() && std::string_view("=+-@\t\r").find(text.front()) != npos ? "'" : "";
  if (text.find_first_of(",\"\r\n") == npos) return cell.append(text);
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return '"' + cell + '"';
}

}  // namespace cavity::detail
