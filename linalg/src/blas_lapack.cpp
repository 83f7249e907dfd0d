#include "cavity/linalg/blas.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <new>
#include <type_traits>
#include <vector>

#include "narrow_solve.hpp"

// Fortran passes the lengths of character arguments last.
// NOLINTBEGIN(readability-named-parameter)
extern "C" {
void dpotrf_(const char*, const int*, double*, const int*, int*, std::size_t);
void dpotri_(const char*, const int*, double*, const int*, int*, std::size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*, const double*,
            const double*, const int*, double*, const int*, std::size_t, std::size_t, std::size_t,
            std::size_t);
void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*, const int*,
            const double*, double*, const int*, std::size_t, std::size_t);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
            const int*, const double*, const int*, const double*, double*, const int*, std::size_t,
            std::size_t);
void dgemv_(const char*, const int*, const int*, const double*, const double*, const int*, const double*,
            const int*, const double*, double*, const int*, std::size_t);
void dsymv_(const char*, const int*, const double*, const double*, const int*, const double*, const int*,
            const double*, double*, const int*, std::size_t);
void dsyevd_(const char*, const char*, const int*, double*, const int*, double*, double*, const int*, int*,
             const int*, int*, std::size_t, std::size_t);
void dgesdd_(const char*, const int*, const int*, double*, const int*, double*, double*, const int*, double*,
             const int*, double*, const int*, int*, int*, std::size_t);
}
// NOLINTEND(readability-named-parameter)

namespace cavity::detail::blas {
namespace {

/// A size as Fortran takes it. The temporary lives to the end of the call.
class Int {
 public:
  explicit Int(std::size_t value) : value_(static_cast<int>(value)) {}
  operator const int*() const { return &value_; }

 private:
  int value_;
};

constexpr double one = 1;

/// OpenBLAS maps a buffer at the first call that needs one, and tries for ever if that is refused. So this
/// sees that there is room, and has it take the buffer, which it keeps.
void reserve_buffer() {
  [[maybe_unused]] static const bool reserved = [] {
    constexpr std::size_t bytes = std::size_t{130} << 20;
    void* room = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED) throw std::bad_alloc();
    munmap(room, bytes);
    double entry = 1;
    int info = 0;
    dpotrf_("L", Int(1), &entry, Int(1), &info, 1);
    return true;
  }();
}

template <class... Parameters>
void call(void (*routine)(Parameters...), std::type_identity_t<Parameters>... arguments) {
  reserve_buffer();
  routine(arguments...);
}

const char* letter(Transpose transpose) { return transpose == Transpose::yes ? "T" : "N"; }

/// OpenBLAS's triangular routines can be half as fast as its products, so they are split in two until nearly
/// all their work is products. The first part is a whole number of cache lines.
std::size_t first_part(std::size_t n) { return (n / 2 + 7) / 8 * 8; }

}  // namespace

bool cholesky(Out a, std::size_t n) {
  if (n > 2 * narrow_columns) {
    const std::size_t first = first_part(n);
    if (!cholesky(a, first)) return false;
    solve_right(a, a.at(first, 0), n - first, first);
    add_square(a.at(first, first), -1, a.at(first, 0), Transpose::no, n - first, first);
    return cholesky(a.at(first, first), n - first);
  }
  int info = 0;
  call(dpotrf_, "L", Int(n), a.data, Int(a.stride), &info, 1);
  return info == 0;
}

void invert_from_cholesky(Out l, std::size_t n) {
  int info = 0;
  call(dpotri_, "L", Int(n), l.data, Int(l.stride), &info, 1);
}

void solve_right(In l, Out b, std::size_t rows, std::size_t n) {
  if (n <= narrow_columns) return solve_narrow(l, b, rows, n);
  const std::size_t first = first_part(n);
  solve_right(l, b, rows, first);
  add_product(b.at(0, first), -1, b, Transpose::no, l.at(first, 0), Transpose::yes, rows, n - first, first);
  solve_right(l.at(first, first), b.at(0, first), rows, n - first);
}

void solve_left(In l, Out b, std::size_t n, std::size_t columns) {
  if (n > 2 * narrow_columns && columns > narrow_columns) {
    const std::size_t first = first_part(n);
    solve_left(l, b, first, columns);
    add_product(b.at(first, 0), -1, l.at(first, 0), Transpose::no, b, Transpose::no, n - first, columns,
                first);
    return solve_left(l.at(first, first), b.at(first, 0), n - first, columns);
  }
  call(dtrsm_, "L", "L", "N", "N", Int(n), Int(columns), &one, l.data, Int(l.stride), b.data, Int(b.stride),
       1, 1, 1, 1);
}

void add_square(Out c, double scale, In a, Transpose transpose, std::size_t n, std::size_t k) {
  call(dsyrk_, "L", letter(transpose), Int(n), Int(k), &scale, a.data, Int(a.stride), &one, c.data,
       Int(c.stride), 1, 1);
}

void add_product(Out c, double scale, In a, Transpose transpose_a, In b, Transpose transpose_b,
                 std::size_t rows, std::size_t columns, std::size_t k) {
  call(dgemm_, letter(transpose_a), letter(transpose_b), Int(rows), Int(columns), Int(k), &scale, a.data,
       Int(a.stride), b.data, Int(b.stride), &one, c.data, Int(c.stride), 1, 1);
}

void add_image(double* y, double scale, In a, const double* x, std::size_t step, std::size_t rows,
               std::size_t columns) {
  call(dgemv_, "N", Int(rows), Int(columns), &scale, a.data, Int(a.stride), x, Int(step), &one, y, Int(1), 1);
}

void add_transposed_image(double* y, double scale, In a, const double* x, std::size_t rows,
                          std::size_t columns) {
  call(dgemv_, "T", Int(rows), Int(columns), &scale, a.data, Int(a.stride), x, Int(1), &one, y, Int(1), 1);
}

void add_symmetric_image(double* y, In a, const double* x, std::size_t n) {
  call(dsymv_, "L", Int(n), &one, a.data, Int(a.stride), x, Int(1), &one, y, Int(1), 1);
}

bool eigenvectors(Out a, std::size_t n, double* values) {
  std::vector<double> work(1 + 70 * n + 2 * n * n);
  std::vector<int> indices(3 + 5 * n);
  int info = 0;
  call(dsyevd_, "V", "L", Int(n), a.data, Int(a.stride), values, work.data(), Int(work.size()),
       indices.data(), Int(indices.size()), &info, 1, 1);
  return info == 0;
}

bool singular_values(Out a, std::size_t rows, std::size_t columns, Out u, double* values, Out vt) {
  std::vector<int> indices(8 * std::min(rows, columns));
  int info = 0;
  const auto decompose = [&](double* work, int size) {
    call(dgesdd_, "S", Int(rows), Int(columns), a.data, Int(a.stride), values, u.data, Int(u.stride), vt.data,
         Int(vt.stride), work, &size, indices.data(), &info, 1);
  };
  double wanted = 0;
  decompose(&wanted, -1);
  std::vector<double> work(static_cast<std::size_t>(wanted));
  decompose(work.data(), static_cast<int>(work.size()));
  return info == 0;
}

}  // namespace cavity::detail::blas
