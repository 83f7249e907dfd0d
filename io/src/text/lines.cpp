#include "text/lines.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <utility>

#include "cavity/io/file_error.hpp"
#include "limits.hpp"

namespace cavity::detail {
namespace {

using namespace std::string_view_literals;

/// Appends as UTF-8 all that comes before the first byte that is not text in this encoding, and returns how
/// many bytes that was.
std::size_t decode(const char* encoding, std::string_view bytes, std::string& text) {
  std::string room(3 * bytes.size(), 0);
  char* from = const_cast<char*>(bytes.data());
  char* to = room.data();
  std::size_t left = bytes.size();
  std::size_t free = room.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    throw FileError(fmt::format("this system's iconv cannot read {}", encoding));
  iconv(converter, &from, &left, &to, &free);
  iconv_close(converter);
  text.append(room.data(), to);
  return bytes.size() - left;
}

std::string from_utf8_or_windows_1252(std::string_view bytes) {
  std::string text;
  if (decode("UTF-8", bytes, text) == bytes.size()) return text;
  text.clear();
  // Five bytes mean nothing in Windows-1252.
  for (std::size_t at = 0; (at += decode("CP1252", bytes.substr(at), text)) < bytes.size(); ++at)
    text += "\uFFFD";
  return text;
}

void refuse_known_binary(InputFile& file) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kinds{{
      {"PK\3\4", "a zip archive, such as .xlsx or .npz; save it as .csv or .npy"},
      {"\x1f\x8b", "compressed with gzip; unpack it first"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook; save it as .csv"},
      {"Octave-1-", "in Octave's own binary format; save it with -v7"},
      {"\x89HDF", "an HDF5 file that is no MAT file; in Octave, save it with -v7"},
      {"MATLAB 5.0", "a MAT file"},
      {"MATLAB 7.3", "a MAT file"},
  }};
  for (const auto& [signature, kind] : kinds) {
    if (file.peek(signature.size()) == signature)
      file.fail(fmt::format("it cannot be read here, as it is {}", kind));
  }
}

}  // namespace

bool begins_with(InputFile& file, std::string_view lower_case) {
  std::string start;
  for (const unsigned char byte : file.peek(256)) {
    if (byte != 0 && byte < 0x80 && (byte > ' ' || !start.empty()))
      start += static_cast<char>(std::tolower(byte));
  }
  return start.starts_with(lower_case);
}

Lines::Lines(InputFile& file) : file_(file) {
  refuse_known_binary(file);
  const std::string_view start = file.peek(4);
  if (start == "\xFF\xFE\0\0"sv || start == "\0\0\xFE\xFF"sv) file.fail("it is UTF-32; save it as UTF-8");
  if (start.starts_with("\xEF\xBB\xBF")) {
    file.take(3);
  } else if (start.starts_with("\xFF\xFE") || start.starts_with("\xFE\xFF")) {
    utf16_ = start[0] == '\xFF' ? "UTF-16LE" : "UTF-16BE";
    file.take(2);
  } else if (start.size() >= 2 && (start[0] == 0) != (start[1] == 0)) {
    utf16_ = start[1] == 0 ? "UTF-16LE" : "UTF-16BE";
  }
}

bool Lines::refill() {
  const std::string_view bytes = file_.peek(1 << 16);
  passed_ += std::exchange(position_, 0);
  buffer_ = utf16_ == nullptr ? bytes : "";
  const std::size_t used = utf16_ == nullptr ? bytes.size() : decode(utf16_, bytes, buffer_);
  if (used == 0 && !bytes.empty())
    file_.fail(fmt::format("it looks like UTF-16, but line {} holds half of a character", number_ + 1));
  file_.take(used);
  return used > 0;
}

bool Lines::next(std::string& line) {
  line.clear();
  bool ended = false;
  while (!ended && (position_ < buffer_.size() || refill())) {
    if (std::exchange(after_return_, false) && buffer_[position_] == '\n') {
      ++position_;
      continue;
    }
    if (line.empty()) offset_ = passed_ + position_;
    const auto first = buffer_.begin() + static_cast<std::ptrdiff_t>(position_);
    const auto end =
        std::find_if(first, buffer_.end(), [](char c) { return c == '\n' || c == '\r' || c == 0; });
    line.append(first, end);
    ended = end != buffer_.end();
    if (ended && *end == 0)
      file_.fail(fmt::format("line {} holds a zero byte, so this is not text", number_ + 1));
    if (line.size() > longest_line)
      file_.fail(fmt::format("line {} is over {} bytes long", number_ + 1, longest_line));
    after_return_ = ended && *end == '\r';
    position_ = static_cast<std::size_t>(end - buffer_.begin()) + (ended ? 1 : 0);
  }
  if (!ended && line.empty()) return false;
  ++number_;
  if (std::ranges::any_of(line, [](unsigned char c) { return c >= 0x80; }))
    line = from_utf8_or_windows_1252(line);
  return true;
}

}  // namespace cavity::detail
