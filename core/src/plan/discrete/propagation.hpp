#pragma once

#include "plan/discrete/cluster_arrays.hpp"
#include "plan/discrete/weights.hpp"

namespace cavity::detail {

/// The numbers of a junction tree, as doubles or as WideWeights. The calls are those of JunctionTree.
///
/// With ψ_c the product of the inputs of cluster c, the pass in, from the first cluster to the last, is
///
///     up_c(S) = Σ_{x_c} ψ_c(x_c, S) / scale_c,
///
/// where scale_c puts the top at 1. The partition function is the product of all scales. ψ_c / (scale_c up_c)
/// is p(x_c | S), so in the pass out
///
///     p(x_c, S) = ψ_c(x_c, S) down_c(S),   down_c(S) = p(S) / (scale_c up_c(S)),
///
/// and its marginals are p(x_c) and the p(S) of the children. Where up_c is 0, so is ψ_c, and down_c may be.
/// Dividing costs a hub O(d), where leaving each child out would cost O(d²). Nothing is ever subtracted, so
/// every number keeps its relative accuracy unless one leaves the range of its type.
template <class T>
class Propagation {
 public:
  explicit Propagation(const Clusters& clusters);

  bool propagate(std::span<const DiscreteTable> tables, const Messages& unary);
  double log_partition() const { return product_of_scales_.log() + unary_tops_; }
  void message(std::uint32_t variable, MutableParameters out) const;
  std::vector<double> joint(IndexLists::List variables, IndexLists::List states);
  std::vector<std::uint32_t> most_probable();
  void draw(FunctionRef<double()> uniform, std::span<std::uint32_t> states);

 private:
  /// One variable of a table or a query: its live states, and its strides there and in an array.
  struct Axis {
    IndexLists::List live;
    std::size_t stride;
    std::size_t array_stride;
  };

  template <class States>
  void set_axes(IndexLists::List variables, const States& states_of, IndexLists::List scope);
  /// Calls visit(index in the table, index in the array) for each entry whose states are live.
  template <class Visit>
  void for_live_entries(const Visit& visit, std::size_t axis = 0, std::size_t index = 0,
                        std::size_t array_index = 0) const;

  bool load(std::span<const DiscreteTable> tables, const Messages& unary);
  T rescale(std::span<T> values);
  void pass_out(std::uint32_t cluster);
  std::vector<T> marginal(IndexLists::List wanted);

  const Clusters& clusters_;
  ClusterArrays<T> in_;
  /// down_c in the place of message c, and p(x_c) in the place of its unary.
  ClusterArrays<T> out_;
  std::vector<T> scales_;
  WideWeight product_of_scales_;
  double unary_tops_ = 0;
  Contraction<T> product_;
  std::vector<Axis> axes_;
};

extern template class Propagation<double>;
extern template class Propagation<WideWeight>;

}  // namespace cavity::detail
