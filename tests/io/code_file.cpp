#include "cavity/io/code_file.hpp"

#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace cavity;

TEST_CASE("an alist reads with or without its padding, and as the same matrix in another format") {
  const support::Scratch scratch;
  const std::vector<std::vector<VariableId>> checks{{0, 1, 3}, {1, 2}};
  for (const auto& [name, text] :
       {std::pair{"padded.alist", "4 2\n2 3\n1 2 1 1\n3 2\n1 0\n1 2\n2 0\n1 0\n4 1 2\n2 3 0\n"},
        {"96.3.963", "# a code\r\n4 2\r\n2 3\r\n1 2 1 1 \r\n3 2\r\n1\r\n1\t2\r\n2\r\n1\r\n1 2 4\r\n2 3"},
        {"h.csv", "1,1,0,1\n0,1,1,0\n"},
        {"h.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 4 5\n1 1\n1 2\n1 4\n2 2\n2 3\n"}}) {
    CHECK(read_code(scratch.write(name, text)).code.checks() == checks);
  }
}

TEST_CASE("an alist whose halves disagree is refused") {
  const support::Scratch scratch;
  const auto read = [&](const std::string& rest) {
    return read_code(scratch.write("h.alist", "3 2\n2 2\n1 2 1\n" + rest));
  };
  CHECK_ERROR(FileError, "line 9, column 3: row 2 lists column 1", read("2 2\n1\n1 2\n2\n1 2\n2 1\n"));
  CHECK_ERROR(FileError, "column 3 lists row 2, which does not list it", read("2 1\n1\n1 2\n2\n1 2\n2\n"));
  CHECK_ERROR(FileError, "column 2 lists row 1 twice", read("2 2\n1\n1 1\n"));
  CHECK_ERROR(FileError, "where a column of row 2 was expected", read("2 2\n1\n1 2\n2\n1 2\n2\n"));
  CHECK_ERROR(FileError, "what follows the last row", read("2 2\n1\n1 2\n2\n1 2\n2 3\n1\n"));
}
