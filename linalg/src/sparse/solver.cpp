#include "sparse/bordered.hpp"

namespace cavity::detail {

template <class Real>
struct SparseSolver<Real>::State {
  State(std::shared_ptr<const SparseLayout> shared, std::function<void()> poll)
      : layout(std::move(shared)), poller(std::move(poll)) {}

  std::shared_ptr<const SparseLayout> layout;
  Poller poller;
  RowProducts<Real> products{*layout, poller};
  SparseFactor<Real> factor{*layout, poller};
  BorderedSolver<Real> borders{*layout, factor, products, poller};  ///< Idle and empty if there are none.
  std::vector<Real> drawn;
  double loss = 1;
};

template <class Real>
SparseSolver<Real>::SparseSolver(std::shared_ptr<const SparseAnalysis> analysis, std::function<void()> poll)
    : state_(std::make_unique<State>(std::shared_ptr(std::move(analysis))->layout_, std::move(poll))) {}

template <class Real>
SparseSolver<Real>::SparseSolver(SparseSolver&& other) noexcept = default;

template <class Real>
SparseSolver<Real>& SparseSolver<Real>::operator=(SparseSolver&& other) noexcept = default;

template <class Real>
SparseSolver<Real>::~SparseSolver() = default;

template <class Real>
void SparseSolver<Real>::add_squares(std::size_t /*which*/, const SparseRows& rows,
                                     std::span<const double> weights, std::span<Real> values) {
  state_->products.add_squares(rows, weights, values);
}

template <class Real>
void SparseSolver<Real>::row_forms(std::size_t /*which*/, const SparseRows& rows,
                                   std::span<const Real> values, std::span<Real> forms,
                                   std::span<double> sizes) {
  state_->products.forms(rows, values, forms, sizes);
}

template <class Real>
void SparseSolver<Real>::off_diagonal_products(std::span<const Real> a, std::span<const Real> b,
                                               std::span<Real> sums, std::span<double> sizes) const {
  const SparseLayout& layout = *state_->layout;
  std::fill_n(sums.begin(), layout.unknowns, Real(0));
  std::fill_n(sizes.begin(), layout.unknowns, 0.0);
  layout.pattern.for_each(layout.size(), [&](std::size_t i, std::size_t j, std::size_t place) {
    if (i == j) return;
    const Real product = a[place] * b[place];
    sums[j] += product;
    sizes[j] += magnitude(product);
    if (i >= layout.unknowns) return;
    sums[i] += product;
    sizes[i] += magnitude(product);
  });
}

template <class Real>
bool SparseSolver<Real>::factorise(std::span<const Real> values) {
  if (state_->layout->bordered()) return state_->borders.factorise(values);
  return state_->factor.factorise(values, {}, 0);
}

template <class Real>
std::uint32_t SparseSolver<Real>::culprit() const {
  return state_->factor.culprit;
}

template <class Real>
std::span<const std::uint32_t> SparseSolver<Real>::redundant() const {
  return state_->factor.dropped;
}

template <class Real>
double SparseSolver<Real>::log_determinant() const {
  DoubleDouble sum = state_->borders.log_correction;
  for (const Real reciprocal : state_->factor.reciprocals) {
    if (magnitude(reciprocal) > 0) sum -= 2 * std::log(magnitude(reciprocal));
  }
  return static_cast<double>(sum);
}

template <class Real>
void SparseSolver<Real>::solve(std::span<Real> x) const {
  if (state_->layout->bordered()) return state_->borders.solve(x);
  state_->factor.solve_lower(x);
  state_->factor.solve_upper(x);
}

template <class Real>
void SparseSolver<Real>::invert(std::span<Real> inverse) {
  const SparseLayout& layout = *state_->layout;
  state_->factor.invert(inverse);
  double loss = layout.bordered() ? state_->borders.correct(inverse) : 1;
  for (std::size_t j = 0; j < layout.unknowns; ++j) {
    const double inflation = state_->factor.gross[j] * magnitude(inverse[layout.diagonal(j)]);
    loss = std::isnan(inflation) ? std::numeric_limits<double>::infinity() : std::max(loss, inflation);
  }
  state_->loss = loss;
}

template <class Real>
double SparseSolver<Real>::loss() const {
  return state_->loss;
}

template <class Real>
void SparseSolver<Real>::draw(const std::function<double()>& normal, std::span<double> x) {
  if (state_->layout->bordered()) return state_->borders.draw(normal, x);
  std::vector<Real>& drawn = state_->drawn;
  drawn.resize(state_->layout->unknowns);
  for (Real& value : drawn) value = normal();
  state_->factor.solve_upper(drawn);
  std::ranges::transform(drawn, x.begin(), [](Real value) { return static_cast<double>(value); });
}

template class SparseSolver<double>;
template class SparseSolver<DoubleDouble>;

}  // namespace cavity::detail
