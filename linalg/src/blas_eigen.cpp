#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/SVD>

#include "cavity/linalg/blas.hpp"

namespace cavity::detail::blas {
namespace {

using Eigen::Index;
using Eigen::Lower;
using Eigen::MatrixXd;
using Stride = Eigen::OuterStride<>;

Eigen::Map<MatrixXd, 0, Stride> map(Out a, std::size_t rows, std::size_t columns) {
  return {a.data, static_cast<Index>(rows), static_cast<Index>(columns),
          Stride(static_cast<Index>(a.stride))};
}

Eigen::Map<const MatrixXd, 0, Stride> map(In a, std::size_t rows, std::size_t columns) {
  return {a.data, static_cast<Index>(rows), static_cast<Index>(columns),
          Stride(static_cast<Index>(a.stride))};
}

}  // namespace

bool cholesky(Out a, std::size_t n) {
  Eigen::Ref<MatrixXd> matrix = map(a, n, n);
  return Eigen::LLT<Eigen::Ref<MatrixXd>>(matrix).info() == Eigen::Success;
}

void invert_from_cholesky(Out l, std::size_t n) {
  MatrixXd inverse = MatrixXd::Identity(static_cast<Index>(n), static_cast<Index>(n));
  solve_left(l, {inverse.data(), n}, n, n);
  map(l, n, n).triangularView<Lower>().setZero();
  add_square(l, 1, {inverse.data(), n}, Transpose::yes, n, n);
}

void solve_right(In l, Out b, std::size_t rows, std::size_t n) {
  map(l, n, n).transpose().triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(map(b, rows, n));
}

void solve_left(In l, Out b, std::size_t n, std::size_t columns) {
  map(l, n, n).triangularView<Lower>().solveInPlace(map(b, n, columns));
}

void add_square(Out c, double scale, In a, Transpose transpose, std::size_t n, std::size_t k) {
  auto matrix = map(c, n, n);
  if (transpose == Transpose::yes) {
    matrix.selfadjointView<Lower>().rankUpdate(map(a, k, n).transpose(), scale);
  } else {
    matrix.selfadjointView<Lower>().rankUpdate(map(a, n, k), scale);
  }
}

void add_product(Out c, double scale, In a, Transpose transpose_a, In b, Transpose transpose_b,
                 std::size_t rows, std::size_t columns, std::size_t k) {
  const auto add_times = [&](const auto& left) {
    if (transpose_b == Transpose::yes) {
      map(c, rows, columns).noalias() += scale * left * map(b, columns, k).transpose();
    } else {
      map(c, rows, columns).noalias() += scale * left * map(b, k, columns);
    }
  };
  if (transpose_a == Transpose::yes) {
    add_times(map(a, k, rows).transpose());
  } else {
    add_times(map(a, rows, k));
  }
}

void add_image(double* y, double scale, In a, const double* x, std::size_t step, std::size_t rows,
               std::size_t columns) {
  Eigen::Map<Eigen::VectorXd> sum(y, static_cast<Index>(rows));
  for (std::size_t j = 0; j < columns; ++j) sum += (scale * x[j * step]) * map(a.at(0, j), rows, 1).col(0);
}

void add_transposed_image(double* y, double scale, In a, const double* x, std::size_t rows,
                          std::size_t columns) {
  const Eigen::Map<const Eigen::VectorXd> vector(x, static_cast<Index>(rows));
  for (std::size_t j = 0; j < columns; ++j) y[j] += scale * map(a.at(0, j), rows, 1).col(0).dot(vector);
}

void add_symmetric_image(double* y, In a, const double* x, std::size_t n) {
  for (std::size_t j = 0; j < n; ++j) {
    add_image(y + j, 1, a.at(j, j), x + j, 1, n - j, 1);
    add_transposed_image(y + j, 1, a.at(j + 1, j), x + j + 1, n - j - 1, 1);
  }
}

bool eigenvectors(Out a, std::size_t n, double* values) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(map(a, n, n));
  map(a, n, n) = solver.eigenvectors();
  std::copy_n(solver.eigenvalues().data(), n, values);
  return solver.info() == Eigen::Success;
}

bool singular_values(Out a, std::size_t rows, std::size_t columns, Out u, double* values, Out vt) {
  const Eigen::JacobiSVD<MatrixXd, Eigen::HouseholderQRPreconditioner> svd(
      map(a, rows, columns), Eigen::ComputeThinU | Eigen::ComputeThinV);
  const std::size_t count = std::min(rows, columns);
  map(u, rows, count) = svd.matrixU();
  map(vt, count, columns) = svd.matrixV().transpose();
  std::copy_n(svd.singularValues().data(), count, values);
  return svd.info() == Eigen::Success;
}

}  // namespace cavity::detail::blas
