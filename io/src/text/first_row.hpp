#pragma once

#include <cstdint>
#include <span>

#include "text/sample.hpp"

namespace cavity::detail {

enum class FirstRow : std::uint8_t { header, data, either };

/// What the first full row of a table is. Each cell is held against the column below it, because data may be
/// mostly words, and a header may hold years.
FirstRow judge_first_row(const Sample& sample, std::size_t row);

/// As pandas heads columns that have no names.
bool counts_from_zero(std::span<const std::string_view> cells);

}  // namespace cavity::detail
