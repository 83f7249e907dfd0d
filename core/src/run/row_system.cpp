#include "run/row_system.hpp"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <limits>

namespace cavity::detail {
namespace {

/// The share of its error that the softest direction may keep. The next sweep changes the system anyway.
constexpr double softest_error = 0.5;
constexpr int most_iterations = 300;

}  // namespace

void RowSystem::analyse(std::uint32_t nodes) {
  for (Vector* vector :
       {&own, &forces, &move, &diagonal_, &pivots_, &residual_, &preconditioned_, &direction_, &product_})
    vector->setZero(nodes);

  // Each node keeps the sum of its links' indices, which names its link once it has only one left.
  boost::disjoint_sets_with_storage<> trees(nodes);
  std::vector<std::uint32_t> degrees(nodes);
  std::vector<std::uint32_t> sums(nodes);
  for (std::uint32_t index = 0; index < rows.size(); ++index) {
    const auto ends = terms_of(rows[index]);
    if (ends.size() != 2 || trees.find_set(ends[0].node) == trees.find_set(ends[1].node)) continue;
    trees.union_set(ends[0].node, ends[1].node);
    rows[index].is_link = true;
    for (const Term& end : ends) {
      ++degrees[end.node];
      sums[end.node] += index;
    }
  }
  for (std::uint32_t tip = 0; tip < nodes; ++tip) {
    for (std::uint32_t child = tip; degrees[child] == 1; child = links_.back().parent) {
      const auto ends = terms_of(rows[sums[child]]);
      const std::uint32_t parent = ends[ends[0].node == child ? 1 : 0].node;
      links_.push_back({sums[child], child, parent});
      degrees[child] = 0;
      --degrees[parent];
      sums[parent] -= sums[child];
    }
  }
}

/// Factors the preconditioner, and makes the first move with it.
///
/// A child of precision P, on a link of stiffness W with weights a and b, has the pivot P + a²W, and leaves
/// b²·P·W/pivot to its parent. A misfit c pulls them by a·W·c and b·W·c, which nearly cancel if W is large.
/// So it enters after the elimination, as a·c·W/pivot in the child's move and b·c·P·W/pivot in the parent's
/// force.
void RowSystem::factor_and_start() {
  diagonal_.setZero();
  for (const Row& row : rows) {
    if (row.is_link) continue;
    for (const Term& term : terms_of(row)) diagonal_[term.node] += row.stiffness * term.weight * term.weight;
  }
  pivots_ = own + diagonal_;
  move = forces;
  direction_.setZero();
  for (Link& link : links_) {
    const Row& row = rows[link.row];
    const auto ends = terms_of(row);
    const bool child_leads = ends[0].node == link.child;
    const double a = ends[child_leads ? 0 : 1].weight;
    const double b = ends[child_leads ? 1 : 0].weight;
    const double precision = pivots_[link.child];
    pivots_[link.child] += a * a * row.stiffness;
    const double share = row.stiffness / pivots_[link.child];
    link.coupling = -a * b * share;
    pivots_[link.parent] += b * b * precision * share;
    move[link.parent] += b * row.misfit * precision * share;
    direction_[link.child] = a * row.misfit * share;
  }
  eliminate(move);
  move += direction_;
  substitute(move);
}

void RowSystem::eliminate(Vector& values) const {
  for (const Link& link : links_) values[link.parent] += link.coupling * values[link.child];
  values.array() /= pivots_.array();
}

void RowSystem::substitute(Vector& values) const {
  for (std::size_t k = links_.size(); k-- > 0;)
    values[links_[k].child] += links_[k].coupling * values[links_[k].parent];
}

/// Puts Q·x into product_, and gives xᵀ·Q·x.
double RowSystem::multiply(const Vector& x, bool with_links) {
  product_ = own.cwiseProduct(x);
  double sum = product_.dot(x);
  for (const Row& row : rows) {
    if (row.is_link && !with_links) continue;
    const double length = stretch(row, x);
    const double force = row.stiffness * length;
    sum += force * length;
    for (const Term& term : terms_of(row)) product_[term.node] += term.weight * force;
  }
  return sum;
}

/// The softest direction is about Σ own / Σ diagonal as stiff as the preconditioner takes it to be, so an
/// error along it shows only once the residual has fallen by that much.
void RowSystem::solve() {
  factor_and_start();
  // The first move has balanced all but the difference between the other rows and their diagonal.
  multiply(move, false);
  residual_ = (own + diagonal_).cwiseProduct(move) - product_;
  const double softness =
      std::clamp(own.sum() / diagonal_.sum(), std::numeric_limits<double>::epsilon(), 1.0);
  double enough = 0;
  double last = 0;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    preconditioned_ = residual_;
    eliminate(preconditioned_);
    substitute(preconditioned_);
    const double size = residual_.dot(preconditioned_);
    if (iteration == 0) enough = size * std::pow(softest_error * softness, 2);
    if (!(size > enough)) return;
    direction_ = preconditioned_ + (iteration == 0 ? 0 : size / last) * direction_;
    last = size;
    const double step = size / multiply(direction_, true);
    move += step * direction_;
    residual_ -= step * product_;
  }
}

}  // namespace cavity::detail
