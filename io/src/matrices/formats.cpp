#include "matrices/formats.hpp"

#include <fmt/format.h>

#include "limits.hpp"

namespace cavity::detail {

std::uint64_t unsigned_value(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = value << 8 | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return value;
}

std::pair<std::size_t, std::size_t> matrix_sizes(const InputFile& file, const std::string& name,
                                                 std::vector<std::size_t> sizes) {
  if (sizes.size() > 2) std::erase(sizes, 1);
  if (sizes.size() > 2)
    file.fail(fmt::format("{} is {}, but must have one or two dimensions", name, fmt::join(sizes, "x")));
  sizes.resize(2, 1);
  return {sizes[0], sizes[1]};
}

void require_room(const InputFile& file, std::size_t rows, std::size_t columns, bool complex) {
  if (rows == 0 || columns == 0) file.fail(fmt::format("it is {}x{}, which is empty", rows, columns));
  if (rows > most_entries / columns)
    file.fail(fmt::format("it is {}x{}, but at most {} entries are allowed", rows, columns, most_entries));
  file.require_memory((complex ? 32 : 16) * static_cast<double>(rows * columns));
}

MatrixFile allocate(const InputFile& file, std::size_t rows, std::size_t columns, bool complex) {
  require_room(file, rows, columns, complex);
  MatrixFile matrix{Matrix::Zero(static_cast<Eigen::Index>(rows), static_cast<Eigen::Index>(columns))};
  if (complex) matrix.imaginary = matrix.values;
  return matrix;
}

void add_entry(const InputFile& file, MatrixFile& matrix, std::size_t row, std::size_t column,
               Complex value) {
  const auto add = [&](Matrix& part, double term) {
    double& entry = part(static_cast<Eigen::Index>(row), static_cast<Eigen::Index>(column));
    entry += term;
    if (!std::isfinite(entry))
      file.fail(fmt::format("the entry in row {}, column {} is {}, but must be finite", row + 1, column + 1,
                            entry));
  };
  add(matrix.values, value.real());
  if (matrix.is_complex()) add(matrix.imaginary, value.imag());
}

const std::string& choose_variable(const InputFile& file, const std::vector<std::string>& numeric,
                                   const std::string& wanted) {
  if (numeric.empty())
    file.fail("it holds no matrix of numbers; one within a struct or a cell must be saved by itself");
  if (wanted.empty() && numeric.size() == 1) return numeric.front();
  const auto found = std::ranges::find(numeric, wanted);
  if (found != numeric.end()) return *found;
  file.fail(fmt::format("{}its matrices of numbers are {}; pick one as {}:{}",
                        wanted.empty() ? "" : fmt::format("it has no matrix named {}, but ", wanted),
                        fmt::join(numeric, ", "), file.path(), numeric.front()));
}

}  // namespace cavity::detail
