#include <fmt/format.h>

#include "extension.hpp"
#include "matrices/formats.hpp"
#include "matrices/mat_excerpt.hpp"
#include "matrices/mat_index.hpp"

#ifdef CAVITY_HAS_MATIO
#include <matio.h>

#include <cstring>
#include <memory>
#include <mutex>
#include <optional>
#endif

namespace cavity::detail {

namespace {

/// The header ends with the version and the byte order. 1 is versions 5 to 7, and 2 is version 7.3.
bool has_mat_header(InputFile& file, char version) {
  const std::string_view start = file.peek(mat_header_size);
  return start.size() == mat_header_size && (start.ends_with(std::string{0, version, 'I', 'M'}) ||
                                             start.ends_with(std::string{version, 0, 'M', 'I'}));
}

}  // namespace

/// Version 4 has no signature. It begins with a small integer, and so with zero bytes, which text has not.
bool is_mat(InputFile& file) {
  if (has_mat_header(file, 1) || has_mat_header(file, 2)) return true;
  return extension_of(file.path()) == ".mat" &&
         file.peek(4).find(std::string_view("\0\0", 2)) != std::string_view::npos;
}

#ifdef CAVITY_HAS_MATIO

namespace {

using MatVariable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

template <class T>
double stored(const void* data, std::size_t index) {
  T value{};
  std::memcpy(&value, static_cast<const char*>(data) + index * sizeof(T), sizeof(T));
  return static_cast<double>(value);
}

using Decoder = double (*)(const void*, std::size_t);

Decoder decoder_of(matio_types type) {
  switch (type) {
    case MAT_T_DOUBLE:
      return stored<double>;
    case MAT_T_SINGLE:
      return stored<float>;
    case MAT_T_INT8:
      return stored<std::int8_t>;
    case MAT_T_UINT8:
      return stored<std::uint8_t>;
    case MAT_T_INT16:
      return stored<std::int16_t>;
    case MAT_T_UINT16:
      return stored<std::uint16_t>;
    case MAT_T_INT32:
      return stored<std::int32_t>;
    case MAT_T_UINT32:
      return stored<std::uint32_t>;
    case MAT_T_INT64:
      return stored<std::int64_t>;
    case MAT_T_UINT64:
      return stored<std::uint64_t>;
    default:
      return nullptr;
  }
}

/// False if the variable does not hold what its header says.
bool copy_entries(const InputFile& file, const matvar_t& variable, MatrixFile& matrix) {
  const auto rows = static_cast<std::size_t>(matrix.values.rows());
  const auto columns = static_cast<std::size_t>(matrix.values.cols());
  const auto* sparse =
      variable.class_type == MAT_C_SPARSE ? static_cast<const mat_sparse_t*>(variable.data) : nullptr;
  const void* data = sparse != nullptr ? sparse->data : variable.data;
  const Decoder decode = decoder_of(variable.data_type);
  if (sparse != nullptr && (sparse->jc == nullptr || sparse->njc != columns + 1)) return false;
  if (sparse != nullptr && sparse->jc[columns] == 0) return true;
  if (decode == nullptr || data == nullptr) return false;
  const auto* parts = matrix.is_complex() ? static_cast<const mat_complex_split_t*>(data) : nullptr;
  const auto at = [&](std::size_t k) {
    return parts != nullptr ? Complex(decode(parts->Re, k), decode(parts->Im, k)) : Complex(decode(data, k));
  };
  if (sparse == nullptr && variable.nbytes != rows * columns * Mat_SizeOf(variable.data_type)) return false;
  for (std::size_t column = 0; column < columns; ++column) {
    for (std::size_t row = 0; sparse == nullptr && row < rows; ++row)
      add_entry(file, matrix, row, column, at(row + column * rows));
    if (sparse == nullptr) continue;
    if (sparse->jc[column] > sparse->jc[column + 1] ||
        sparse->jc[column + 1] > std::min(sparse->nir, sparse->ndata))
      return false;
    for (std::size_t k = sparse->jc[column]; k < sparse->jc[column + 1]; ++k) {
      if (sparse->ir[k] >= rows) return false;
      add_entry(file, matrix, sparse->ir[k], column, at(k));
    }
  }
  return true;
}

using MatHandle = std::unique_ptr<mat_t, decltype(&Mat_Close)>;

MatHandle open_mat(const InputFile& file, const std::string& path) {
  MatHandle mat(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  if (!mat) file.fail("it begins as a MAT file does, but is damaged");
  return mat;
}

/// Rows and columns, if there is room for them.
std::vector<std::size_t> matrix_sizes(const InputFile& file, const std::string& name,
                                      std::vector<std::size_t> sizes, bool complex) {
  if (sizes.size() > 2) std::erase(sizes, 1);
  if (sizes.size() > 2)
    file.fail(fmt::format("{} is {}, but must have one or two dimensions", name, fmt::join(sizes, "x")));
  sizes.resize(2, 1);
  require_room(file, sizes[0], sizes[1], complex);
  return sizes;
}

MatrixFile read_variable(const InputFile& file, mat_t& mat, const MatVariable& found,
                         const std::string& name) {
  const auto sizes = [&] {
    if (!found || found->dims == nullptr) file.fail(name + " is damaged");
    return matrix_sizes(file, name, {found->dims, found->dims + found->rank}, found->isComplex != 0);
  };
  // The header's size is tried first, before matio allocates. In version 4 a sparse matrix has another.
  sizes();
  if (Mat_VarReadDataAll(&mat, found.get()) != 0) file.fail(name + " is damaged");
  const std::vector<std::size_t> read = sizes();
  MatrixFile matrix = allocate(file, read[0], read[1], found->isComplex != 0);
  if (found->data == nullptr || !copy_entries(file, *found, matrix)) file.fail(name + " is damaged");
  return matrix;
}

MatrixFile read_indexed(const InputFile& file, const std::vector<MatEntry>& entries,
                        const std::string& variable) {
  std::vector<std::string> names;
  for (const MatEntry& entry : entries) names.push_back(entry.name);
  const MatEntry& entry =
      *std::ranges::find(entries, choose_variable(file, names, variable), &MatEntry::name);
  if (!entry.is_whole) {
    file.fail(entry.name + " is damaged: it does not hold what its header declares" +
              (entry.is_logical ? ". Octave saves a sparse logical matrix so; save it as double" : ""));
  }
  matrix_sizes(file, entry.name, entry.sizes, entry.is_complex);
  std::optional<MatExcerpt> excerpt;
  if (!entry.is_reachable) excerpt.emplace(file.path(), entry);
  const MatHandle mat = open_mat(file, excerpt ? excerpt->path() : file.path());
  return read_variable(file, *mat, {Mat_VarReadInfo(mat.get(), entry.name.c_str()), Mat_VarFree}, entry.name);
}

/// HDF5 would print its own errors. Its superblock follows 512 bytes of MATLAB's, and gives the file's
/// length.
void require_whole_hdf5(InputFile& file) {
  const std::string_view start = file.peek(512 + 64);
  if (start.size() < 512 + 64 || start.substr(512, 8) != "\x89HDF\r\n\x1A\n")
    file.fail("it begins as a MAT file of version 7.3 does, but is damaged");
  const std::string_view block = start.substr(512);
  const bool is_first_version = block[8] == 0 && block[13] == 8;
  if (is_first_version && unsigned_value(block.substr(40, 8), false) > file.remaining().value_or(0))
    file.fail("it ends in the middle of a variable");
}

MatrixFile read_hdf5(InputFile& file, const std::string& variable) {
  require_whole_hdf5(file);
  const MatHandle mat = open_mat(file, file.path());
  // matio cannot make out the classes in what Python's hdf5storage writes. HDF5 converts any number to
  // double.
  const bool is_classless = file.peek(116).find("hdf5storage") != std::string_view::npos;
  const auto classified = [&](matvar_t* header) {
    if (is_classless && header != nullptr && header->class_type == MAT_C_EMPTY) {
      header->class_type = MAT_C_DOUBLE;
      header->data_type = MAT_T_DOUBLE;
    }
    return MatVariable(header, Mat_VarFree);
  };
  std::vector<std::string> numeric;
  while (const MatVariable found = classified(Mat_VarReadNextInfo(mat.get()))) {
    const bool holds_numbers = found->class_type >= MAT_C_SPARSE && found->class_type <= MAT_C_UINT64;
    if (holds_numbers && found->name != nullptr && *found->name != 0) numeric.emplace_back(found->name);
  }
  const std::string& name = choose_variable(file, numeric, variable);
  Mat_Rewind(mat.get());
  return read_variable(file, *mat, classified(Mat_VarReadInfo(mat.get(), name.c_str())), name);
}

}  // namespace

MatrixFile read_mat(InputFile& file, const std::string& variable) {
  if (!file.remaining()) file.fail("it is a MAT file, which cannot be read from a pipe");
  static std::mutex hdf5;  // It may have been built for one thread.
  const std::scoped_lock lock(hdf5);
  if (has_mat_header(file, 2)) return read_hdf5(file, variable);
  return read_indexed(file, has_mat_header(file, 1) ? index_mat_5(file, variable) : index_mat_4(file),
                      variable);
}

#else

MatrixFile read_mat(InputFile& file, const std::string& /*variable*/) {
  file.fail(
      "it is a MAT file, but Cavity was built without matio; install that (Debian: libmatio-dev) and build "
      "again");
}

#endif

}  // namespace cavity::detail
