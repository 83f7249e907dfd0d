#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "cavity/core/matrix.hpp"

namespace cavity::detail {

/// Solves Q·move = forces + Σ stiffness·misfit·w, where Q = diag(own) + Σ stiffness·wwᵀ over sparse rows w.
///
/// It uses conjugate gradients, as a factorisation would fill in. Rows on two nodes make a spanning forest,
/// of links. The preconditioner is that forest with the diagonal of the other rows, so a long chain costs no
/// iterations. Q is applied row by row, so a move that stretches no row meets `own` alone, however small that
/// is.
class RowSystem {
 public:
  struct Term {
    std::uint32_t node = 0;
    double weight = 0;
  };

  struct Row {
    std::uint32_t begin = 0;  ///< Of its terms.
    std::uint32_t end = 0;
    bool is_link = false;
    double stiffness = 0;
    double misfit = 0;  ///< Only a link has one.
  };

  /// The numbers may change between solves, but the pattern may not.
  std::vector<Term> terms;
  std::vector<Row> rows;
  Vector own, forces;

  Vector move;

  /// Follows the pattern. The earlier rows are the first to be made links.
  void analyse(std::uint32_t nodes);
  void solve();

  std::span<Term> terms_of(const Row& row) { return {terms.data() + row.begin, terms.data() + row.end}; }

  /// wᵀx, and moveᵀ·Q·move.
  double stretch(const Row& row, const Vector& x) const {
    double sum = 0;
    for (std::uint32_t k = row.begin; k < row.end; ++k) sum += terms[k].weight * x[terms[k].node];
    return sum;
  }
  double energy() { return multiply(move, true); }

 private:
  /// The preconditioner is L·diag(pivots)·Lᵀ, where L has −coupling at the parent's row and the child's
  /// column.
  struct Link {
    std::uint32_t row = 0;
    std::uint32_t child = 0;
    std::uint32_t parent = 0;
    double coupling = 0;
  };

  void factor_and_start();
  void eliminate(Vector& values) const;
  void substitute(Vector& values) const;
  double multiply(const Vector& x, bool with_links);

  std::vector<Link> links_;  ///< From the tips of the forest inwards.
  Vector diagonal_;          ///< Of the rows that are not links.
  Vector pivots_, residual_, preconditioned_, direction_, product_;
};

}  // namespace cavity::detail
