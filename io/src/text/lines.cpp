#include "text/lines.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cctype>
#include <utility>

#include "limits.hpp"

namespace cavity::detail {
namespace {

using namespace std::string_view_literals;

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const int following = 1 + static_cast<int>(code >= 0x800) + static_cast<int>(code >= 0x10000);
  text += static_cast<char>((0xFF80 >> following & 0xFF) | code >> (6 * following));
  for (int k = following - 1; k >= 0; --k) text += static_cast<char>(0x80 | (code >> (6 * k) & 0x3F));
}

bool is_utf8(std::string_view text) {
  int expected = 0;
  for (const unsigned char byte : text) {
    const int ones = std::countl_one(byte);
    if ((ones == 1) != (expected > 0) || ones > 4) return false;
    expected = ones == 1 ? expected - 1 : std::max(ones - 1, 0);
  }
  return expected == 0;
}

std::string from_windows_1252(std::string_view text) {
  constexpr std::u16string_view from_0x80 = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  std::string decoded;
  for (const unsigned char byte : text)
    append_utf8(decoded, byte >= 0x80 && byte < 0xA0 ? from_0x80[byte - 0x80] : byte);
  return decoded;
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
    encoding_ = start[0] == '\xFF' ? Encoding::utf16_little : Encoding::utf16_big;
    file.take(2);
  } else if (start.size() >= 2 && (start[0] == 0) != (start[1] == 0)) {
    encoding_ = start[1] == 0 ? Encoding::utf16_little : Encoding::utf16_big;
  }
}

bool Lines::refill() {
  const std::string_view bytes = file_.take(1 << 16);
  position_ = 0;
  if (encoding_ == Encoding::bytes) {
    buffer_ = bytes;
    return !bytes.empty();
  }
  if (bytes.size() % 2 != 0) file_.fail("it looks like UTF-16, but ends in the middle of a character");
  buffer_.clear();
  const std::size_t high = encoding_ == Encoding::utf16_big ? 0 : 1;
  for (std::size_t i = 0; i < bytes.size(); i += 2) {
    const char32_t unit =
        static_cast<unsigned char>(bytes[i + high]) << 8 | static_cast<unsigned char>(bytes[i + 1 - high]);
    const bool leads = (unit & 0xFC00) == 0xD800;
    const bool trails = (unit & 0xFC00) == 0xDC00;
    if (trails != (surrogate_ != 0)) file_.fail("it looks like UTF-16, but holds half of a surrogate pair");
    if (!leads) append_utf8(buffer_, trails ? 0x10000 + ((surrogate_ & 0x3FF) << 10 | (unit & 0x3FF)) : unit);
    surrogate_ = leads ? unit : 0;
  }
  return !bytes.empty();
}

bool Lines::next(std::string& line) {
  line.clear();
  bool ended = false;
  while (!ended && (position_ < buffer_.size() || refill())) {
    if (position_ == buffer_.size()) continue;
    if (std::exchange(after_return_, false) && buffer_[position_] == '\n') {
      ++position_;
      continue;
    }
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
  if (std::ranges::any_of(line, [](unsigned char c) { return c >= 0x80; }) && !is_utf8(line)) {
    line = from_windows_1252(line);
  }
  return true;
}

}  // namespace cavity::detail
