#pragma once

#include <string>
#include <vector>

#include "cavity/io/dialect.hpp"
#include "cavity/io/file_error.hpp"
#include "cavity/models/decoding.hpp"

namespace cavity {

struct CodeFile {
  Code code;

  /// What was skipped or assumed, to pass on to the user.
  std::vector<std::string> notes{};
};

/// A parity-check matrix in MacKay's alist format or, from a .mtx, .npy, .mat, .csv or .tsv file, as
/// read_matrix() reads it.
CodeFile read_code(const std::string& path, const Dialect& dialect = {});

}  // namespace cavity
