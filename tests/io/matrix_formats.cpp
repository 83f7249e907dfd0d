#include <cstdlib>

#include "cavity/io/matrix_file.hpp"
#include "cavity/models/linear_model.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace cavity;

namespace {

ComplexMatrix market(const std::string& text) {
  return read_matrix(support::Scratch().write("m.mtx", "%%MatrixMarket matrix " + text)).complex();
}

std::string bytes_of(const std::string& sample) {
  std::ifstream file(CAVITY_TESTS "/" + sample, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

Matrix read_saved(const std::string& bytes, const std::string& variable = "") {
  return read_matrix(support::Scratch().write("m.mat", bytes) + variable).values;
}

}  // namespace

TEST_CASE("Matrix Market files of each layout, field and symmetry") {
  CHECK(
      support::gap(market("coordinate real general\r\n% note\r\n\r\n2 3 3\r\n1 3 1.5\r\n2 1 -2\r\n1 3 1\r\n"),
                   ComplexMatrix{{0, 0, 2.5}, {-2, 0, 0}}) == 0);
  CHECK(support::gap(market("array integer general\n2 2\n1\n2\n3\n4\n"), ComplexMatrix{{1, 3}, {2, 4}}) == 0);
  CHECK(support::gap(market("Array Real Symmetric\n2 2\n1\n2\n3\n"), ComplexMatrix{{1, 2}, {2, 3}}) == 0);
  CHECK(support::gap(market("array real skew-symmetric\n2 2\n5\n"), ComplexMatrix{{0, -5}, {5, 0}}) == 0);
  CHECK(support::gap(market("coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n"),
                     ComplexMatrix{{1, 1}, {1, 0}}) == 0);
  CHECK(support::gap(market("coordinate complex hermitian\n2 2 1\n2 1 3 4\n"),
                     ComplexMatrix{{0, {3, -4}}, {{3, 4}, 0}}) == 0);
  CHECK_ERROR(FileError, "line 3, column 1: '0' must be a whole number from 1 to 2",
              market("coordinate real general\n2 2 1\n0 1 1\n"));
  CHECK_ERROR(FileError, "ends after line 3", market("coordinate real general\n2 2 2\n1 1 1\n"));
  CHECK_ERROR(FileError, "follows the last entry", market("array real general\n1 1\n1\n2\n"));
  CHECK_ERROR(FileError, "has 2 field(s)", market("coordinate real general\n2 2 1\n1 1\n"));
  CHECK_ERROR(FileError, "both triangles", market("coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n"));
  CHECK_ERROR(FileError, "must begin with", read_matrix(support::Scratch().write("m.mtx", "2 2 1\n1 1 1\n")));
}

TEST_CASE("the diagonal of a Matrix Market file keeps its symmetry up to rounding") {
  CHECK(support::gap(market("array complex hermitian\n2 2\n2 1e-16\n3 4\n0 -3e-8\n"),
                     ComplexMatrix{{2, {3, -4}}, {{3, 4}, 0}}) == 0);
  CHECK(support::gap(market("coordinate real skew-symmetric\n2 2 2\n1 1 1e-17\n2 1 5\n"),
                     ComplexMatrix{{0, -5}, {5, 0}}) == 0);
  CHECK_ERROR(FileError, "row 2, column 2 is on the diagonal",
              market("coordinate complex hermitian\n2 2 2\n1 1 1e9 0\n2 2 1 0.01\n"));
}

TEST_CASE("only the matrices of a workspace are read, whatever lies beside them") {
  const std::string octave = CAVITY_TESTS "/io/samples/octave_workspace.mat";
  const std::string hdf5 = CAVITY_TESTS "/io/samples/v73_workspace.mat";
  for (const std::string& path : {octave, hdf5}) {
    CAPTURE(path);
    CHECK(support::gap(read_matrix(path + ":A").values, Matrix{{3}, {6}}) == 0);
    CHECK(support::gap(read_matrix(path + ":y").values, Matrix{{4}, {8}}) == 0);
  }
  CHECK_ERROR(FileError, "its matrices of numbers are A, y, k;", read_matrix(octave + ":t"));
  CHECK(support::gap(read_matrix(octave + ":k").values, Matrix{{1, 3}}) == 0);
  CHECK_ERROR(FileError, "its matrices of numbers are A, Z, mask, y;", read_matrix(hdf5 + ":note"));
  CHECK(support::gap(read_matrix(hdf5 + ":mask").values, Matrix{{1}, {0}}) == 0);
  CHECK(support::gap(Matrix(read_matrix(hdf5 + ":Z").values.array() + 1), Matrix::Ones(2, 3)) == 0);
}

TEST_CASE("a variable that was appended again replaces the first") {
  CHECK(read_saved("# name: x\n# type: scalar\n1\n\n# name: x\n# type: scalar\n2\n")(0) == 2);
  const std::string first = bytes_of("io/samples/v5.mat");
  std::string second = first.substr(128);
  second[second.find("\xF8\x3F") + 1] = '\xBF';  // 1.5 becomes -1.5.
  CHECK(read_saved(first + second, ":A")(0) == -1.5);
}

TEST_CASE("MAT files of each version, and Octave's text") {
  for (const std::string& name : std::vector<std::string>{"v4", "v5", "v7", "v73", "octave"}) {
    CAPTURE(name);
    const std::string path = CAVITY_TESTS "/io/samples/" + name + ".mat";
    CHECK(support::gap(read_matrix(path + ":A").values, Matrix{{1.5, -2, 3}, {4, 5, 6}}) == 0);
    CHECK(support::gap(read_matrix(path + ":S").values, Matrix{{0, 2}, {3, 0}, {0, 0}}) == 0);
    CHECK(support::gap(read_matrix(path + ":k").values, Matrix{{1, -2}}) == 0);
    CHECK(support::gap(read_linear_data(path + ":A", path + ":y").observations.complex(),
                       ComplexVector{{Complex(1, 2), Complex(0, -3)}}) == 0);
    CHECK_ERROR(FileError, "pick one as", read_matrix(path));
    CHECK_ERROR(FileError, "no matrix named text", read_matrix(path + ":text"));
    if (name != "v4") CHECK_ERROR(FileError, "two dimensions", read_matrix(path + ":cube"));
  }
}

TEST_CASE("a MAT file that was cut short or damaged is never misread") {
  const support::Scratch scratch;
  for (const std::string& name : std::vector<std::string>{"v4", "v5", "v7"}) {
    const std::string bytes = bytes_of("io/samples/" + name + ".mat");
    int refused = 0;
    for (std::size_t length = 0; length < bytes.size(); ++length) {
      try {
        CHECK(read_matrix(scratch.write("cut.mat", bytes.substr(0, length)) + ":A").values.sum() == 17.5);
      } catch (const FileError&) {
        ++refused;
      }
    }
    CHECK(refused > 60);
    std::string flipped = bytes;
    flipped[170] ^= 16;
    if (name == "v7")
      CHECK_ERROR(FileError, "damaged", read_matrix(scratch.write("flipped.mat", flipped) + ":A"));
  }
}

TEST_CASE("the sizes that a MAT file declares are not believed") {
  // A cell, a struct, and then A. The first variable's rows are at byte 160.
  std::string mixed = bytes_of("fuzz/corpus/mat/mixed");
  mixed[163] = 0x7F;
  CHECK(support::gap(read_saved(mixed), Matrix{{1.5, -2, 3}, {4, 5, 6}}) == 0);
  setenv("TMPDIR", CAVITY_TESTS "/no-such-folder", 1);
  CHECK_ERROR(FileError, "set TMPDIR", read_matrix(CAVITY_TESTS "/fuzz/corpus/mat/mixed"));
  unsetenv("TMPDIR");

  std::string dense = bytes_of("io/samples/v5.mat");
  ++dense[160];
  CHECK_ERROR(FileError, "A is damaged", read_saved(dense, ":A"));
  CHECK_ERROR(FileError, "sparse logical", read_saved(bytes_of("fuzz/corpus/mat/bad-logical")));
  CHECK_ERROR(FileError, "ends in the middle",
              read_saved(bytes_of("io/samples/v73.mat").substr(0, 5000), ":A"));
}

TEST_CASE("Octave's ranges and permutations are matrices too") {
  CHECK(support::gap(read_saved(bytes_of("fuzz/corpus/octave/range")), Matrix{{0, 0.1, 0.2, 0.3}}) == 0);
  CHECK(support::gap(read_saved("# My own header\n# name: y\n# type: range\n5 0 -2\n"), Matrix{{5, 3, 1}}) ==
        0);
  CHECK(read_saved("# name: y\n# type: range\n1000 1000.3 0.1\n").size() == 4);
  CHECK(read_saved("# name: y\n# type: range\n1000 1000.29 0.1\n").size() == 3);
  CHECK_ERROR(FileError, "must have from 1 to", read_saved("# name: y\n# type: range\n0 1 0\n"));
  CHECK(support::gap(read_saved(bytes_of("fuzz/corpus/octave/permutation")),
                     Matrix{{0, 1, 0}, {0, 0, 1}, {1, 0, 0}}) == 0);
}

TEST_CASE("work that would not fit in memory is refused before it is allocated") {
  CHECK_ERROR(FileError, "at most 1073741824 entries",
              market("coordinate real general\n1000000 1000000 0\n"));
  setenv("CAVITY_MEMORY_LIMIT", "100", 1);
  CHECK_ERROR(InvalidArgument, "over its 2000 variables would need",
              solve(LinearModel(Matrix::Ones(2000, 2000), Vector::Ones(2000), 1, GaussianPrior{})));
  CHECK_ERROR(InvalidArgument, "reading it would need 1.6 GB of memory, but there are 0.1",
              market("coordinate real general\n10000 10000 0\n"));
  unsetenv("CAVITY_MEMORY_LIMIT");
}
