#pragma once

#include <string>

#include "matrices/mat_index.hpp"

namespace cavity::detail {

/// A temporary file that holds a MAT file's header and one of its variables, since matio opens only paths.
class MatExcerpt {
 public:
  MatExcerpt(const std::string& source, const MatEntry& entry);
  MatExcerpt(const MatExcerpt&) = delete;
  MatExcerpt& operator=(const MatExcerpt&) = delete;
  ~MatExcerpt();

  const std::string& path() const { return path_; }

 private:
  MatExcerpt() = default;

  std::string path_;
};

}  // namespace cavity::detail
