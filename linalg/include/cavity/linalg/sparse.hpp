#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "cavity/linalg/double_double.hpp"

/// Solves, the determinant, a selected inverse and draws for the sparse symmetric matrix
///
///     K = [ A   Eᵀ       ]   n unknowns
///         [ E   −diag(s) ]   k multipliers, numbered from n
///
/// A is a sum of weighted squares w·c·cᵀ of rows c, the cliques. It may be singular or indefinite. The rows
/// of E are the borders. Any number of them may be short, and those are equalities: s = 0. Up to a few
/// hundred may be long, with s ≥ 0, and those never become cliques. K is proper if it has n positive and k
/// negative eigenvalues, apart from equalities that the others imply. The unknowns' block of K⁻¹ is then a
/// covariance.
namespace cavity::detail {

/// Columns rise strictly within a row. A row may be empty.
struct SparseRows {
  std::vector<std::size_t> begin{0};
  std::vector<std::uint32_t> columns;
  std::vector<double> values;

  std::size_t size() const { return begin.size() - 1; }
};

/// Of one assembly, factorisation and selected inverse in double.
struct SparseCost {
  double flops = 0;
  double bytes = 0;
};

struct SparseLayout;

/// All that depends on the patterns alone. It is immutable, so solvers can share it.
class SparseAnalysis {
 public:
  static constexpr std::size_t absent = std::numeric_limits<std::size_t>::max();

  struct Outcome {
    /// Null if the cost passes either limit. The cost may then be an estimate, which passes that limit too.
    std::shared_ptr<const SparseAnalysis> analysis;
    SparseCost cost;
  };

  /// The first `short_borders` of the borders are the short ones. `poll` is called now and then, and may
  /// throw.
  static Outcome of(std::size_t unknowns, std::span<const SparseRows* const> cliques,
                    const SparseRows& borders, std::size_t short_borders, SparseCost limit,
                    const std::function<void()>& poll);

  /// The size of the pattern of K's lower triangle, which has every diagonal entry. A "values" array has one
  /// number for each.
  std::size_t entries() const;

  /// Where entry (i, j) or (j, i) stands in a values array, or `absent`.
  std::size_t place(std::uint32_t i, std::uint32_t j) const;

 private:
  template <class Real>
  friend class SparseSolver;

  std::shared_ptr<const SparseLayout> layout_;
};

/// Real is double or DoubleDouble. One thread at a time may use a solver, even through its const members.
template <class Real>
class SparseSolver {
 public:
  explicit SparseSolver(std::shared_ptr<const SparseAnalysis> analysis, std::function<void()> poll);
  SparseSolver(SparseSolver&& other) noexcept;
  SparseSolver& operator=(SparseSolver&& other) noexcept;
  ~SparseSolver();

  /// values += Σ weights[r]·c·cᵀ over the rows c, which have the pattern of the analysis's cliques[which].
  void add_squares(std::size_t which, const SparseRows& rows, std::span<const double> weights,
                   std::span<Real> values);

  /// forms[r] = cᵀ·M·c, for the matrix M with these values. sizes[r] bounds Σ|cᵢ·Mᵢⱼ·cⱼ| if M is a
  /// covariance.
  void row_forms(std::size_t which, const SparseRows& rows, std::span<const Real> values,
                 std::span<Real> forms, std::span<double> sizes);

  /// For each unknown j, sums[j] = Σ aᵢⱼ·bᵢⱼ over all i ≠ j, multipliers too. sizes[j] sums the magnitudes.
  void off_diagonal_products(std::span<const Real> a, std::span<const Real> b, std::span<Real> sums,
                             std::span<double> sizes) const;

  /// False if K is not proper, as far as Real can tell. The members below, but for culprit(), need a success.
  bool factorise(std::span<const Real> values);

  /// After a failure, an unknown along which K is not proper.
  std::uint32_t culprit() const;

  /// The borders, from 0 and rising, that are equalities which the others imply. Their multipliers are zero.
  std::span<const std::uint32_t> redundant() const;

  /// log |det K|, without the redundant borders.
  double log_determinant() const;

  /// x ← K⁻¹·x, for n + k numbers.
  void solve(std::span<Real> x) const;

  /// K⁻¹ on K's pattern, but for the entries between multipliers.
  void invert(std::span<Real> inverse);

  /// After invert(), the factor by which rounding errors may have grown. It does not depend on units.
  double loss() const;

  /// Draws the n unknowns with zero mean and their block of K⁻¹ as covariance. `normal` is standard normal.
  /// Throws std::runtime_error if A is negative in far more directions than there are long borders, and the
  /// short ones do not make up for it.
  void draw(const std::function<double()>& normal, std::span<double> x);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

extern template class SparseSolver<double>;
extern template class SparseSolver<DoubleDouble>;

}  // namespace cavity::detail
