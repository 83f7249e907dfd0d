#include "cavity/io/matrix_file.hpp"

#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace cavity;
using namespace std::string_literals;

namespace {

MatrixFile read_text(const std::string& text) { return read_matrix(support::Scratch().write("m.csv", text)); }

LinearData read_both(const std::string& matrix, const std::string& observations) {
  const support::Scratch scratch;
  return read_linear_data(scratch.write("A.csv", matrix), scratch.write("y.csv", observations));
}

bool same(const Matrix& a, const Matrix& b) { return a.rows() == b.rows() && a.cols() == b.cols() && a == b; }

std::string npy(const std::string& type, const std::string& order, const std::string& shape,
                const std::string& data) {
  const std::string header =
      "{'descr': '" + type + "', 'fortran_order': " + order + ", 'shape': " + shape + ", }\n";
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + data;
}

}  // namespace

TEST_CASE("delimited text reads the same however it was saved") {
  const Matrix expected{{1.5, -2, 3000}, {0.25, 5, 6}};
  for (const std::string& text : {
           "1.5,-2,3e3\n0.25,5,6"s,
           "\xEF\xBB\xBF"
           "1.5, -2, 3000,\r\n\r\n.25, +5, 6.,\r\n,,,\r\n"s,
           "1,5;-2;3000\r0,25;5;6\r"s,
           "  1,5   -2  3D3\n  0,25   5    6\n"s,
           "# saved today\n% by hand\n1.5\t\xE2\x88\x92"
           "2\t3,000\n0.25\t5\t6\n"s,
           "\"1,5\",\"-2\",\"3.000,0\"\n\"0,25\",\"5\",\"6\"\n"s,
           "[[ 1.5e+00 -2.0e+00\n   3.0e+03]\n [ 2.5e-01  5.0e+00\n   6.0e+00]]\n"s,
           "      0    1       2\n0  1.50 -2.0  3000.0\n1  0.25  5.0     6.0\n"s,
           "\"1\" 1.5 -2 3000\n\"2\" 0.25 5 6\n"s,
           "     [,1] [,2] [,3]\n[1,] 1.50   -2 3000\n[2,] 0.25    5    6\n"s,
           "[[1.5, -2, 3000], [0.25, 5, 6]]"s,
           "[\n [\n  1.5,\n  -2,\n  3000\n ],\n [\n  0.25,\n  5,\n  6\n ]\n]\n"s,
           "array([[ 1.5, -2. , 3000.],\n       [0.25,  5. , 6.]], dtype=float32)\n"s,
           "[1.5 -2 3000;0.25 5 6];\n"s,
           "[1.5, -2, 3000]\n[0.25, 5, 6]\n"s,
           "[0,10)\t1.5\t-2\t3000\n[10,20)\t0.25\t5\t6\n"s,
           ",,,\n,1.5,-2,3000\n,0.25,5,6\n"s,
           "Gains;;;;\n;;a;b;c\n;;1,5;-2;3000\n;;0,25;5;6\n"s,
           ",Unnamed: 0.1,Unnamed: 0,a,b,c\n0,0,0,1.5,-2,3000\n1,1,1,0.25,5,6\n"s,
           ",index,a,b,c\n0,7,1.5,-2,3000\n1,3,0.25,5,6\n"s,
           ",400,410,420\n0,1.5,-2,3000\n1,0.25,5,6\n"s,
           "ID,a,b,c\n17,1.5,-2,3000\n23,0.25,5,6\n"s,
           "Id,Iq,V\n1.5,-2,3000\n0.25,5,6\n"s,
           "#,a,b,c\n1,1.5,-2,3000\n2,0.25,5,6\n"s,
           "site,day,a,note,b,c,remark\nn,Mon,1.5,fine,-2,3000,\ns,Tue,0.25,,5,6,checked\n"s,
           "id,a,b,c\n17.0,1.5,-2,3000\n23.0,0.25,5,6\n"s,
           ",date,a,b,c\n0,2024-01-31,1.5,-2,3000\n#,2024-02-01,7,7,7\n1,2024-02-02,0.25,5,6\n"s,
           "sep=|\n1.5|-2|3000\n0.25|5|6\n"s,
           "My data of 2024\n\na,b,c\n1.5,-2,3000\n0.25,5,6\n"s,
           ",0,1,2\n0,1.5,-2,3000\n1,0.25,5,6\n"s,
           "0,1,2\n1.5,-2.0,3000.0\n0.25,5.0,6.0\n"s,
           "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2 3000\n\"2\" 0.25 5 6\n"s,
           "name,a,\"b\nb\",c\nfirst,1.5,-2,3000\nsecond,0.25,5,6\n"s,
       }) {
    CAPTURE(text);
    CHECK(same(read_text(text).values, expected));
    std::string utf16 = "\xFF\xFE";
    for (const char c : text) utf16.append({c, '\0'});
    if (std::ranges::all_of(text, [](unsigned char c) { return c < 0x80; }))
      CHECK(same(read_text(utf16).values, expected));
  }
}

TEST_CASE("complex numbers read as MATLAB, NumPy, R and Octave write them") {
  const ComplexMatrix expected{{3, {1.5, -2}}, {{0, 0.25}, {-1e-3, 1e-2}}};
  for (const char* text :
       {"3,1.5-2i\n0.25i,-1e-3+1e-2i\n",
        "   3.0000 + 0.0000i   1.5000 - 2.0000i\n   0 + 0.2500i  -0.0010 + 0.0100i\n",
        " (3.0e+00+0.0e+00j)  (1.5e+00+-2.0e+00j)\n (0.0e+00+2.5e-01j)  (-1.0e-03+1.0e-02j)\n",
        ",0,1\n0,(3+0j),(1.5-2j)\n1,0.25j,(-0.001+0.01j)\n", "i;j\n3+0i;1,5-2i\n0+0,25i;-0,001+0,01i\n",
        "[[ 3.   +0.j    1.5  -2.j  ]\n [ 0.   +0.25j -0.001+0.01j]]\n",
        "[[3, (1.5-2j)], [0.25j, (-0.001+0.01j)]]", "[3 1.5-2i; 0.25i -0.001+0.01i]",
        " (3,0) (1.5,-2)\n (0,0.25) (-0.001,0.01)\n"}) {
    CAPTURE(text);
    CHECK(support::gap(read_text(text).complex(), expected) == 0);
  }
  CHECK(read_text(npy(">c8", "False", "(1,)", "\x3F\xC0\0\0\xC0\0\0\0"s)).complex()(0) == Complex(1.5, -2));
  CHECK_ERROR(FileError, "'1+2k' is not a number", read_text("1i,1+2k\n"));
}

TEST_CASE("names carry over and what was skipped is noted") {
  const MatrixFile file = read_text("Title\n,caf\xE9,\"say \"\"hi\"\"\"\nr1,1,2\n");
  CHECK(file.column_names == std::vector<std::string>{"café", "say \"hi\""});
  CHECK(file.notes.size() == 3);
  CHECK(read_text("Z =\n\n 1 2\n 3 4\n").column_names.empty());
}

TEST_CASE("a comment names the columns, as NumPy writes it, unless it is prose") {
  const auto names = [](const std::string& text) { return read_text(text).column_names; };
  CHECK(names("# saved today\n# time (s),gain\n1.5,2\n") == std::vector<std::string>{"time (s)", "gain"});
  CHECK(names("% x t_max\n1.5 2\n") == std::vector<std::string>{"x", "t_max"});
  for (const char* text : {"# saved today, by hand\n1.5,2\n", "# matrix A\n1.5 2\n", "# a,b\n\n1.5,2\n",
                           "# rows=1,columns=2\n1.5,2\n", "#0.5,1\n1.5,2\n", "# a,b,c\n1.5,2\n"}) {
    CAPTURE(text);
    CHECK(names(text).empty());
  }
}

TEST_CASE("a number beyond a double's range is zero only if it is small") {
  CHECK(read_text("0." + std::string(400, '0') + "1\n-1e-400\n").values.isZero(0));
  CHECK_ERROR(FileError, "is not finite", read_text("1" + std::string(400, '0') + "e-5\n"));
}

TEST_CASE("a bad cell is refused with its place and its text") {
  CHECK_ERROR(FileError, "line 2, column 2: '' is a missing value", read_text("1,2,3\n4,,6\n"));
  CHECK_ERROR(FileError, "line 1, column 1: '#N/A' is a missing", read_text("#N/A,2\n4,6\n"));
  CHECK_ERROR(FileError, "line 2, column 3: '' is a missing", read_text("a,b,c\n1,2,\n3,4,\n"));
  CHECK_ERROR(FileError, "line 1, column 2: '2x' is not a number", read_text("1,2x\n3,4\n"));
  CHECK_ERROR(FileError, "line 1, column 1: '1x' is not a number", read_text("1x,2\n3,4\n"));
  CHECK_ERROR(FileError, "line 1, column 1: '1.2.3'", read_text("1.2.3\n3\n"));
  CHECK_ERROR(FileError, "'NaN' is not finite", read_text("1\nNaN\n"));
  CHECK_ERROR(FileError, "'1e999' is not finite", read_text("1e999\n"));
  CHECK_ERROR(FileError, "line 2 has 2 cell(s)", read_text("1,2,3\n4,5\n"));
  CHECK_ERROR(FileError, "decimal comma or a thousands separator", read_text("1,234;2\n"));
  CHECK_ERROR(FileError, "mixes decimal points", read_text("1.5;2,5\n"));
  CHECK_ERROR(FileError, "line 2, column 1: '' is a missing", read_text("a,b\n,1.5\n,2\n"));
  CHECK_ERROR(FileError, "line 1, column 1: '' is a missing", read_text(",1.5,2\n3,4,5\n6,7,8\n"));
  CHECK_ERROR(FileError, "between two commas", read_text("[1,,2]"));
  CHECK_ERROR(FileError, "do not hold a vector or a matrix", read_text("[[[1, 2]], [[3, 4]]]"));
  CHECK_ERROR(FileError, "line 2: a bracket is still open", read_text("[[1, 2],\n [3, 4]"));
  CHECK_ERROR(FileError, "'...' is not a number", read_text("[1. 2. ... 8. 9.]"));
  CHECK_ERROR(FileError, "line 2, column 2: '5 V' is not a number", read_text("a,b\n1.5,5 V\n2,6 V\n"));
  CHECK_ERROR(FileError, "'$5' is not a number", read_text("a,b\n1.5,$5\n2,$6\n"));
  std::string late = "a,b\n";
  for (int row = 0; row < 300; ++row) late += "1.5,low\n";
  CHECK_ERROR(FileError, "line 302, column 2: '7' is a number", read_text(late + "1.5,7\n"));
  CHECK_ERROR(FileError, "no numbers", read_text("\n# nothing\n"));
  CHECK_ERROR(FileError, "zip archive", read_text("PK\3\4"));
  CHECK_ERROR(FileError, "cannot open", read_matrix("no/such/file.csv"));
}

TEST_CASE("the matrix settles how the observations are laid out") {
  const Matrix expected{{0}, {2.5}};
  for (const char* text :
       {"0\n2.5\n", "0,2.5\n", "Run 7\n0\n2.5\n", "0\n0.0\n2.5\n", "y\n0\n2,50\n", ",0\n0,0.0\n1,2.5\n",
        "x\n1 0\n2 2.5\n", "     0\n0  0.0\n1  2.5\n", "\"y\"\n0,0\n2,5\n"}) {
    CAPTURE(text);
    CHECK(same(read_both("1,2\n3,4\n", text).observations.values, expected));
  }
  CHECK(read_both("0,1\n0.5,1.5\n", "1\n2\n").matrix.values.rows() == 2);
  CHECK(read_both("0,1\n0.5,1.5\n1.5,2.5\n", "1\n2\n").matrix.values(0, 0) == 0.5);
  CHECK_ERROR(FileError, "decimal comma, or two integers", read_both("1,2\n3,4\n", "1,5\n2,25\n"));
  CHECK_ERROR(FileError, "decimal comma, or two integers", read_both("1.5\n", "2,5\n"));
  CHECK_ERROR(FileError, "decimal comma, or two integers", read_both("V1\n1,5\n2,25\n", "1\n2\n"));
  CHECK(support::contains(read_both("1,5\n2,25\n", "1\n2\n").matrix.notes.back(), "two columns of integers"));
  CHECK(same(read_both("1,2\n3,4\n", ",0\n0,7\n1,5\n").observations.values, Matrix{{7}, {5}}));
  CHECK_ERROR(FileError, "header: 'about 1.5'", read_both("1,2\n3,4\n", "y\nabout 1.5\n2.5\n"));
  CHECK_ERROR(FileError, "are 3x1, but must have 2 rows", read_both("1,2\n3,4\n", "1\n2\n3\n"));
  CHECK_ERROR(FileError, "took line 1 as the header", read_both("1,2\n3,4\n", "l.5\n2.5\n"));
}

TEST_CASE("the matrix and the observations must not label their rows in different orders") {
  const std::string matrix = ",a\n4,1.5\n7,2.5\n9,3.5\n";
  CHECK_ERROR(FileError, "row 2 is labelled '9' in", read_both(matrix, ",y\n4,1.5\n9,3.5\n7,2.5\n"));
  CHECK_ERROR(FileError, "row 1 is labelled '7' in", read_both(matrix, ",y\n7,2.5\n9,3.5\n11,0.5\n"));
  for (const char* text :
       {",y\n4,1.5\n7,2.5\n9,3.5\n", ",y\n0,1.5\n1,2.5\n2,3.5\n", "id,y\n9,1.5\n7,2.5\n4,3.5\n"})
    CHECK(same(read_both(matrix, text).observations.values, Matrix{{1.5}, {2.5}, {3.5}}));
}

TEST_CASE("npy files of each type, byte order and layout") {
  CHECK(
      same(read_text(npy("|i1", "False", "(2, 3)", "\1\2\3\4\5\xFF")).values, Matrix{{1, 2, 3}, {4, 5, -1}}));
  CHECK(
      same(read_text(npy("|u1", "True", "(2, 3)", "\1\2\3\4\5\xFF")).values, Matrix{{1, 3, 5}, {2, 4, 255}}));
  CHECK(same(read_text(npy(">i2", "False", "(2,)", "\1\0\xFF\xFE"s)).values, Matrix{{256}, {-2}}));
  CHECK(read_text(npy("<f2", "False", "()", "\0\xC1"s)).values(0) == -2.5);
  CHECK(read_text(npy(">f4", "False", "(1,)", "\x3F\xC0\0\0"s)).values(0) == 1.5);
  CHECK(read_text(npy("<f8", "False", "(1,)", "\0\0\0\0\0\0\xF8\x3F"s)).values(0) == 1.5);
  CHECK_ERROR(FileError, "too short", read_text(npy("<f8", "False", "(30000, 30000)", "")));
  CHECK_ERROR(FileError, "at most", read_text(npy("<f8", "False", "(99999999999, 99999999999)", "")));
  CHECK_ERROR(FileError, "one or two dimensions", read_text(npy("|u1", "False", "(2, 2, 2)", "12345678")));
  CHECK_ERROR(FileError, "its type is '|O'", read_text(npy("|O", "False", "(1,)", "")));
  CHECK_ERROR(FileError, "row 1, column 1 is nan", read_text(npy("<f2", "False", "(1,)", "\1\x7C")));
}
