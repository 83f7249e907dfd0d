#include "dense/tracker/tracker.hpp"

#include <array>
#include <utility>

namespace cavity::detail {
namespace {

constexpr std::size_t most_deferred = 64;

/// A variance that others' updates have cut by this much has lost as many digits.
constexpr double most_shrinkage = 1e5;

}  // namespace

template <class Real>
Tracker<Real>::Tracker(std::size_t size)
    : size_(size),
      capacity_(has_blas<Real> && size_ >= blas_from ? std::min(most_deferred, size_ / 4) : 1),
      storage_(((size_ + 1) | 1) * (size_ + 1)),
      covariance_{storage_.data(), (size_ + 1) | 1},
      input_precision_(size_),
      mean_(size_),
      variance_(size_),
      share_(size_),
      slope_(size_),
      peak_variance_(size_),
      regression_(size_),
      deferred_(size_ * capacity_) {}

template <class Real>
void Tracker<Real>::start(const Vector& mean, const Matrix& covariance) {
  for (Eigen::Index j = 0; j < mean.size(); ++j) {
    for (Eigen::Index i = j; i < mean.size(); ++i) covariance_(i, j) = covariance(i, j);
    mean_[j] = mean[j];
    input_precision_[j] = 0;
    share_[j] = 1;
    slope_[j] = 0;
  }
  settle();
}

/// Extended arithmetic defers nothing, so its stored covariance is the whole.
template <class Real>
void Tracker<Real>::take_over(const Tracker<DoubleDouble>& finer) {
  for (std::size_t j = 0; j < size_; ++j) {
    for (std::size_t i = j + 1; i < size_; ++i)
      covariance_(i, j) = static_cast<Real>(finer.covariance_(i, j));
    covariance_(j, j) = static_cast<Real>(finer.variance_[j]);
    mean_[j] = static_cast<Real>(finer.mean_[j]);
    share_[j] = static_cast<Real>(finer.share_[j]);
    slope_[j] = static_cast<Real>(finer.slope_[j]);
  }
  input_precision_ = finer.input_precision_;
  settle();
}

template <class Real>
auto Tracker<Real>::start(const Quadratic<Real>& quadratic) -> Factored {
  const std::size_t n = size_;
  std::vector<double>& thresholds = peak_variance_;  // Free until settle().
  for (std::size_t j = 0; j < n; ++j) {
    input_precision_[j] = quadratic.inputs[j].precision;
    std::copy_n(&quadratic.gram(j, j), n - j, &covariance_(j, j));
    covariance_(j, j) += input_precision_[j];
    covariance_(n, j) = quadratic.linear[j] + quadratic.inputs[j].precision_mean;
    thresholds[j] = quadratic.threshold(j);
  }
  covariance_(n, n) = 0;
  Factored factored{eliminate(covariance_, n + 1, n, thresholds.data())};
  if (factored.pivots != Pivots::definite) return factored;
  for (std::size_t j = 0; j < n; ++j)
    factored.log_determinant += 2 * std::log(static_cast<double>(covariance_(j, j)));
  substitute_back<Real>(covariance_, n, n, mean_.data());
  invert_from_cholesky(covariance_, n);

  // Since (gram + Ξ)·Σ = I and (gram + Ξ)·μ = linear + ν, the shares are also the diagonal of gram·Σ, and the
  // slopes are linear − gram·μ. Those forms are for inputs that dominate, where the definitions cancel.
  std::ranges::fill(share_, Real(0));
  for (std::size_t j = 0; j < n; ++j) {
    Real sum = share_[j] + quadratic.gram(j, j) * covariance_(j, j);
    for (std::size_t i = j + 1; i < n; ++i) {
      const Real term = quadratic.gram(i, j) * covariance_(i, j);
      sum += term;
      share_[i] += term;
    }
    const Gaussian& input = quadratic.inputs[j];
    const Real input_share = covariance_(j, j) * input.precision;
    if (static_cast<double>(input_share) > 0.999 || quadratic.threshold(j) == 0) {
      share_[j] = sum;
      slope_[j] = quadratic.linear[j];
      for (std::size_t i = 0; i < n; ++i) slope_[j] -= quadratic.gram(i, j) * mean_[i];
    } else {
      share_[j] = Real(1) - input_share;
      slope_[j] = mean_[j] * input.precision - input.precision_mean;
    }
  }
  settle();
  return factored;
}

template <class Real>
void Tracker<Real>::settle() {
  for (std::size_t j = 0; j < size_; ++j) {
    variance_[j] = covariance_(j, j);
    peak_variance_[j] = static_cast<double>(variance_[j]);
  }
  added_ = subtracted_ = changes_ = 0;
  regressed_ = none;
}

template <class Real>
bool Tracker<Real>::has_drifted(std::size_t slot) const {
  return changes_ >= sweeps_between_starts * size_ ||
         !(static_cast<double>(variance_[slot]) * most_shrinkage > peak_variance_[slot]);
}

template <class Real>
double Tracker<Real>::take_loss() {
  double loss = 1;
  for (std::size_t j = 0; j < size_; ++j) {
    const auto variance = static_cast<double>(variance_[j]);
    loss =
        variance > 0 ? std::max(loss, peak_variance_[j] / variance) : std::numeric_limits<double>::infinity();
    peak_variance_[j] = variance;
  }
  changes_ = 0;
  return loss;
}

template <class Real>
JointBelief Tracker<Real>::joint() {
  if (added_ + subtracted_ > 0) flush();
  const auto n = static_cast<Eigen::Index>(size_);
  JointBelief belief{Vector(n), Matrix(n, n)};
  for (Eigen::Index j = 0; j < n; ++j) {
    belief.mean[j] = static_cast<double>(mean_[j]);
    belief.covariance(j, j) = static_cast<double>(variance_[j]);
    for (Eigen::Index i = j + 1; i < n; ++i) {
      belief.covariance(i, j) = belief.covariance(j, i) = static_cast<double>(covariance_(i, j));
    }
  }
  return belief;
}

template <class Real>
auto Tracker<Real>::step(std::size_t slot, const Gaussian& input) const -> Step {
  const Real outgoing_precision = share_[slot] / variance_[slot];
  const Real precision = outgoing_precision + input.precision;
  if (!(static_cast<double>(precision) > 0)) return {};
  const Real variance = Real(1) / precision;
  const Real old_mean = mean_[slot];
  const Real mean = (slope_[slot] + outgoing_precision * old_mean + input.precision_mean) * variance;
  const Real precision_change = Real(input.precision) - input_precision_[slot];
  return {true, variance, mean, -precision_change * variance * variance_[slot], mean - old_mean};
}

template <class Real>
void Tracker<Real>::regress_on(std::size_t slot) {
  if (regressed_ == slot) return;
  const Block<Real> covariance = covariance_;
  for (std::size_t j = 0; j < slot; ++j) regression_[j] = covariance(slot, j);
  for (std::size_t j = slot; j < size_; ++j) regression_[j] = covariance(j, slot);
  if constexpr (has_blas<Real>) {
    const Block<double> plus = deferred();
    const Block<double> minus = deferred().at(0, capacity_ - subtracted_);
    if (added_ > 0) blas::add_image(regression_.data(), 1, plus, &plus(slot, 0), size_, size_, added_);
    if (subtracted_ > 0)
      blas::add_image(regression_.data(), -1, minus, &minus(slot, 0), size_, size_, subtracted_);
  }
  const Real inverse = Real(1) / variance_[slot];
  for (Real& value : regression_) value *= inverse;
  regression_[slot] = 0;
  regressed_ = slot;
}

template <class Real>
void Tracker<Real>::flush() {
  if (capacity_ == 1) {
    subtract_outer(covariance_, deferred_.data(), size_, added_ > 0 ? -1 : 1);
  } else if constexpr (has_blas<Real>) {
    const Block<double> minus = deferred().at(0, capacity_ - subtracted_);
    if (added_ > 0) blas::add_square(covariance_, 1, deferred(), blas::Transpose::no, size_, added_);
    if (subtracted_ > 0) blas::add_square(covariance_, -1, minus, blas::Transpose::no, size_, subtracted_);
  }
  added_ = subtracted_ = 0;
}

/// The changed variable's own row is written out, since an update would cancel if its variance falls far. The
/// rank-one term is then for the other variables alone.
template <class Real>
void Tracker<Real>::write_row(std::size_t slot) {
  const Block<Real> covariance = covariance_;
  for (std::size_t j = 0; j < slot; ++j) covariance(slot, j) = regression_[j] * variance_[slot];
  for (std::size_t j = slot + 1; j < size_; ++j) covariance(j, slot) = regression_[j] * variance_[slot];
  covariance(slot, slot) = variance_[slot];
  for (std::size_t k = 0; k < capacity_; ++k) deferred()(slot, k) = 0;
}

template <class Real>
void Tracker<Real>::defer(const Real* image, Real variance_gain) {
  using std::sqrt;
  const bool adds = static_cast<double>(variance_gain) > 0;
  const Real scale = sqrt(adds ? variance_gain : -variance_gain);
  Real* term = &deferred()(0, adds ? added_++ : capacity_ - ++subtracted_);
  for (std::size_t j = 0; j < size_; ++j) term[j] = scale * image[j];
  if (added_ + subtracted_ == capacity_) flush();
}

template <class Real>
void Tracker<Real>::shift(const Real* image, Real variance_gain, Real mean_gain) {
  for (std::size_t j = 0; j < size_; ++j) {
    const Real variance_change = variance_gain * image[j] * image[j];
    const Real mean_change = mean_gain * image[j];
    variance_[j] += variance_change;
    mean_[j] += mean_change;
    share_[j] -= variance_change * input_precision_[j];
    slope_[j] += mean_change * input_precision_[j];
    peak_variance_[j] = std::max(peak_variance_[j], static_cast<double>(variance_[j]));
  }
}

template <class Real>
void Tracker<Real>::image(const double* direction, Real* out) {
  std::fill_n(out, size_, Real(0));
  if constexpr (has_blas<Real>) {
    if (capacity_ > 1) {
      blas::add_symmetric_image(out, covariance_, direction, size_);
      const auto add_terms = [&](std::size_t first, std::size_t count, double sign) {
        if (count == 0) return;
        std::array<double, most_deferred> loadings{};
        blas::add_transposed_image(loadings.data(), sign, deferred().at(0, first), direction, size_, count);
        blas::add_image(out, 1, deferred().at(0, first), loadings.data(), 1, size_, count);
      };
      add_terms(0, added_, 1);
      add_terms(capacity_ - subtracted_, subtracted_, -1);
      return;
    }
  }
  for (std::size_t j = 0; j < size_; ++j) {
    const Real* column = &covariance_(0, j);
    Real sum = column[j] * direction[j];
    for (std::size_t i = j + 1; i < size_; ++i) {
      sum += column[i] * direction[i];
      out[i] += column[i] * direction[j];
    }
    out[j] += sum;
  }
}

template <class Real>
void Tracker<Real>::follow(const Real* image, Real variance_gain, Real mean_gain) {
  shift(image, variance_gain, mean_gain);
  if (static_cast<double>(variance_gain) != 0) defer(image, variance_gain);
  regressed_ = none;
}

template <class Real>
bool Tracker<Real>::change(std::size_t slot, const Gaussian& input) {
  const Step own = step(slot, input);
  if (!own.proper) return false;
  regress_on(slot);
  shift(regression_.data(), own.variance_change, own.mean_change);
  const Real outgoing_precision = share_[slot] / variance_[slot];
  peak_variance_[slot] *= static_cast<double>(own.variance / variance_[slot]);
  variance_[slot] = own.variance;
  mean_[slot] = own.mean;
  share_[slot] = outgoing_precision * own.variance;
  slope_[slot] -= outgoing_precision * own.mean_change;
  // A variable's regression on itself does not depend on its own input, so regression_ stays valid.
  if (std::exchange(input_precision_[slot], input.precision) != input.precision) {
    write_row(slot);
    defer(regression_.data(), own.variance_change);
  }
  ++changes_;
  return true;
}

template <class Real>
bool Tracker<Real>::preview(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) {
  const Step own = step(slot, input);
  if (!own.proper) return false;
  regress_on(slot);
  for (std::size_t j = 0; j < size_; ++j) {
    messages[j] = message_after(j, regression_[j], own.variance_change, own.mean_change);
  }
  return true;
}

template class Tracker<double>;
template class Tracker<DoubleDouble>;

}  // namespace cavity::detail
