#pragma once

#include <span>
#include <utility>
#include <vector>

#include "cavity/core/message.hpp"
#include "cavity/core/topology.hpp"

namespace cavity::detail {

/// One message for each edge, in the edges' order, so that a factor's messages lie together. All start flat.
class EdgeArray {
 public:
  EdgeArray() = default;

  /// Borrows the topology and the offsets. Edge e has the parameters from offsets[e] up to offsets[e + 1].
  EdgeArray(const Topology& topology, std::span<const std::size_t> offsets)
      : topology_(&topology), offsets_(offsets), values_(offsets.back()) {}

  MutableParameters operator[](EdgeId edge) { return run(edge, edge + 1); }

  /// The edge's message as the only one of a factor.
  Messages alone(EdgeId edge) const { return {values_.data(), offsets_.subspan(edge, 2)}; }

  /// A factor's messages, slot by slot or as one run.
  Messages of(FactorId factor) const {
    return {values_.data(), offsets_.subspan(topology_->first_edge(factor), topology_->arity(factor) + 1)};
  }
  MutableParameters run_of(FactorId factor) {
    return run(topology_->first_edge(factor), topology_->first_edge(factor + 1));
  }

  void flatten() { std::ranges::fill(values_, 0.0); }

 private:
  MutableParameters run(EdgeId first, EdgeId end) {
    return {values_.data() + offsets_[first], offsets_[end] - offsets_[first]};
  }

  const Topology* topology_ = nullptr;
  std::span<const std::size_t> offsets_;
  std::vector<double> values_;
};

}  // namespace cavity::detail
