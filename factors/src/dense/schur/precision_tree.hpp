#pragma once

#include "dense/normal_equations.hpp"
#include "dense/schur/schur_tree.hpp"

namespace cavity::detail {

/// A likelihood's messages by the Schur tree. It takes inputs of any sign.
template <class Real>
class PrecisionTree final : public Solver {
 public:
  PrecisionTree(const NormalEquations<Real>& equations, const Order& order)
      : equations_(equations), tree_(equations.quadratic(), order) {}

  void forget() override { tree_.forget(); }
  void begin_sweep(bool reordered) override { tree_.begin_sweep(reordered); }
  void change(std::size_t slot, const Gaussian& /*input*/) override { tree_.input_changed(slot); }

  Reply message(std::size_t slot, Gaussian& out) override {
    if (tree_.is_out_of_order()) return {Verdict::declined};
    return equations_.judge(slot, tree_.leaf(slot, out), out);
  }

  Reply integrate(std::span<double> point, double& log_integral) override {
    tree_.begin_sweep(false);
    Gaussian last;
    const Reply reply = message(tree_.last_slot(), last);
    if (reply.normalises) log_integral = -0.5 * tree_.solve(point);
    return reply;
  }

 private:
  const NormalEquations<Real>& equations_;
  SchurTree<Real> tree_;
};

}  // namespace cavity::detail
