#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "cavity/core/detail/function_ref.hpp"
#include "cavity/core/message.hpp"

namespace cavity::detail {

/// Borrowed. The variables are distinct and in any order. The values are finite and not negative, with the
/// last variable changing fastest.
struct DiscreteTable {
  std::span<const std::uint32_t> variables;
  std::span<const double> values;
};

/// Exact inference in p(x) ∝ Π tables × Π exp(unary).
///
/// `unary` holds log weights for each variable, and so gives the numbers of states. −∞ rules a state out.
/// Every call takes tables on the same variables as plan() did. Their numbers may change.
class JunctionTree {
 public:
  struct Cost {
    /// Of all clusters together.
    double entries = 0;
    /// Of one propagate().
    double flops = 0;
    double bytes = 0;
  };

  /// Past a limit there is no tree, and the cost is only what had been counted by then, which passes it.
  struct Outcome {
    std::unique_ptr<JunctionTree> tree;
    Cost cost;
  };

  /// Absorbs the states that evidence and exact zeros rule out, and orders what is left.
  static Outcome plan(std::span<const DiscreteTable> tables, const Messages& unary, double most_entries,
                      double most_bytes);

  JunctionTree(const JunctionTree&) = delete;
  JunctionTree& operator=(const JunctionTree&) = delete;
  ~JunctionTree();

  /// False if these numbers allow a state that plan() absorbed. They then need a new plan.
  bool serves(std::span<const DiscreteTable> tables, const Messages& unary) const;

  /// False if the total weight is zero. Only the first call allocates, and the first whose numbers leave the
  /// range of a double. The calls below need one that gave
  /// true, and borrow nothing from it.
  bool propagate(std::span<const DiscreteTable> tables, const Messages& unary);

  /// log Σ Π tables × Π exp(unary).
  double log_partition() const;

  /// The log of the marginal without the variable's own unary, with its top at 0. Where the unary is −∞ it
  /// is arbitrary, but not NaN.
  void message(std::uint32_t variable, MutableParameters out) const;

  /// The probabilities of any distinct variables, with the last changing fastest.
  std::vector<double> joint(std::span<const std::uint32_t> variables);

  /// A state for each variable.
  std::vector<std::uint32_t> most_probable();

  /// An exact draw of all variables. `uniform` gives numbers in [0, 1).
  void draw(FunctionRef<double()> uniform, std::span<std::uint32_t> states);

 private:
  struct Parts;
  explicit JunctionTree(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace cavity::detail
