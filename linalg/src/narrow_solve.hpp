#pragma once

#include "cavity/linalg/blas.hpp"

namespace cavity::detail {

inline constexpr std::size_t narrow_columns = 16;

/// blas::solve_right() for at most narrow_columns columns, in the widest registers that the processor has.
void solve_narrow(blas::In l, blas::Out b, std::size_t rows, std::size_t n);

}  // namespace cavity::detail
