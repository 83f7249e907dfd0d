#include "dense/wide/wide_form.hpp"

#include <algorithm>
#include <numeric>

#include "cavity/core/detail/require.hpp"

namespace cavity::detail {
namespace {

/// An unknown that would raise the noise by more than this factor would cost it as many digits.
constexpr double most_rise = 1e4;
constexpr double least_pivot_share = 1e-8;
constexpr std::size_t least_block = 32;
constexpr std::size_t most_passes_in_a_sweep = 4;

/// The level of the noise costs O(N) to find, so for every block it would make a sweep quadratic.
constexpr std::size_t levels_in_a_sweep = 16;

}  // namespace

WideForm::WideForm(const Matrix& matrix, const Vector& observations, std::span<const Gaussian> inputs,
                   const Order& order)
    : matrix_(matrix),
      observations_(observations),
      inputs_(inputs),
      slots_(order.slots()),
      positions_(order.positions()),
      rows_(matrix.rows()),
      block_size_(std::max(rows_, least_block)),
      blocks_((matrix.cols() + block_size_ - 1) / block_size_),
      sum_size_(rows_ * (rows_ + 3) / 2),
      is_stale_(2 * blocks_, true) {
  require_memory(GaussianLikelihood::name, "its partial sums",
                 8 * static_cast<double>(2 * blocks_ * sum_size_ + matrix.size()));
  sums_.resize(2 * blocks_ * sum_size_);
  for (const auto column : matrix.colwise()) squared_norms_.push_back(column.squaredNorm());
}

std::span<const std::uint32_t> WideForm::block_slots(std::size_t index) const {
  return slots_.subspan(index * block_size_, std::min(block_size_, slots_.size() - index * block_size_));
}

void WideForm::drop_sums() {
  is_stale_.assign(is_stale_.size(), true);
  limit_uses_ = 0;
  small_.reset();
}

void WideForm::begin_sweep(bool reordered) {
  entries_ = 0;
  if (reordered) drop_sums();
}

void WideForm::change(std::size_t slot, const Gaussian& input) {
  const std::size_t index = positions_[slot] / block_size_;
  for (std::size_t k = blocks_ + index; k > 0; k /= 2) is_stale_[k] = true;
  if (index != present_) small_.reset();
  if (small_) small_->receive(positions_[slot] % block_size_, input);
}

/// The limit on τ·‖a‖². The M largest terms may each have a direction to themselves. The rest set the level
/// of the noise.
double WideForm::diffuse_above() {
  scratch_.clear();
  for (std::size_t slot = 0; slot < inputs_.size(); ++slot) {
    if (inputs_[slot].is_proper()) scratch_.push_back(squared_norms_[slot] / inputs_[slot].precision);
  }
  const auto rest = scratch_.begin() + static_cast<std::ptrdiff_t>(std::min(rows_, scratch_.size()));
  std::ranges::nth_element(scratch_, rest, std::greater());
  return most_rise * (1 + std::accumulate(rest, scratch_.end(), 0.0) / static_cast<double>(rows_));
}

void WideForm::add_up(std::size_t index) {
  if (!is_stale_[index]) return;
  is_stale_[index] = false;
  if (index < blocks_) {
    add_up(2 * index);
    add_up(2 * index + 1);
    node(index) = node(2 * index) + node(2 * index + 1);
    return;
  }
  const auto rows = static_cast<Eigen::Index>(rows_);
  scratch_.assign(rows_ * (rows_ + block_size_), 0.0);
  const Block<double> square{scratch_.data(), rows_};
  Sum sum = node(index);
  sum.tail(rows).setZero();
  std::size_t count = 0;
  for (const std::uint32_t slot : block_slots(index - blocks_)) {
    const Gaussian& input = inputs_[slot];
    if (!(squared_norms_[slot] < limit_ * input.precision)) {
      diffuse_.insert(slot);
      continue;
    }
    diffuse_.erase(slot);
    sum.tail(rows) += input.mean() * matrix_.col(slot);
    Sum(&square(0, rows_ + count++), rows) = std::sqrt(input.variance()) * matrix_.col(slot);
  }
  if (count > 0) blas::add_square(square, 1, square.at(0, rows_), blas::Transpose::no, rows_, count);
  double* packed = sum.data();
  for (std::size_t j = 0; j < rows_; ++j) packed = std::copy_n(&square(j, j), rows_ - j, packed);
}

/// Node 0 is free to hold the sum over all the other blocks.
bool WideForm::factor_noise(std::size_t index) {
  if (limit_uses_-- == 0) {
    limit_ = diffuse_above();
    limit_uses_ = blocks_ / levels_in_a_sweep;
  }
  node(0).setZero();
  for (std::size_t k = blocks_ + index; k > 1; k /= 2) {
    add_up(k ^ 1);
    node(0) += node(k ^ 1);
  }
  const auto rows = static_cast<Eigen::Index>(rows_);
  noise_root_.resize(rows, rows);
  const double* packed = node(0).data();
  for (Eigen::Index j = 0; j < rows; packed += rows - j, ++j)
    std::copy_n(packed, rows - j, &noise_root_(j, j));
  noise_root_.diagonal().array() += 1;
  const Vector thresholds = least_pivot_share * noise_root_.diagonal();
  return eliminate<double>({noise_root_.data(), rows_}, rows_, rows_, thresholds.data()) == Pivots::definite;
}

bool WideForm::enter(std::size_t index) {
  small_.reset();
  small_design_.reset();
  if (!factor_noise(index)) {
    // Some blocks were added up when the level was higher.
    drop_sums();
    if (!factor_noise(index)) return false;
  }
  present_ = index;
  members_.assign(block_slots(index).begin(), block_slots(index).end());
  for (const std::uint32_t slot : diffuse_) {
    if (positions_[slot] / block_size_ != index) members_.push_back(slot);
  }
  if (members_.size() > 4 * block_size_) return false;

  const blas::In root{noise_root_.data(), rows_};
  Matrix columns = matrix_(Eigen::all, members_);
  blas::solve_left(root, {columns.data(), rows_}, rows_, members_.size());
  small_observations_ = observations_ - node(0).tail(matrix_.rows());
  blas::solve_left(root, {small_observations_.data(), rows_}, rows_, 1);
  std::vector<Gaussian> inputs;
  for (const std::uint32_t slot : members_) inputs.push_back(inputs_[slot]);
  small_design_ = std::make_shared<Design>(std::move(columns), 1.0);
  small_.emplace(small_design_, small_observations_, false).reset(inputs);
  return true;
}

Reply WideForm::message(std::size_t slot, Gaussian& out) {
  const std::size_t index = positions_[slot] / block_size_;
  if ((!small_ || index != present_) && (++entries_ > most_passes_in_a_sweep * blocks_ || !enter(index)))
    return {Verdict::declined};
  return small_->message(positions_[slot] % block_size_, out);
}

/// Inputs that this form cannot take count as not normalising, since a shorter step costs far less than the
/// N×N form.
Reply WideForm::probe(std::size_t /*slot*/) {
  Gaussian unused;
  return small_ || enter(0) ? small_->message(0, unused) : Reply{.normalises = false};
}

/// An unknown that was integrated out has the mean μ + τ·aᵀ·C⁻¹·residual. The joint precision's determinant
/// is the small model's, times det C, times each 1/τ.
Reply WideForm::integrate(std::span<double> point, double& log_integral) {
  if (!small_ && !enter(0)) return {Verdict::declined};
  Vector small_mean(members_.size());
  const std::optional<double> small_part = small_->integrate({small_mean.data(), members_.size()});
  if (!small_part) return {.normalises = false};
  Vector pull = small_observations_ - small_design_->whitened() * small_mean;
  for (Eigen::Index k = pull.size(); k-- > 0;) {
    pull[k] = (pull[k] - noise_root_.col(k).tail(pull.size() - k - 1).dot(pull.tail(pull.size() - k - 1))) /
              noise_root_(k, k);
  }
  log_integral = *small_part - noise_root_.diagonal().array().log().sum();
  for (std::uint32_t slot = 0; slot < inputs_.size(); ++slot) {
    if (diffuse_.contains(slot) || positions_[slot] / block_size_ == present_) continue;
    point[slot] = (inputs_[slot].precision_mean + matrix_.col(slot).dot(pull)) / inputs_[slot].precision;
    log_integral -= 0.5 * std::log(inputs_[slot].precision);
  }
  for (Eigen::Index k = 0; k < small_mean.size(); ++k) point[members_[k]] = small_mean[k];
  return {};
}

}  // namespace cavity::detail
