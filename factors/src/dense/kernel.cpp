#include "dense/kernel.hpp"

#include <fmt/format.h>

#include <utility>

#include "cavity/core/detail/require.hpp"

namespace cavity::detail {

void require_squares(std::string_view where, double count, std::size_t order) {
  const auto side = static_cast<double>(order);
  if (order > 256)
    require_memory(where, fmt::format("the matrices over its {} variables", order), 8 * count * side * side);
}

Kernel::Kernel(const Shape& shape)
    : shape_(shape),
      inputs_(shape.slots),
      old_inputs_(shape.slots),
      order_(shape.slots),
      algorithm_(choose(shape, Need::start)),
      cache_(shape.slots) {}

inline Solver& Kernel::solver(Algorithm algorithm) {
  std::unique_ptr<Solver>& place = algorithm == Algorithm::tracker ? solvers_.tracker : solvers_.ordered;
  if (!place) build(algorithm, place);
  return *place;
}

[[gnu::cold]] void Kernel::build(Algorithm algorithm, std::unique_ptr<Solver>& place) {
  place = make_solver(algorithm, is_extended_);
  place->forget();
}

/// If there is no memory for the next solver, the algorithm stays what it was.
inline void Kernel::serve(Need need) {
  const Algorithm next = choose(shape_, need, algorithm_);
  if (next == algorithm_) return;
  if (algorithm_ == Algorithm::wide || algorithm_ == Algorithm::covariance_tree) solvers_.ordered.reset();
  solver(next);
  algorithm_ = next;
}

void Kernel::restart(bool extended) {
  if (std::exchange(is_extended_, extended) != extended) std::swap(solvers_, others_);
  extended_at_ = version_;
  has_swept_ = false;
  if (solvers_.ordered) solvers_.ordered->forget();
  if (solvers_.tracker) solvers_.tracker->forget();
}

/// The rule of precision. A question that double cannot answer accurately is put again in extended
/// arithmetic, whose answer stands. That stays in use until its solver is due to start afresh, or all the
/// inputs are replaced; then double has another chance.
template <class Question>
Reply Kernel::ask(std::size_t slot, const Question& question, Verdict enough) {
  if (is_extended_ && solver(algorithm_).is_due(slot, has_swept_)) restart(false);
  for (;;) {
    const Reply reply = question(solver(algorithm_));
    if (reply.verdict <= enough || (is_extended_ && reply.verdict != Verdict::declined)) return reply;
    recover(reply.verdict);
  }
}

[[gnu::cold]] void Kernel::recover(Verdict verdict) {
  if (verdict == Verdict::declined) {
    serve(Need::another);
    solver(algorithm_).begin_sweep(false);
  } else {
    refresh(true);
    restart(true);
  }
}

void Kernel::assign(std::span<const Gaussian> inputs) {
  std::ranges::copy(inputs, inputs_.begin());
  ++version_;
  normalises_.reset();
  restart(false);
}

void Kernel::reset(std::span<const Gaussian> inputs) {
  refresh(false);
  assign(inputs);
  solver(algorithm_);
}

void Kernel::plan(std::span<const std::uint32_t> order, bool previews) {
  const bool reordered = order_.set(order);
  if (solvers_.ordered) solvers_.ordered->begin_sweep(reordered);
  if (solvers_.tracker) solvers_.tracker->begin_sweep(reordered);
  has_swept_ = version_ - extended_at_ >= inputs_.size();
  previews_ = previews;
  // With no order announced, a tracker that is in use stays so.
  serve(previews || (order.empty() && is_tracking_) ? Need::any_order : Need::in_order);
}

void Kernel::receive(std::size_t slot, const Gaussian& input) {
  if (input == inputs_[slot]) return;
  // A change costs the tracker O(N²), so it follows only while it is wanted.
  is_tracking_ = previews_ || algorithm_ == Algorithm::tracker;
  if (solvers_.tracker) is_tracking_ ? solvers_.tracker->change(slot, input) : solvers_.tracker->forget();
  if (solvers_.ordered) solvers_.ordered->change(slot, input);
  inputs_[slot] = input;
  ++version_;
  normalises_.reset();
}

Reply Kernel::message(std::size_t slot, Gaussian& out) {
  Cached& cached = cache_[slot];
  if (cached.version != version_) {
    const Reply reply = ask(slot, [&](Solver& chosen) { return chosen.message(slot, cached.message); });
    normalises_ = reply.normalises;
    if (reply.outcome != Outcome::sent) return {.outcome = reply.outcome, .normalises = reply.normalises};
    // A tracker may yet find, at another slot, that the belief is singular and this message was rounding.
    if (algorithm_ != Algorithm::tracker) cached.version = version_;
  }
  out = cached.message;
  return {.normalises = *normalises_};
}

bool Kernel::normalises(Verdict enough) {
  // A prior normalises by itself, and the other forms may leave a direction to the inputs.
  const auto is_safe = [&](const Gaussian& input) {
    return shape_.form == Shape::Form::covariance ? !input.is_negative() : input.is_proper();
  };
  if (std::ranges::all_of(inputs_, is_safe)) return true;
  const std::size_t first = order_.slots().front();
  return ask(first, [&](Solver& chosen) { return chosen.probe(first); }, enough).normalises;
}

bool Kernel::receive_all(std::span<const Gaussian> inputs) {
  if (std::ranges::equal(inputs, inputs_)) return true;
  const std::optional<bool> normalised = normalises_;
  // Where double has served so far, its word that the step is too long spares a slow confirmation.
  const Verdict enough = is_extended_ ? Verdict::accurate : Verdict::broke_down;
  old_inputs_ = inputs_;
  assign(inputs);
  if (normalised == false || normalises(enough)) return true;
  assign(old_inputs_);
  if (normalised == true || normalises(Verdict::accurate)) {
    normalises_ = true;
    return false;
  }
  assign(inputs);
  return true;
}

Outcome Kernel::preview(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) {
  previews_ = true;
  serve(Need::any_order);
  return ask(slot, [&](Solver& chosen) { return chosen.preview(slot, input, messages); }).outcome;
}

std::optional<double> Kernel::integrate(std::span<double> point) {
  const bool was_tracker = algorithm_ == Algorithm::tracker;
  serve(Need::in_order);
  double log_integral = 0;
  const Reply reply = ask(0, [&](Solver& chosen) { return chosen.integrate(point, log_integral); });
  if (was_tracker) algorithm_ = Algorithm::tracker;
  return reply.normalises ? std::optional(log_integral) : std::nullopt;
}

std::optional<JointBelief> Kernel::joint() {
  serve(Need::any_order);
  JointBelief belief;
  if (!ask(0, [&](Solver& chosen) { return chosen.joint(belief); }).normalises) return std::nullopt;
  return belief;
}

}  // namespace cavity::detail
