#include "cavity/io/matrix_file.hpp"
#include "cavity/io/table_file.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace cavity;

namespace {

MatrixFile matrix_as(const std::string& text, const Dialect& dialect = {}) {
  return read_matrix(support::Scratch().write("m.csv", text), dialect);
}

Dataset dataset_as(const std::string& text, const Dialect& dialect = {}, const DatasetColumns& columns = {}) {
  return read_dataset(support::Scratch().write("d.csv", text), Likelihood::gaussian(1), columns, dialect);
}

Vector series_as(const std::string& text, const Dialect& dialect = {}) {
  return read_series(support::Scratch().write("s.csv", text), Likelihood::gaussian(1), {}, {}, dialect)
      .observations;
}

bool holds(const Matrix& found, const Matrix& expected) {
  return found.rows() == expected.rows() && found.cols() == expected.cols() && found == expected;
}

}  // namespace

TEST_CASE("the decimal mark settles what groups thousands") {
  CHECK_ERROR(FileError, "give --decimal comma or --decimal point", matrix_as("1,234;2\n"));
  CHECK(holds(matrix_as("1,234;2\n", {.decimal = ','}).values, Matrix{{1.234, 2}}));
  CHECK(holds(matrix_as("1,234;2\n", {.decimal = '.'}).values, Matrix{{1234, 2}}));
  CHECK(holds(matrix_as("1.234.567;2.000.000\n1.234;-1.234,5\n", {.decimal = ','}).values,
              Matrix{{1234567, 2e6}, {1234, -1234.5}}));
  CHECK(holds(dataset_as("a;y\n1.234.567;1.234\n", {.decimal = ','}).features, Matrix{{1234567}}));
  CHECK_ERROR(FileError, "name the other with --decimal", matrix_as("1.450;2,5\n"));
  CHECK(matrix_as("1,5-2,25i;0\n", {.decimal = ','}).complex()(0) == Complex(1.5, -2.25));
  CHECK_ERROR(FileError, "column 2: '0.5' has a decimal point", matrix_as("1;0.5\n", {.decimal = ','}));
  CHECK_ERROR(FileError, "column 2: '0,5' has a decimal comma", matrix_as("1;0,5\n", {.decimal = '.'}));
}

TEST_CASE("either flag settles rows that may be one number or two") {
  const std::string text = "1,5\n2,25\n";
  CHECK_ERROR(FileError, "--decimal comma for one, or --separator comma for two", series_as(text));
  CHECK(holds(series_as(text, {.decimal = ','}), Matrix{{1.5}, {2.25}}));
  CHECK(holds(matrix_as(text, {.decimal = ','}).values, Matrix{{1.5}, {2.25}}));
  for (const Dialect& two : {Dialect{.separator = ','}, Dialect{.decimal = '.'}}) {
    CHECK(holds(series_as(text, two), Matrix{{5}, {25}}));
    CHECK(matrix_as(text, two).notes.empty());
  }
  CHECK_ERROR(FileError, "or two integers", series_as("1,500\n2,250\n", {.decimal = '.'}));
  CHECK(holds(series_as("flow\n1,500\n2,250\n", {.decimal = '.'}), Matrix{{1500}, {2250}}));
  CHECK(holds(series_as("flow, in litres\n1.000,5\n2,5\n", {.decimal = ','}), Matrix{{1000.5}, {2.5}}));
  CHECK(holds(matrix_as("\"1,5\",2\n3,4\n", {.decimal = ','}).values, Matrix{{1.5, 2}, {3, 4}}));
}

TEST_CASE("a given separator is obeyed") {
  CHECK(holds(matrix_as("month,flow\nMay 2024,5\n", {.separator = ','}).values, Matrix{{5}}));
  CHECK(holds(dataset_as("a y\n1,5 0\n2,5 1\n", {.separator = ' '}).features, Matrix{{1.5}, {2.5}}));
  CHECK(holds(matrix_as("sep=;\n1|2\n", {.separator = '|'}).values, Matrix{{1, 2}}));
  CHECK(holds(matrix_as("[[1, 2], [3, 4]]", {.separator = ','}).values, Matrix{{1, 2}, {3, 4}}));
  CHECK_ERROR(FileError, "'1;2' is not a number", matrix_as("1;2\n", {.separator = ','}));
  CHECK_ERROR(InvalidArgument, "separator is ':'", matrix_as("1:2\n", {.separator = ':'}));
  CHECK_ERROR(InvalidArgument, "decimal is ';'", matrix_as("1\n", {.decimal = ';'}));
}

TEST_CASE("a header that is said to be there is taken, and costs no row of data") {
  for (const char* text : {"400,410\n1.5,2\n", "Spectra\n400,410\n1.5,2\n", "site,400,410\nnorth,1.5,2\n",
                           "a,b\n1.5,2\n", "# a,b\n1.5,2\n", "Day 7, at noon, dry\n\n400,410\n1.5,2\n"}) {
    CAPTURE(text);
    const MatrixFile file = matrix_as(text, {.header = true});
    CHECK(holds(file.values, Matrix{{1.5, 2}}));
    CHECK(file.column_names.size() == 2);
  }
  CHECK_ERROR(FileError, "line 1 should be the header, but has 3 cell(s) above a row of 2",
              matrix_as("time (s) gain\n1 2\n3 4\n", {.header = true}));
  CHECK_ERROR(FileError, "no row of numbers", matrix_as("400,410\n", {.header = true}));
  const std::string years = "2023,2024\n1.5,2\n";
  CHECK_ERROR(FileError, "give --header yes", dataset_as(years, {}, {.response = "2023"}));
  CHECK(holds(dataset_as(years, {.header = true}, {.response = "2023"}).observations, Matrix{{1.5}}));
}

TEST_CASE("the first row of a table is held against the columns below it") {
  for (const char* text :
       {"K1,L1,M1,7\nK2,L1,M2,8\n", "K1,L1,M1,0.5,7\nK2,L2,M2,1,8\n", "2024-01-01,7\n2024-01-02,8\n",
        ",0\n0,7\n1,8\n", "date,0\n2024-01-01,7\n2024-01-02,8\n", "site,kind,2024\nn,a,7\ns,b,8\n",
        "site,2024-01-01\nn,7\ns,8\n", "EU,NA\n1.5,7\n2,8\n"}) {
    CAPTURE(text);
    CHECK(holds(series_as(text), Matrix{{7}, {8}}));
  }
  CHECK(series_as("2024-01-01,NA\n2024-01-02,7\n2024-01-03,8\n").size() == 3);
  for (const char* text :
       {"Ann,Rome,F,34\nBob,Oslo,M,51\n", "site,2023,2024\nn,1.5,7\ns,2,8\n", "t,2024\n1,7.5\n2,8\n",
        "0\n7.5\n8.0\n", "0,1,2\n3,4,5\n", "K1,L1,low,7\nK1,L2,2,8\n", "n,NA\ns,7\nw,8\n"}) {
    CAPTURE(text);
    CHECK_ERROR(FileError, "line 1 may be a header or data", series_as(text));
    CHECK(series_as(text, {.header = false}).size() == series_as(text, {.header = true}).size() + 1);
  }
}

TEST_CASE("without a header the first row is data") {
  const std::string counting = "0,1,2\n0.5,1.5,2.5\n";
  CHECK(support::contains(matrix_as(counting).notes.back(), "--header no"));
  CHECK(holds(matrix_as(counting, {.header = false}).values, Matrix{{0, 1, 2}, {0.5, 1.5, 2.5}}));
  const std::string codes = "K1,L1,M1,1,-4\nK2,L1,M2,2,3\n";
  CHECK(holds(dataset_as(codes).observations, Matrix{{-4}, {3}}));
  CHECK(matrix_as("# id,b\n1,2.5\n", {.header = false}).values.cols() == 2);
  CHECK_ERROR(FileError, "line 1, column 2: 'b' is not a number", matrix_as("a,b\n1,2\n", {.header = false}));
}
