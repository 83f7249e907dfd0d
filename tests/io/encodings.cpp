#include <string>

#include "cavity/io/file_error.hpp"
#include "cavity/io/matrix_file.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace cavity;

namespace {

MatrixFile read_encoded(const std::string& bytes) {
  const support::Scratch scratch;
  return read_matrix(scratch.write("A.csv", bytes));
}

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    const auto high = static_cast<char>(unit >> 8);
    const auto low = static_cast<char>(unit);
    bytes.append({big_endian ? high : low, big_endian ? low : high});
  }
  return bytes;
}

}  // namespace

TEST_CASE("UTF-16 reads in either byte order, with or without a mark, wherever a block ends") {
  for (const bool big_endian : {false, true}) {
    for (const std::u16string mark : {u"", u"\uFEFF"}) {
      // The two halves of the first name fall on either side of 64 KiB in one of these.
      for (const std::size_t remark : {0, 32763, 32764, 32765}) {
        const std::u16string text = mark + u"#" + std::u16string(remark, u'x') + u"\na\U0001D465,é\n1.5,2\n";
        const MatrixFile file = read_encoded(as_utf16(text, big_endian));
        CHECK(file.column_names == std::vector<std::string>{"a\U0001D465", "é"});
        CHECK(file.values == Matrix{{1.5, 2}});
      }
    }
  }
  CHECK_ERROR(FileError, "line 2 holds half", read_encoded(as_utf16(u"1.5\n2\xD835\n", false)));
  CHECK_ERROR(FileError, "line 2 holds half", read_encoded(as_utf16(u"1.5\n2", false) + "5"));
}

TEST_CASE("a line that is not UTF-8 is Windows-1252") {
  CHECK(read_encoded("\x80 caf\xE9,cr\x8Fme\n1.5,2\n").column_names ==
        std::vector<std::string>{"€ café", "cr\uFFFDme"});
}
