#include "sparse/bordered.hpp"

#include <stdexcept>

#include "cavity/linalg/elimination.hpp"

namespace cavity::detail {
namespace {

/// A long border can make up for one flat direction. A few more anchors are cheaper than larger penalties.
constexpr std::size_t extra_anchors = 8;

/// Negative weights can need larger penalties. They rise by this step, while they leave A some digits.
constexpr double penalty_step = 256;

/// A variance that cancels further than this is that of an unknown which the equalities fix.
constexpr double pinned_loss = 1e20;

/// Cholesky's factorisation of a small matrix. Gives the first column whose pivot is not above `least`, or n.
template <class Real>
std::size_t factorise_small(Block<Real> a, std::size_t n, double least) {
  using std::sqrt;
  for (std::size_t j = 0; j < n; ++j) {
    if (!(static_cast<double>(a(j, j)) > least)) return j;
    a(j, j) = sqrt(a(j, j));
    for (std::size_t i = j + 1; i < n; ++i) a(i, j) = a(i, j) / a(j, j);
    if (j + 1 < n) subtract_outer(a.at(j + 1, j + 1), &a(j + 1, j), n - j - 1);
  }
  return n;
}

/// x ← L⁻¹·x
template <class Entry, class Real>
void substitute_forward(Block<Entry> l, std::size_t n, Real* x) {
  for (std::size_t j = 0; j < n; ++j) {
    x[j] = x[j] / l(j, j);
    for (std::size_t i = j + 1; i < n; ++i) x[i] -= l(i, j) * x[j];
  }
}

}  // namespace

/// Raises `boost` until the anchors suffice. Unless `coupled`, it factorises the penalised A alone.
template <class Real>
bool BorderedSolver<Real>::factorise_with_penalties(SparseFactor<Real>& factor, bool coupled, double& boost) {
  const std::size_t n = layout_.unknowns;
  const std::size_t spare = layout_.size() - n - layout_.short_borders + extra_anchors;
  for (;; boost *= penalty_step) {
    changed_ = given_;
    for (std::size_t r = 0; r < layout_.short_borders; ++r) {
      products_.add_square(layout_.border(n + r), &given_[layout_.pattern.begin[n + r]],
                           boost * scales_.penalties[r], changed_);
    }
    if (!coupled) std::ranges::fill(std::span(changed_).subspan(layout_.pattern.begin[n]), Real(0));
    if (factor.factorise(changed_, scales_.scales, coupled ? spare : 4 * spare)) return true;
    if (layout_.short_borders == 0 || boost * boost * rounding<Real> > (coupled ? 1e-4 : 1e4)) return false;
  }
}

template <class Real>
bool BorderedSolver<Real>::remove_anchors() {
  const std::vector<Anchor<Real>>& anchors = factor_.anchors;
  const std::size_t count = anchors.size();
  log_correction = 0;
  if (count == 0) return true;
  c_.resize(count * count);
  weights_.resize(count);
  v_.resize(count * layout_.size());
  const Block<Real> c{c_.data(), count};
  const Block<Real> v{v_.data(), count};
  for (std::size_t a = 0; a < count; ++a) {
    vector_.assign(layout_.size(), Real(0));
    vector_[anchors[a].unknown] = anchors[a].root;
    factor_.solve_lower(vector_);
    factor_.solve_upper(vector_);
    for (std::size_t i = 0; i < layout_.size(); ++i) v(a, i) = vector_[i];
    for (std::size_t b = a; b < count; ++b) {
      c(b, a) = Real(a == b ? 1 : 0) - anchors[b].root * vector_[anchors[b].unknown];
    }
    poller_.count(2 * layout_.factor_size);
  }
  if (const std::size_t failed = factorise_small(c, count, lost_pivot<Real>); failed < count) {
    factor_.culprit = anchors[failed].unknown;
    return false;
  }
  for (std::size_t a = 0; a < count; ++a) log_correction += 2 * std::log(static_cast<double>(c(a, a)));
  for (std::size_t i = 0; i < layout_.size(); ++i) {
    substitute_forward(c, count, &v(0, i));
    poller_.count(count * count);
  }
  return true;
}

template <class Real>
bool BorderedSolver<Real>::factorise(std::span<const Real> values) {
  can_draw_ = false;
  boost_ = 1;
  factor_.culprit = 0;
  given_.assign(values.begin(), values.end());
  magnitudes_.resize(values.size());
  for (std::size_t p = 0; p < values.size(); ++p) {
    magnitudes_[p] = magnitude(values[p]);
    if (std::isfinite(magnitudes_[p])) continue;
    if (layout_.pattern.items[p] < layout_.unknowns) factor_.culprit = layout_.pattern.items[p];
    return false;
  }
  scales_.find(magnitudes_);
  return factorise_with_penalties(factor_, true, boost_) && remove_anchors();
}

template <class Real>
void BorderedSolver<Real>::solve(std::span<Real> x) const {
  const std::size_t n = layout_.unknowns;
  for (std::size_t r = 0; r < layout_.short_borders; ++r) {
    const Real pull = x[n + r] * (boost_ * scales_.penalties[r]);
    const Real* e = &given_[layout_.pattern.begin[n + r]];
    for (const std::uint32_t j : layout_.border(n + r)) x[j] += pull * *e++;
  }
  factor_.solve_lower(x);
  factor_.solve_upper(x);
  // V·Vᵀ·b = V·C⁻¹·Uᵀ·F⁻¹·b
  const std::size_t count = factor_.anchors.size();
  if (count == 0) return;
  for (std::size_t a = 0; a < count; ++a)
    weights_[a] = factor_.anchors[a].root * x[factor_.anchors[a].unknown];
  substitute_forward(Block<const Real>{c_.data(), count}, count, weights_.data());
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] += std::inner_product(weights_.begin(), weights_.end(), &v_[i * count], Real(0));
  }
}

/// A pivot is the square of a row's distance from the others, so a row may have been dropped that differs in
/// half its digits. This gives the dropped rows' largest relative residual under an irregular load, which is
/// linear in it.
template <class Real>
double BorderedSolver<Real>::redundancy_error() {
  const std::vector<double>& scales = scales_.scales;
  vector_.assign(layout_.size(), Real(0));
  for (std::size_t j = 0; j < layout_.unknowns; ++j) {
    vector_[j] = std::sqrt(scales[j]) * std::sin(static_cast<double>(j * j + 1));
  }
  solve(vector_);
  double worst = 0;
  for (const std::uint32_t r : factor_.dropped) {
    const Real* e = &given_[layout_.pattern.begin[layout_.unknowns + r]];
    Real residual = 0;
    double size = 0;
    for (const std::uint32_t j : layout_.border(layout_.unknowns + r)) {
      residual += *e * vector_[j];
      size += magnitude(*e++) * (magnitude(vector_[j]) + 1 / std::sqrt(scales[j]));
    }
    if (size > 0) worst = std::max(worst, magnitude(residual) / size);
  }
  return worst;
}

// Rounding changes K's diagonal entry i by about ε·grossᵢ, and so variance j by ε·grossᵢ·(K⁻¹)ᵢⱼ². A variance
// is also a sum that starts from the reciprocal of its pivot, and that the multipliers take from.
template <class Real>
double BorderedSolver<Real>::correct(std::span<Real> inverse) {
  const std::size_t n = layout_.unknowns;
  if (const std::size_t count = factor_.anchors.size(); count > 0) {
    layout_.pattern.for_each(layout_.size(), [&](std::size_t i, std::size_t j, std::size_t place) {
      const Real* row = &v_[i * count];
      inverse[place] += std::inner_product(row, row + count, &v_[j * count], Real(0));
      poller_.count(count);
    });
  }
  double loss = factor_.dropped.empty() ? 1 : redundancy_error() / rounding<Real>;
  const auto weigh = [&](double term, std::size_t j) {
    const double variance = magnitude(inverse[layout_.diagonal(j)]);
    loss = std::max(loss, term < pinned_loss * variance ? term / variance : pinned_loss);
  };
  for (std::size_t i = 0; i < layout_.size(); ++i) {
    const double reciprocal = magnitude(factor_.reciprocals[i] * factor_.reciprocals[i]);
    if (i < n) {
      weigh(reciprocal, i);
      continue;
    }
    loss = std::max(loss, factor_.gross[i] * reciprocal);
    const Real* entry = &inverse[layout_.pattern.begin[i]];
    for (const std::uint32_t j : layout_.border(i)) {
      const double size = magnitude(*entry++);
      weigh(factor_.gross[i] * size * size, j);
    }
  }
  return loss;
}

// Let Σ be the unknowns' block of K⁻¹. If b ~ N(0, A) and c ~ N(0, s), the unknowns x of K⁻¹·(b, c) have the
// covariance Σ, with or without penalties in A. But A has a root only with anchors W of its own, which add
// Σ·W·Wᵀ·Σ. With I + Wᵀ·Σ·W = G·Gᵀ and H = (Gᵀ + I)⁻¹·G⁻¹, x − Σ·W·H·Wᵀ·x is rid of that: expanding its
// covariance leaves Σ·W·[(I − H·G·Gᵀ)(I − H·G·Gᵀ)ᵀ − H·G·Gᵀ·Hᵀ]·Wᵀ·Σ, and I − H·G·Gᵀ = H·G.
template <class Real>
void BorderedSolver<Real>::prepare_draws() {
  double boost = boost_;
  const bool rooted = factorise_with_penalties(root_, false, boost);
  const std::size_t count = rooted ? root_.anchors.size() : 0;
  shrinkage_.resize(count * count);
  anchored_.resize(count);
  const Block<Real> g{shrinkage_.data(), count};
  for (std::size_t a = 0; a < count; ++a) {
    vector_.assign(layout_.size(), Real(0));
    vector_[root_.anchors[a].unknown] = root_.anchors[a].root;
    solve(vector_);
    for (std::size_t b = a; b < count; ++b) {
      g(b, a) = Real(a == b ? 1 : 0) + root_.anchors[b].root * vector_[root_.anchors[b].unknown];
    }
    poller_.count(2 * layout_.factor_size);
  }
  if (!rooted || factorise_small(g, count, 0) < count) {
    throw std::runtime_error(
        "cannot draw: the precision is too far from positive definite off its constraints");
  }
  can_draw_ = true;
}

template <class Real>
void BorderedSolver<Real>::draw(const std::function<double()>& normal, std::span<double> x) {
  if (!can_draw_) prepare_draws();
  const std::size_t n = layout_.unknowns;
  vector_.assign(layout_.size(), Real(0));
  for (std::size_t j = 0; j < n; ++j) vector_[j] = normal();
  root_.multiply(vector_);
  for (std::size_t i = n + layout_.short_borders; i < layout_.size(); ++i) {
    vector_[i] = std::sqrt(scales_.scales[i]) * normal();
  }
  if (const std::size_t count = root_.anchors.size(); count > 0) {
    changed_.assign(vector_.begin(), vector_.end());
    solve(changed_);
    const std::vector<Anchor<Real>>& anchors = root_.anchors;
    const Block<Real> g{shrinkage_.data(), count};
    for (std::size_t a = 0; a < count; ++a) anchored_[a] = anchors[a].root * changed_[anchors[a].unknown];
    substitute_forward(g, count, anchored_.data());
    for (std::size_t a = count; a-- > 0;) {
      for (std::size_t b = a + 1; b < count; ++b) anchored_[a] -= g(b, a) * anchored_[b];
      anchored_[a] = anchored_[a] / (g(a, a) + 1);
      vector_[anchors[a].unknown] -= anchors[a].root * anchored_[a];
    }
  }
  solve(vector_);
  for (std::size_t j = 0; j < n; ++j) x[j] = static_cast<double>(vector_[j]);
}

template class BorderedSolver<double>;
template class BorderedSolver<DoubleDouble>;

}  // namespace cavity::detail
