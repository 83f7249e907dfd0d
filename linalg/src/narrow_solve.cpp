#include "narrow_solve.hpp"

#include <array>
#include <cstring>

namespace cavity::detail {
namespace {

/// Solves `count` values of type Rows from each column, which stay in registers. Gives the rows done.
template <class Rows, std::size_t count>
[[gnu::always_inline]] inline std::size_t solve_strips(blas::In l, const double* inverses, blas::Out b,
                                                       std::size_t row, std::size_t rows, std::size_t n) {
  constexpr std::size_t lanes = sizeof(Rows) / 8;
  for (; row + count * lanes <= rows; row += count * lanes) {
    for (std::size_t j = 0; j < n; ++j) {
      Rows sums[count];
      for (std::size_t i = 0; i < count; ++i) std::memcpy(&sums[i], &b(row + i * lanes, j), sizeof(Rows));
      for (std::size_t k = 0; k < j; ++k) {
        for (std::size_t i = 0; i < count; ++i) {
          Rows solved;
          std::memcpy(&solved, &b(row + i * lanes, k), sizeof(Rows));
          sums[i] -= l(j, k) * solved;
        }
      }
      for (std::size_t i = 0; i < count; ++i) {
        const Rows solved = sums[i] * inverses[j];
        std::memcpy(&b(row + i * lanes, j), &solved, sizeof(Rows));
      }
    }
  }
  return row;
}

template <class Rows>
[[gnu::always_inline]] inline void solve_in(blas::In l, blas::Out b, std::size_t rows, std::size_t n) {
  std::array<double, narrow_columns> inverses{};
  for (std::size_t j = 0; j < n; ++j) inverses[j] = 1 / l(j, j);
  std::size_t row = solve_strips<Rows, 4>(l, inverses.data(), b, 0, rows, n);
  row = solve_strips<Rows, 1>(l, inverses.data(), b, row, rows, n);
  solve_strips<double, 1>(l, inverses.data(), b, row, rows, n);
}

using TwoRows [[gnu::vector_size(16)]] = double;

#ifdef __x86_64__
using FourRows [[gnu::vector_size(32)]] = double;
using EightRows [[gnu::vector_size(64)]] = double;

[[gnu::target("avx2,fma")]] void solve_avx2(blas::In l, blas::Out b, std::size_t rows, std::size_t n) {
  solve_in<FourRows>(l, b, rows, n);
}
[[gnu::target("avx512f")]] void solve_avx512(blas::In l, blas::Out b, std::size_t rows, std::size_t n) {
  solve_in<EightRows>(l, b, rows, n);
}
#endif

}  // namespace

void solve_narrow(blas::In l, blas::Out b, std::size_t rows, std::size_t n) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return solve_avx512(l, b, rows, n);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return solve_avx2(l, b, rows, n);
#endif
  solve_in<TwoRows>(l, b, rows, n);
}

}  // namespace cavity::detail
