#pragma once

#include <fmt/format.h>

#include "cavity/core/detail/resolved.hpp"
#include "cavity/core/error.hpp"
#include "dense/kernel.hpp"

namespace cavity::detail {

/// A kernel as the engine sees it.
///
/// The kernel may hold the factor raised to a power, which is how a likelihood gets unit noise. The whole
/// belief then has that power, so cavities are raised to it on the way in, and messages to its inverse on the
/// way out.
class DenseState : public FactorState {
 public:
  explicit DenseState(std::unique_ptr<Kernel> kernel)
      : kernel_(std::move(kernel)), scratch_(kernel_->inputs().size()) {}

  void reset(const Messages& cavities) override { kernel_->reset(raised(cavities)); }
  void plan(std::span<const std::uint32_t> order, bool previews) override { kernel_->plan(order, previews); }
  void receive(std::size_t slot, Parameters cavity) override {
    kernel_->receive(slot, load<Gaussian>(cavity).power(power_));
  }
  bool receive_all(const Messages& cavities) override { return kernel_->receive_all(raised(cavities)); }

  Outcome send(std::size_t slot, MutableParameters out) override {
    Gaussian message;
    const Outcome outcome = kernel_->message(slot, message).outcome;
    if (outcome == Outcome::sent) store(message.power(1 / power_), out);
    return outcome;
  }

  Outcome preview(std::size_t slot, Parameters cavity, MutableParameters messages) override {
    const Outcome outcome = kernel_->preview(slot, load<Gaussian>(cavity).power(power_), scratch_);
    if (outcome != Outcome::sent) return outcome;
    const double inverse = 1 / power_;
    for (std::size_t j = 0; j < scratch_.size(); ++j)
      store(scratch_[j].power(inverse), messages.subspan(2 * j, 2));
    return outcome;
  }

  /// Moves the place where each cavity is one from the kernel's point to its belief's mean.
  std::optional<double> log_normaliser(const Messages& beliefs) override {
    point_.resize(std::ssize(scratch_));
    std::optional<double> total = kernel_->integrate({point_.data(), scratch_.size()});
    for (Eigen::Index j = 0; total && j < point_.size(); ++j)
      *total += resolved_log_ratio(cavity(j), point_[j], beliefs.get<Gaussian>(j).mean());
    return total;
  }

  /// For a new state. `name` is the factor's.
  JointBelief joint(std::string_view name, const Messages& cavities) {
    kernel_->plan({}, true);
    reset(cavities);
    std::optional<JointBelief> belief = kernel_->joint();
    if (!belief) throw ImproperMessage(fmt::format("{}: the joint belief does not normalise", name));
    belief->covariance *= power_;
    return *std::move(belief);
  }

 protected:
  Gaussian cavity(std::size_t slot) const { return kernel_->inputs()[slot].power(1 / power_); }

  std::unique_ptr<Kernel> kernel_;
  double power_ = 1;
  Vector point_;  ///< Of the last integral.

 private:
  std::span<const Gaussian> raised(const Messages& cavities) {
    for (std::size_t j = 0; j < scratch_.size(); ++j) scratch_[j] = cavities.get<Gaussian>(j).power(power_);
    return scratch_;
  }

  std::vector<Gaussian> scratch_;
};

}  // namespace cavity::detail
