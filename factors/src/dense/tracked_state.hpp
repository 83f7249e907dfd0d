#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "cavity/core/error.hpp"
#include "cavity/core/factor_state.hpp"
#include "cavity/linalg/double_double.hpp"
#include "dense/tracker.hpp"

namespace cavity::detail {

/// The state of a dense factor that follows its covariance. Form<Real> does the algebra. It works in double,
/// and in extended arithmetic while double loses too many digits.
template <class Factor, template <class> class Form>
class TrackedState final : public FactorState {
 public:
  TrackedState(const Factor& factor, std::size_t slots)
      : factor_(factor), inputs_(slots), scratch_(slots), plain_(factor) {}

  void reset(const Messages& cavities) override {
    for (std::size_t j = 0; j < inputs_.size(); ++j) inputs_[j] = cavities.get<Gaussian>(j);
    standing_ = Standing::stale;
  }

  void reset(std::span<const Gaussian> inputs) {
    std::ranges::copy(inputs, inputs_.begin());
    standing_ = Standing::stale;
  }

  void plan(std::span<const std::uint32_t> /*order*/, bool /*previews*/) override {
    if (standing_ == Standing::improper) standing_ = Standing::stale;
  }

  void receive(std::size_t slot, Parameters cavity) override {
    const auto input = load<Gaussian>(cavity);
    if (input == inputs_[slot]) return;
    inputs_[slot] = input;
    is_fresh_ = false;
    if (standing_ == Standing::loaded) {
      if (!with_form([&](auto& form) { return form.change(slot, input); })) standing_ = Standing::stale;
    } else if (inputs_.size() < blas_from) {
      // A large belief that does not normalise is tried again only in the next sweep.
      standing_ = Standing::stale;
    }
  }

  bool receive_all(const Messages& cavities) override {
    const bool guard = standing_ == Standing::loaded;
    scratch_ = inputs_;
    reset(cavities);
    if (guard && scratch_ == inputs_) standing_ = Standing::loaded;
    if (!guard || Form<double>::surely_normalises(inputs_) || is_ready(0)) return true;
    inputs_ = scratch_;
    reload({});
    return false;
  }

  Outcome send(std::size_t slot, MutableParameters out) override {
    if (!is_ready(slot)) {
      return std::ranges::any_of(inputs_, &Gaussian::is_negative) ? Outcome::improper : Outcome::waiting;
    }
    const Gaussian message = with_form([&](auto& form) { return form.message(slot); });
    if (Form<double>::has_collapsed(factor_, slot, message)) return Outcome::improper;
    store(message, out);
    return Outcome::sent;
  }

  Outcome preview(std::size_t slot, Parameters cavity, MutableParameters messages) override {
    if (!is_ready(slot)) return Outcome::waiting;
    if (!with_form([&](auto& form) { return form.preview(slot, load<Gaussian>(cavity), scratch_); })) {
      return Outcome::improper;
    }
    for (std::size_t j = 0; j < scratch_.size(); ++j) store(scratch_[j], messages.subspan(2 * j, 2));
    return Outcome::sent;
  }

  std::optional<double> log_normaliser(const Messages& beliefs) override {
    std::vector<double> centres(inputs_.size());
    for (std::size_t j = 0; j < centres.size(); ++j) centres[j] = beliefs.get<Gaussian>(j).mean();
    return reload(centres);
  }

  JointBelief joint(const Messages& cavities) {
    reset(cavities);
    if (!reload({}))
      throw ImproperMessage(fmt::format("{}: the joint belief does not normalise", Factor::name));
    return with_form([](auto& form) { return form.joint(); });
  }

 private:
  enum class Standing : std::uint8_t { stale, loaded, improper };

  template <class Use>
  auto with_form(const Use& use) -> decltype(use(std::declval<Form<double>&>())) {
    return is_extended_ ? use(*extended_) : use(plain_);
  }

  bool is_too_much(double loss) const { return !(loss * least_share(inputs_.size()) <= 1); }

  std::optional<double> reload(std::span<const double> centres, bool extend = false) {
    std::optional<double> total;
    if (!extend) total = plain_.load(factor_, inputs_, centres);
    is_extended_ = extend || is_too_much(plain_.loss());
    if (is_extended_) {
      if (!extended_) extended_ = std::make_unique<Form<DoubleDouble>>(factor_);
      total = extended_->load(factor_, inputs_, centres);
    }
    standing_ = total ? Standing::loaded : Standing::improper;
    is_fresh_ = true;
    return total;
  }

  bool is_ready(std::size_t slot) {
    const auto is_worn = [&](auto& form) { return form.is_worn(slot); };
    const auto is_blurred = [&] {
      return standing_ == Standing::loaded && !is_extended_ && is_too_much(plain_.loss(slot));
    };
    if (standing_ == Standing::stale || (standing_ == Standing::loaded && with_form(is_worn))) reload({});
    if (!is_fresh_ && is_blurred()) reload({});
    if (is_blurred()) reload({}, true);
    return standing_ == Standing::loaded;
  }

  const Factor& factor_;
  std::vector<Gaussian> inputs_;
  std::vector<Gaussian> scratch_;
  Form<double> plain_;
  std::unique_ptr<Form<DoubleDouble>> extended_;
  bool is_extended_ = false;
  bool is_fresh_ = false;  ///< Nothing has changed since the last load.
  Standing standing_ = Standing::stale;
};

}  // namespace cavity::detail
