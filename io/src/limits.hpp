#pragma once

#include <cstddef>

/// Limits on what a file may hold. docs/files.md lists them.
namespace cavity::detail {

inline constexpr std::size_t most_entries = std::size_t{1} << 30;
inline constexpr std::size_t largest_file = std::size_t{1} << 36;
inline constexpr std::size_t longest_line = std::size_t{1} << 28;
inline constexpr std::size_t largest_json = std::size_t{1} << 30;
inline constexpr std::size_t most_states = std::size_t{1} << 20;
inline constexpr std::size_t largest_dimension = 1024;
inline constexpr std::size_t most_table_variables = 64;
inline constexpr std::size_t most_table_entries = std::size_t{1} << 27;
inline constexpr int deepest_json = 32;

}  // namespace cavity::detail
