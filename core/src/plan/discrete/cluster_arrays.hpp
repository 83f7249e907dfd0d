#pragma once

#include "plan/discrete/clusters.hpp"
#include "plan/discrete/contraction.hpp"

namespace cavity::detail {

/// The numbers of the first `count` arrays of a tree, all zero at first.
template <class T>
class ClusterArrays {
 public:
  ClusterArrays(const Clusters& clusters, std::uint32_t count)
      : clusters_(clusters), values_(clusters.offsets[count]) {}

  std::span<T> operator[](std::uint32_t array) { return range(array, array + 1); }
  std::span<const T> operator[](std::uint32_t array) const {
    return {values_.data() + clusters_.offsets[array], values_.data() + clusters_.offsets[array + 1]};
  }
  std::span<T> range(std::uint32_t first, std::uint32_t end) {
    return {values_.data() + clusters_.offsets[first], values_.data() + clusters_.offsets[end]};
  }

  /// Begins the product of a cluster's inputs.
  void multiply_inputs(std::uint32_t cluster, Contraction<T>& product) const {
    product.begin({&cluster, 1}, clusters_.scopes[cluster]);
    for (const auto array : clusters_.inputs[cluster])
      product.multiply_by(clusters_.scopes[array], (*this)[array].data());
  }

  /// Sums the cluster's variable out of that product, which gives its message.
  void send(std::uint32_t cluster, Contraction<T>& product) {
    std::ranges::fill((*this)[cluster], T{});
    multiply_inputs(cluster, product);
    product.add_to(clusters_.scopes[cluster], (*this)[cluster].data());
    product.run(clusters_.sizes);
  }

  /// Fixes the variables from the last to the first. `choose` gets the weights of one's live states, given
  /// those fixed so far, and returns one. `states` gets the caller's variables and their own states.
  template <class Choose>
  void assign(std::span<std::uint32_t> states, const Choose& choose) {
    chosen_.resize(clusters_.count());
    for (std::uint32_t cluster = clusters_.count(); cluster-- > 0;) {
      weights_.assign(clusters_.sizes[cluster], T(1.0));
      for (const auto array : clusters_.inputs[cluster]) {
        std::size_t offset = clusters_.offsets[array];
        std::size_t stride = 1;
        const IndexLists::List scope = clusters_.scopes[array];
        for (std::size_t i = scope.size(); i-- > 1; stride *= clusters_.sizes[scope[i]])
          offset += stride * chosen_[scope[i]];
        for (std::size_t state = 0; state < weights_.size(); ++state)
          weights_[state] = weights_[state] * values_[offset + state * stride];
      }
      chosen_[cluster] = static_cast<std::uint32_t>(choose(std::span(weights_)));
    }
    for (std::uint32_t variable = 0; variable < states.size(); ++variable) {
      const std::uint32_t cluster = clusters_.cluster_of[variable];
      states[variable] = clusters_.live[variable][cluster == IndexLists::none ? 0 : chosen_[cluster]];
    }
  }

 private:
  const Clusters& clusters_;
  std::vector<T> values_;
  std::vector<std::uint32_t> chosen_;
  std::vector<T> weights_;
};

}  // namespace cavity::detail
