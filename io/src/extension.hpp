#pragma once

#include <filesystem>
#include <string>

#include "text/cells.hpp"

namespace cavity::detail {

/// In lower case, with its dot.
inline std::string extension_of(const std::string& path) {
  return lowered(std::filesystem::path(path).extension().string());
}

}  // namespace cavity::detail
