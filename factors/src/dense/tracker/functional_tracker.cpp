#include "dense/tracker/functional_tracker.hpp"

#include "scalar/pieces.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t rows_per_product = 256;

}  // namespace

template <class Real>
FunctionalTracker<Real>::FunctionalTracker(const LinearPredictor& factor, std::span<const Gaussian> inputs)
    : TrackedSolver<Real>(factor.transposed().rows(), inputs, inputs.size() < blas_from),
      factor_(factor),
      size_(factor.transposed().rows()),
      gram_(size_ * size_),
      linear_(size_),
      axis_(size_),
      image_(size_) {}

template <class Real>
Real FunctionalTracker<Real>::combine(std::size_t slot, const Real* values) const {
  const double* a = weights(slot);
  Real sum = 0;
  for (std::size_t j = 0; j < size_; ++j) sum += values[j] * a[j];
  return sum;
}

/// gram = Σ precision·a·aᵀ and linear = Σ precision_mean·a, over the inputs on z.
template <class Real>
void FunctionalTracker<Real>::build_quadratic() {
  std::ranges::fill(gram_, Real(0));
  std::ranges::fill(linear_, Real(0));
  const Block<Real> gram{gram_.data(), size_};
  const bool blocked = has_blas<Real> && size_ >= blas_from;
  for (std::size_t slot = size_; slot < inputs_.size(); ++slot) {
    const double* a = weights(slot);
    for (std::size_t j = 0; j < size_; ++j) linear_[j] += Real(a[j]) * inputs_[slot].precision_mean;
    for (std::size_t j = 0; !blocked && j < size_; ++j) {
      const Real scaled = Real(a[j]) * inputs_[slot].precision;
      for (std::size_t i = j; i < size_; ++i) gram(i, j) += scaled * a[i];
    }
  }
  if constexpr (has_blas<Real>) {
    const auto add_rows = [&](double sign) {
      scratch_.resize(size_ * rows_per_product);
      std::size_t held = 0;
      for (std::size_t slot = size_; slot < inputs_.size(); ++slot) {
        if (sign * inputs_[slot].precision > 0) {
          const double root = std::sqrt(sign * inputs_[slot].precision);
          std::transform(weights(slot), weights(slot) + size_, &scratch_[size_ * held++],
                         [root](double a) { return root * a; });
        }
        if (held == rows_per_product || (held > 0 && slot + 1 == inputs_.size())) {
          blas::add_square(gram, sign, {scratch_.data(), size_}, blas::Transpose::no, size_,
                           std::exchange(held, 0));
        }
      }
    };
    if (blocked) add_rows(1);
    if (blocked) add_rows(-1);
  }
  for (std::size_t j = 0; j < size_; ++j) {
    for (std::size_t i = j + 1; i < size_; ++i) gram(j, i) = gram(i, j);
  }
}

template <class Real>
auto FunctionalTracker<Real>::factorise(std::span<double> point) -> Start {
  rows_ = factor_.transposed().data();
  changes_ = 0;
  seen_slot_ = none;
  followed_.clear();
  build_quadratic();
  const auto [pivots, log_determinant] = tracker_.start(Quadratic<Real>{
      {gram_.data(), size_}, linear_.data(), inputs_.first(size_), least_share<Real>(inputs_.size())});
  if (pivots != Pivots::definite) {
    // Without a negative input the matrix cannot be indefinite, so a failure may be rounding.
    const bool unsure = pivots == Pivots::weak || std::ranges::none_of(inputs_, &Gaussian::is_negative);
    return {std::nullopt, unsure ? infinity : 1};
  }
  for (std::size_t slot = 0; slot < point.size(); ++slot)
    point[slot] = static_cast<double>(slot < size_ ? tracker_.mean()[slot] : combine(slot, tracker_.mean()));
  return {0.5 * (static_cast<double>(size_) * std::log(two_pi) - log_determinant)};
}

template <class Real>
auto FunctionalTracker<Real>::marginal(std::size_t slot) -> const Moments& {
  if (std::exchange(seen_slot_, slot) == slot) return seen_;
  if (slot < size_) {
    axis_[slot] = 1;
    tracker_.image(axis_.data(), image_.data());
    axis_[slot] = 0;
    seen_ = {tracker_.mean()[slot], image_[slot]};
  } else {
    tracker_.image(weights(slot), image_.data());
    seen_ = {combine(slot, tracker_.mean()), combine(slot, image_.data())};
  }
  return seen_;
}

/// The variance is a sum of terms as large as `spread`, and the input is then divided out of it.
template <class Real>
double FunctionalTracker<Real>::loss(std::size_t slot) {
  if (slot < size_) return 1;
  double spread = 0;
  for (std::size_t j = 0; j < size_; ++j)
    spread += weights(slot)[j] * weights(slot)[j] * tracker_.peak_variance(j);
  const auto variance = static_cast<double>(marginal(slot).variance);
  const double share = std::min(1.0, std::abs(1 - inputs_[slot].precision * variance));
  return variance > 0 ? spread / (variance * share) : infinity;
}

template <class Real>
bool FunctionalTracker<Real>::has_drifted(std::size_t slot) const {
  return changes_ >= sweeps_between_starts * inputs_.size() || (slot < size_ && tracker_.has_drifted(slot));
}

template <class Real>
Gaussian FunctionalTracker<Real>::without_input(std::size_t slot, const Moments& belief) const {
  const Gaussian& input = inputs_[slot];
  const auto precision = static_cast<double>(Real(1) / belief.variance - input.precision);
  const auto precision_mean = static_cast<double>(belief.mean / belief.variance - input.precision_mean);
  if (!is_rounding(precision, input.precision)) return {precision, precision_mean};
  // Nothing but its own input holds this z.
  const double scale = std::abs(input.precision_mean) + std::sqrt(std::abs(input.precision));
  return {0, is_rounding(precision_mean, scale) ? 0 : precision_mean};
}

template <class Real>
Gaussian FunctionalTracker<Real>::outgoing(std::size_t slot) {
  return slot < size_ ? tracker_.message(slot) : without_input(slot, marginal(slot));
}

template <class Real>
auto FunctionalTracker<Real>::gains(std::size_t slot, const Gaussian& input) -> std::optional<Gains> {
  const Moments& belief = marginal(slot);
  const Real precision_change = Real(input.precision) - inputs_[slot].precision;
  const Real ratio = Real(1) + precision_change * belief.variance;
  if (!(static_cast<double>(ratio) > 0)) return std::nullopt;
  const Real slope_change =
      Real(input.precision_mean) - inputs_[slot].precision_mean - precision_change * belief.mean;
  return Gains{-precision_change / ratio, slope_change / ratio};
}

/// A followed belief after a change to the slot whose marginal was last taken.
template <class Real>
auto FunctionalTracker<Real>::moved(std::size_t slot, const Gains& by) const -> Moments {
  const Real covariance = combine(slot, image_.data());
  const Moments& before = followed_[slot - size_];
  return {before.mean + by.mean * covariance, before.variance + by.variance * covariance * covariance};
}

template <class Real>
bool FunctionalTracker<Real>::update(std::size_t slot, const Gaussian& input) {
  if (slot >= size_ || !followed_.empty()) {
    const std::optional<Gains> by = gains(slot, input);
    if (!by) return false;
    for (std::size_t k = 0; k < followed_.size(); ++k) followed_[k] = moved(size_ + k, *by);
    if (slot >= size_) tracker_.follow(image_.data(), by->variance, by->mean);
  }
  seen_slot_ = none;
  if (slot < size_ && !tracker_.change(slot, input)) return false;
  ++changes_;
  return true;
}

template <class Real>
bool FunctionalTracker<Real>::foresee(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) {
  for (std::size_t z = size_ + followed_.size(); z < inputs_.size(); ++z) followed_.push_back(marginal(z));
  const std::optional<Gains> by = gains(slot, input);
  if (!by) return false;
  for (std::size_t other = 0; other < inputs_.size(); ++other) {
    if (other == slot) {
      messages[other] = outgoing(slot);
    } else {
      messages[other] = other < size_ ? tracker_.message_after(other, image_[other], by->variance, by->mean)
                                      : without_input(other, moved(other, *by));
    }
  }
  return true;
}

template class FunctionalTracker<double>;
template class FunctionalTracker<DoubleDouble>;

}  // namespace cavity::detail
