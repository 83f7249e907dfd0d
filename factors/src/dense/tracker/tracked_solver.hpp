#pragma once

#include <optional>

#include "dense/solver.hpp"
#include "dense/tracker/tracker.hpp"

namespace cavity::detail {

/// A solver on a Tracker. It decides when to factorise afresh, and whether too many digits are lost. A
/// derived class says how its factor starts the tracker.
template <class Real>
class TrackedSolver : public Solver {
 public:
  void forget() final { state_ = State::stale; }

  void begin_sweep(bool /*reordered*/) final {
    if (state_ == State::failed) state_ = State::stale;
  }

  void change(std::size_t slot, const Gaussian& input) final {
    is_fresh_ = false;
    if (state_ == State::current ? !update(slot, input) : retries_at_once_) state_ = State::stale;
  }

  Reply message(std::size_t slot, Gaussian& out) override {
    Reply reply = prepare(slot);
    if (reply.normalises) {
      out = outgoing(slot);
    } else if (std::ranges::any_of(inputs_, &Gaussian::is_negative)) {
      reply.outcome = Outcome::improper;
    }
    return reply;
  }

  Reply preview(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) final {
    Reply reply = prepare(slot);
    if (reply.verdict == Verdict::accurate && reply.normalises && !foresee(slot, input, messages))
      reply.outcome = Outcome::improper;
    return reply;
  }

  Reply integrate(std::span<double> point, double& log_integral) final {
    log_integral = restart(point);
    return report();
  }

  Reply joint(JointBelief& out) final {
    restart({});
    if (state_ == State::current) out = tracker_.joint();
    return report();
  }

  bool is_due(std::size_t slot, bool /*swept*/) const override { return needs_restart(slot); }

 protected:
  struct Start {
    std::optional<double> log_integral;  ///< Nothing if the belief does not normalise.
    double loss = 1;                     ///< By how much rounding was magnified.
  };

  /// A belief that does not normalise is factorised again after each change if `retries_at_once`, and
  /// otherwise in the next sweep.
  TrackedSolver(std::size_t variables, std::span<const Gaussian> inputs, bool retries_at_once)
      : inputs_(inputs), tracker_(variables), retries_at_once_(retries_at_once) {}

  /// Brings the tracker up to date for this slot. A loss that updates have caused is first met by a restart.
  Reply prepare(std::size_t slot) {
    if (needs_restart(slot)) restart({});
    Reply reply = report();
    if (!has_blas<Real> || !reply.normalises || reply.verdict != Verdict::accurate || is_bearable(loss(slot)))
      return reply;
    if (!is_fresh_) {
      state_ = State::stale;
      return prepare(slot);
    }
    reply.verdict = Verdict::imprecise;
    return reply;
  }

  bool is_bearable(double magnified) const { return magnified * least_share<double>(inputs_.size()) <= 1; }

  std::span<const Gaussian> inputs_;
  Tracker<Real> tracker_;

 private:
  enum class State : std::uint8_t { stale, current, failed };

  /// Starts the tracker from the inputs. The integral, as Solver gives it, is wanted only if there is a
  /// point.
  virtual Start factorise(std::span<double> point) = 0;

  /// These serve a factor whose slots are the tracker's variables.
  virtual bool update(std::size_t slot, const Gaussian& input) { return tracker_.change(slot, input); }
  virtual Gaussian outgoing(std::size_t slot) { return tracker_.message(slot); }
  virtual bool foresee(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages) {
    return tracker_.preview(slot, input, messages);
  }
  virtual bool has_drifted(std::size_t slot) const { return tracker_.has_drifted(slot); }

  /// By how much this slot's message magnifies the tracker's rounding.
  virtual double loss(std::size_t /*slot*/) { return 1; }

  bool needs_restart(std::size_t slot) const {
    return state_ == State::stale || (state_ == State::current && has_drifted(slot));
  }

  double restart(std::span<double> point) {
    const Start start = factorise(point);
    state_ = start.log_integral ? State::current : State::failed;
    verdict_ = !has_blas<Real> || is_bearable(start.loss) ? Verdict::accurate : Verdict::imprecise;
    is_fresh_ = true;
    return start.log_integral.value_or(0);
  }

  Reply report() const {
    return {verdict_, state_ == State::current ? Outcome::sent : Outcome::waiting, state_ == State::current};
  }

  bool retries_at_once_;
  State state_ = State::stale;
  Verdict verdict_ = Verdict::accurate;  ///< On the last factorisation.
  bool is_fresh_ = false;                ///< Nothing has changed since then.
};

}  // namespace cavity::detail
