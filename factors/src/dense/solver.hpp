#pragma once

#include <cstdint>
#include <span>

#include "cavity/core/factor_state.hpp"
#include "cavity/core/gaussian.hpp"
#include "cavity/core/matrix.hpp"

namespace cavity::detail {

/// What a solver thinks of its own answer, from best to worst.
enum class Verdict : std::uint8_t {
  accurate,
  broke_down,  ///< A factorisation met a negative pivot. Rounding may be the cause, but seldom is.
  imprecise,   ///< Cancellation has left less than least_share().
  declined,    ///< There is no answer: this algorithm cannot serve.
};

/// Aligned, so that it travels in one register.
struct alignas(4) Reply {
  Verdict verdict = Verdict::accurate;
  Outcome outcome = Outcome::sent;
  bool normalises = true;  ///< The joint belief, that is. A message may exist although it does not.
};

/// One algorithm in one arithmetic, for a Gaussian factor times one input (the cavity) on each slot. It
/// borrows the inputs and their order from the Kernel. It judges its answers, and leaves what follows from
/// that to the Kernel.
class Solver {
 public:
  Solver() = default;
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  virtual ~Solver() = default;

  /// Any inputs, or the factor's data, have changed. It also comes before the first question.
  virtual void forget() = 0;
  virtual void begin_sweep(bool reordered) = 0;

  /// One input is about to be overwritten with this.
  virtual void change(std::size_t slot, const Gaussian& input) = 0;

  virtual Reply message(std::size_t slot, Gaussian& out) = 0;

  /// Only tells whether the belief normalises. This slot's message is likely to be asked for next.
  virtual Reply probe(std::size_t slot) {
    Gaussian unused;
    return message(slot, unused);
  }

  /// If the belief normalises, writes a point near its mean, and log ∫ factor·Π inputs with each input scaled
  /// to one at that point, so that large means do not cancel.
  virtual Reply integrate(std::span<double> point, double& log_integral) = 0;

  /// Only the tracker has these two. A preview writes the messages that would follow a change.
  virtual Reply preview(std::size_t /*slot*/, const Gaussian& /*input*/, std::span<Gaussian> /*messages*/) {
    return {Verdict::declined};
  }
  virtual Reply joint(JointBelief& /*out*/) { return {Verdict::declined}; }

  /// Whether double should be tried again, given whether a sweep's worth of changes has passed since it
  /// failed.
  virtual bool is_due(std::size_t /*slot*/, bool swept) const { return swept; }
};

}  // namespace cavity::detail
