#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "dense/choose.hpp"
#include "dense/order.hpp"
#include "dense/solver.hpp"

namespace cavity::detail {

/// Refuses work on `count` square matrices of this order that would not fit in memory.
void require_squares(std::string_view where, double count, std::size_t order);

/// The messages of a dense Gaussian factor under one Gaussian input for each slot.
///
/// It holds the inputs, and puts each question to the solver that choose() names. ask() has the one rule of
/// precision. A solver holds nothing that cannot be rebuilt from the inputs, so switching costs only time.
/// Each factor derives from it to make the solvers.
class Kernel {
 public:
  explicit Kernel(const Shape& shape);
  Kernel(const Kernel&) = delete;
  Kernel& operator=(const Kernel&) = delete;
  virtual ~Kernel() = default;

  std::span<const Gaussian> inputs() const { return inputs_; }

  /// These are FactorState's.
  void reset(std::span<const Gaussian> inputs);
  void plan(std::span<const std::uint32_t> order, bool previews);
  void receive(std::size_t slot, const Gaussian& input);
  Reply message(std::size_t slot, Gaussian& out);
  Outcome preview(std::size_t slot, const Gaussian& input, std::span<Gaussian> messages);

  /// Refuses inputs under which a joint belief that normalises would cease to.
  bool receive_all(std::span<const Gaussian> inputs);

  /// These two are Solver's. Nothing if the belief does not normalise.
  std::optional<double> integrate(std::span<double> point);
  std::optional<JointBelief> joint();

 protected:
  const Order& order() const { return order_; }

 private:
  struct Solvers {
    std::unique_ptr<Solver> ordered;  ///< The wide form or a tree.
    std::unique_ptr<Solver> tracker;
  };

  struct Cached {
    Gaussian message;
    std::uint64_t version = 0;
  };

  virtual std::unique_ptr<Solver> make_solver(Algorithm algorithm, bool extended) = 0;

  /// The factor's data may have changed since this arithmetic was last in use.
  virtual void refresh(bool /*extended*/) {}

  template <class Question>
  Reply ask(std::size_t slot, const Question& question, Verdict enough = Verdict::accurate);
  Solver& solver(Algorithm algorithm);
  void build(Algorithm algorithm, std::unique_ptr<Solver>& place);
  void recover(Verdict verdict);
  void serve(Need need);
  void restart(bool extended);
  void assign(std::span<const Gaussian> inputs);
  bool normalises(Verdict enough);

  Shape shape_;
  std::vector<Gaussian> inputs_;
  std::vector<Gaussian> old_inputs_;
  Order order_;

  Solvers solvers_;  ///< In the arithmetic in use. Only these are told of changes.
  Solvers others_;
  Algorithm algorithm_;
  bool previews_ = false;
  bool is_tracking_ = false;  ///< The tracker was told of the last change.

  bool is_extended_ = false;
  std::uint64_t extended_at_ = 0;
  bool has_swept_ = false;  ///< A sweep has begun at least a sweep's worth of changes after that.

  /// The version counts changes. A cached message is current if it has the inputs' version.
  std::uint64_t version_ = 1;
  std::vector<Cached> cache_;
  std::optional<bool> normalises_;  ///< For the present inputs, once a solver has said.
};

}  // namespace cavity::detail
