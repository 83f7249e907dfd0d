#include "dense/precision_form.hpp"

#include "cavity/linalg/double_double.hpp"
#include "dense/load_tracker.hpp"

namespace cavity::detail {

template <class Real>
void PrecisionForm<Real>::forget() {
  tree_.forget();
  loaded_ = load_failed_ = false;
}

template <class Real>
void PrecisionForm<Real>::plan(std::span<const std::uint32_t> order, bool previews) {
  tree_.set_order(order);
  // With no order announced, a tracker that is in use stays so.
  wants_tracker_ = previews || (order.empty() && loaded_);
  load_failed_ = false;
  cost_ = 0;
}

template <class Real>
void PrecisionForm<Real>::change(std::size_t slot, const Gaussian& input) {
  tree_.input_changed(slot);
  loaded_ = loaded_ && wants_tracker_ && tracker_ && tracker_->change(slot, input);
}

/// The tracker, fit to serve this slot, or null if the precision matrix is not definite.
template <class Real>
Tracker<Real>* PrecisionForm<Real>::tracker(std::size_t slot) {
  if (!tracker_) tracker_.emplace(quadratic_.inputs);
  if (!load_failed_ && (!loaded_ || tracker_->is_worn(slot))) {
    loaded_ = load_tracker(quadratic_, *tracker_, thresholds_).pivots == Pivots::definite;
    load_failed_ = !loaded_;
  }
  return loaded_ ? &*tracker_ : nullptr;
}

template <class Real>
Outgoing PrecisionForm<Real>::message(std::size_t slot, bool in_order) {
  if (wants_tracker_ && !in_order) {
    if (const Tracker<Real>* current = tracker(slot)) return {Pivots::definite, current->message(slot)};
  }
  const Outgoing outgoing = tree_.message(slot);
  const std::uint64_t cost = tree_.take_cost();
  if (!in_order) cost_ += cost;
  if (cost_ > tree_.most_cost()) {
    wants_tracker_ = true;
    load_failed_ = false;
    cost_ = 0;
  }
  return outgoing;
}

template <class Real>
Pivots PrecisionForm<Real>::preview(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) {
  wants_tracker_ = true;
  Tracker<Real>* current = tracker(slot);
  if (current == nullptr) return Pivots::weak;
  return current->preview(slot, input, messages) ? Pivots::definite : Pivots::indefinite;
}

template <class Real>
std::optional<JointBelief> PrecisionForm<Real>::joint() {
  forget();
  Tracker<Real>* current = tracker(0);
  return current != nullptr ? std::optional(current->joint()) : std::nullopt;
}

template class PrecisionForm<double>;
template class PrecisionForm<DoubleDouble>;

}  // namespace cavity::detail
