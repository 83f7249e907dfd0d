#pragma once

#include <algorithm>

#include "plan/discrete/lists.hpp"

namespace cavity::detail {

/// Steps through the entries of a scope, a block at a time, and follows them in arrays over parts of it.
///
/// A block is all states of the last few variables. Scopes rise, so those variables are also the last of each
/// array, and a block falls on one short run of it. Where in the run each entry falls is the same for every
/// block, and is worked out once.
class BlockWalk {
 public:
  struct Place {
    std::size_t start = 0;
    /// If it is 1, or the block's size, the array needs no pattern.
    std::size_t run = 1;
    std::size_t pattern = 0;
  };

  void start(IndexLists::List scope, IndexLists::List sizes, std::span<const IndexLists::List> arrays);
  /// False after the last block. It checks for an interruption now and then.
  bool advance();

  std::size_t block_size() const { return block_size_; }
  const Place& place(std::size_t array) const { return places_[array]; }
  const std::uint32_t* pattern(const Place& place) const { return patterns_.data() + place.pattern; }

 private:
  struct Digit {
    std::uint32_t state;
    std::uint32_t size;
  };

  void add_pattern(IndexLists::List inner, IndexLists::List sizes, IndexLists::List array);

  std::size_t block_size_ = 1;
  std::vector<Place> places_;
  std::vector<std::uint32_t> patterns_;
  /// For each variable outside the block, and there for each array.
  std::vector<Digit> digits_;
  std::vector<std::size_t> strides_;
  std::size_t unchecked_work_ = 0;
};

/// Multiplies arrays over a scope, and adds the product's marginals to other arrays. The product is never
/// stored. It keeps its workspace from one use to the next.
template <class T>
class Contraction {
 public:
  /// Forgets the arrays. Theirs must be parts of this scope, and all must rise.
  void begin(IndexLists::List head, IndexLists::List tail = {}) {
    scope_.assign(head.begin(), head.end());
    scope_.insert(scope_.end(), tail.begin(), tail.end());
    scopes_.clear();
    inputs_.clear();
    outputs_.clear();
  }

  void multiply_by(IndexLists::List scope, const T* values) {
    scopes_.push_back(scope);
    inputs_.push_back(values);
  }

  /// After all of multiply_by().
  void add_to(IndexLists::List scope, T* values) {
    scopes_.push_back(scope);
    outputs_.push_back(values);
  }

  void run(IndexLists::List sizes) {
    walk_.start(scope_, sizes, scopes_);
    if (block_.size() < walk_.block_size()) block_.resize(walk_.block_size());
    const std::span block(block_.data(), walk_.block_size());
    do {
      gather(block);
      for (std::size_t i = 0; i < outputs_.size(); ++i) scatter(block, i);
    } while (walk_.advance());
  }

 private:
  void gather(std::span<T> block) const {
    T common(1.0);
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      if (walk_.place(i).run == 1) common = common * inputs_[i][walk_.place(i).start];
    }
    std::ranges::fill(block, common);
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      const auto& place = walk_.place(i);
      if (place.run == 1) continue;
      const T* values = inputs_[i] + place.start;
      if (place.run == block.size()) {
        for (std::size_t j = 0; j < block.size(); ++j) block[j] = block[j] * values[j];
      } else {
        const std::uint32_t* pattern = walk_.pattern(place);
        for (std::size_t j = 0; j < block.size(); ++j) block[j] = block[j] * values[pattern[j]];
      }
    }
  }

  void scatter(std::span<const T> block, std::size_t output) const {
    const auto& place = walk_.place(inputs_.size() + output);
    T* values = outputs_[output] + place.start;
    if (place.run == 1) {
      *values = *values + std::reduce(block.begin(), block.end());
    } else if (place.run == block.size()) {
      for (std::size_t j = 0; j < block.size(); ++j) values[j] = values[j] + block[j];
    } else {
      const std::uint32_t* pattern = walk_.pattern(place);
      for (std::size_t j = 0; j < block.size(); ++j) values[pattern[j]] = values[pattern[j]] + block[j];
    }
  }

  std::vector<std::uint32_t> scope_;
  std::vector<IndexLists::List> scopes_;
  std::vector<const T*> inputs_;
  std::vector<T*> outputs_;
  BlockWalk walk_;
  std::vector<T> block_;
};

}  // namespace cavity::detail
