#include "dense/functional_form.hpp"

#include "cavity/linalg/double_double.hpp"
#include "dense/load_tracker.hpp"
#include "scalar/pieces.hpp"

namespace cavity::detail {
namespace {

constexpr std::size_t rows_per_product = 256;
constexpr std::size_t sweeps_of_wear = 10;

}  // namespace

template <class Real>
FunctionalForm<Real>::FunctionalForm(const LinearPredictor& factor)
    : rows_(&factor.transposed()),
      size_(rows_->rows()),
      applied_(size_ + rows_->cols()),
      tracker_(std::span(applied_).first(size_)),
      gram_(size_ * size_),
      linear_(size_),
      axis_(size_),
      image_(size_) {}

template <class Real>
Real FunctionalForm<Real>::combine(std::size_t slot, const Real* values) const {
  const double* a = weights(slot);
  Real sum = 0;
  for (std::size_t j = 0; j < size_; ++j) sum += values[j] * a[j];
  return sum;
}

/// gram = Σ precision·a·aᵀ and linear = Σ precision_mean·a, over the inputs on z.
template <class Real>
void FunctionalForm<Real>::build_quadratic() {
  std::ranges::fill(gram_, Real(0));
  std::ranges::fill(linear_, Real(0));
  const Block<Real> gram{gram_.data(), size_};
  const bool blocked = has_blas<Real> && size_ >= blas_from;
  for (std::size_t slot = size_; slot < applied_.size(); ++slot) {
    const double* a = weights(slot);
    for (std::size_t j = 0; j < size_; ++j) linear_[j] += Real(a[j]) * applied_[slot].precision_mean;
    for (std::size_t j = 0; !blocked && j < size_; ++j) {
      const Real scaled = Real(a[j]) * applied_[slot].precision;
      for (std::size_t i = j; i < size_; ++i) gram(i, j) += scaled * a[i];
    }
  }
  if constexpr (has_blas<Real>) {
    const auto add_rows = [&](double sign) {
      scratch_.resize(size_ * rows_per_product);
      std::size_t held = 0;
      for (std::size_t slot = size_; slot < applied_.size(); ++slot) {
        if (sign * applied_[slot].precision > 0) {
          const double root = std::sqrt(sign * applied_[slot].precision);
          std::transform(weights(slot), weights(slot) + size_, &scratch_[size_ * held++],
                         [root](double a) { return root * a; });
        }
        if (held == rows_per_product || (held > 0 && slot + 1 == applied_.size())) {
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
std::optional<double> FunctionalForm<Real>::load(const LinearPredictor& factor,
                                                 std::span<const Gaussian> inputs,
                                                 std::span<const double> centres) {
  rows_ = &factor.transposed();
  std::ranges::copy(inputs, applied_.begin());
  changes_ = 0;
  seen_slot_ = none;
  followed_.clear();
  build_quadratic();
  const Quadratic<Real> quadratic{{gram_.data(), size_},
                                  linear_.data(),
                                  std::span(applied_).first(size_),
                                  has_blas<Real> ? least_share(applied_.size()) : extended_least_share};
  const Factored factored = load_tracker(quadratic, tracker_, scratch_);
  // Without a negative input the matrix cannot be indefinite, so a failure may be rounding.
  const bool unsure =
      factored.pivots == Pivots::weak ||
      (factored.pivots == Pivots::indefinite && std::ranges::none_of(inputs, &Gaussian::is_negative));
  loss_ = unsure ? infinity : 1;
  if (factored.pivots != Pivots::definite) return std::nullopt;

  double total = 0.5 * (static_cast<double>(size_) * std::log(two_pi) - factored.log_determinant);
  const Real* mean = tracker_.contents().mean.data();
  for (std::size_t slot = 0; slot < centres.size(); ++slot) {
    total += inputs[slot].log_ratio(static_cast<double>(slot < size_ ? mean[slot] : combine(slot, mean)),
                                    centres[slot]);
  }
  return total;
}

template <class Real>
auto FunctionalForm<Real>::look_at(std::size_t slot) -> const Moments& {
  if (std::exchange(seen_slot_, slot) == slot) return seen_;
  if (slot < size_) {
    axis_[slot] = 1;
    tracker_.image(axis_.data(), image_.data());
    axis_[slot] = 0;
    seen_ = {tracker_.contents().mean[slot], image_[slot]};
  } else {
    tracker_.image(weights(slot), image_.data());
    seen_ = {combine(slot, tracker_.contents().mean.data()), combine(slot, image_.data())};
  }
  return seen_;
}

/// The variance is a sum of terms as large as `spread`, and the input is then divided out of it.
template <class Real>
double FunctionalForm<Real>::loss(std::size_t slot) {
  if (slot < size_) return 1;
  double spread = 0;
  for (std::size_t j = 0; j < size_; ++j)
    spread += weights(slot)[j] * weights(slot)[j] * tracker_.peak_variance(j);
  const auto variance = static_cast<double>(look_at(slot).variance);
  const double share = std::min(1.0, std::abs(1 - applied_[slot].precision * variance));
  return variance > 0 ? spread / (variance * share) : infinity;
}

template <class Real>
bool FunctionalForm<Real>::is_worn(std::size_t slot) const {
  return changes_ >= sweeps_of_wear * applied_.size() || (slot < size_ && tracker_.is_worn(slot));
}

template <class Real>
Gaussian FunctionalForm<Real>::outgoing(std::size_t slot, const Moments& belief) const {
  const Gaussian& input = applied_[slot];
  const Real precision = Real(1) / belief.variance - input.precision;
  const Real precision_mean = belief.mean / belief.variance - input.precision_mean;
  // Nothing but its own input holds this z.
  const auto is_rounding = [](Real value, double beside) {
    return std::abs(static_cast<double>(value)) <= 1e4 * extended_least_share * std::abs(beside);
  };
  if (!is_rounding(precision, input.precision))
    return {static_cast<double>(precision), static_cast<double>(precision_mean)};
  const double scale = std::abs(input.precision_mean) + std::sqrt(std::abs(input.precision));
  return {0, is_rounding(precision_mean, scale) ? 0 : static_cast<double>(precision_mean)};
}

template <class Real>
Gaussian FunctionalForm<Real>::message(std::size_t slot) {
  return slot < size_ ? tracker_.message(slot) : outgoing(slot, look_at(slot));
}

template <class Real>
auto FunctionalForm<Real>::gains(std::size_t slot, const Gaussian& input) -> std::optional<Gains> {
  const Moments& belief = look_at(slot);
  const Real precision_change = Real(input.precision) - applied_[slot].precision;
  const Real ratio = Real(1) + precision_change * belief.variance;
  if (!(static_cast<double>(ratio) > 0)) return std::nullopt;
  const Real slope_change =
      Real(input.precision_mean) - applied_[slot].precision_mean - precision_change * belief.mean;
  return Gains{-precision_change / ratio, slope_change / ratio};
}

/// A followed belief after a change to the slot last looked at.
template <class Real>
auto FunctionalForm<Real>::moved(std::size_t slot, const Gains& by) const -> Moments {
  const Real covariance = combine(slot, image_.data());
  const Moments& before = followed_[slot - size_];
  return {before.mean + by.mean * covariance, before.variance + by.variance * covariance * covariance};
}

template <class Real>
bool FunctionalForm<Real>::change(std::size_t slot, const Gaussian& input) {
  if (slot >= size_ || !followed_.empty()) {
    const std::optional<Gains> by = gains(slot, input);
    if (!by) return false;
    for (std::size_t k = 0; k < followed_.size(); ++k) followed_[k] = moved(size_ + k, *by);
    if (slot >= size_) tracker_.follow(image_.data(), by->variance, by->mean);
  }
  seen_slot_ = none;
  if (slot < size_ && !tracker_.change(slot, input)) return false;
  applied_[slot] = input;
  ++changes_;
  return true;
}

template <class Real>
bool FunctionalForm<Real>::preview(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) {
  for (std::size_t z = size_ + followed_.size(); z < applied_.size(); ++z) followed_.push_back(look_at(z));
  const std::optional<Gains> by = gains(slot, input);
  if (!by) return false;
  for (std::size_t other = 0; other < applied_.size(); ++other) {
    if (other == slot) {
      messages[other] = message(slot);
    } else {
      messages[other] = other < size_ ? tracker_.message_after(other, image_[other], by->variance, by->mean)
                                      : outgoing(other, moved(other, *by));
    }
  }
  return true;
}

template class FunctionalForm<double>;
template class FunctionalForm<DoubleDouble>;

}  // namespace cavity::detail
