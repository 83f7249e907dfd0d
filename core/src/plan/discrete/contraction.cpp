#include "plan/discrete/contraction.hpp"

#include <cfenv>

#include "cavity/core/detail/interruption.hpp"

namespace cavity::detail {

void BlockWalk::start(IndexLists::List scope, IndexLists::List sizes,
                      std::span<const IndexLists::List> arrays) {
  // Long enough to hide the step between blocks, and short enough that all patterns stay in the cache.
  const std::size_t longest = arrays.size() < 256 ? 256 : 16;
  std::size_t outer = scope.size();
  block_size_ = 1;
  while (outer > 0 && (block_size_ == 1 || block_size_ * sizes[scope[outer - 1]] <= longest))
    block_size_ *= sizes[scope[--outer]];

  digits_.clear();
  for (const auto variable : scope.first(outer)) digits_.push_back({0, sizes[variable]});
  strides_.assign(outer * arrays.size(), 0);
  places_.clear();
  patterns_.clear();
  for (std::size_t i = 0; i < arrays.size(); ++i) {
    const IndexLists::List array = arrays[i];
    std::size_t left = array.size();
    std::size_t stride = 1;
    while (left > 0 && array[left - 1] >= scope[outer]) stride *= sizes[array[--left]];
    places_.push_back({.run = stride, .pattern = patterns_.size()});
    if (stride != 1 && stride != block_size_) add_pattern(scope.subspan(outer), sizes, array);
    for (std::size_t digit = outer; left > 0;) {
      if (scope[--digit] != array[left - 1]) continue;
      strides_[digit * arrays.size() + i] = stride;
      stride *= sizes[array[--left]];
    }
  }
}

/// From the last variable back: the pattern so far repeats for each further state, shifted if the array has
/// the variable.
void BlockWalk::add_pattern(IndexLists::List inner, IndexLists::List sizes, IndexLists::List array) {
  patterns_.resize(patterns_.size() + block_size_);
  std::uint32_t* pattern = &patterns_[patterns_.size() - block_size_];
  std::size_t length = 1;
  std::uint32_t stride = 1;
  for (std::size_t i = inner.size(); i-- > 0;) {
    const std::uint32_t size = sizes[inner[i]];
    const bool has = !array.empty() && array.back() == inner[i];
    const std::uint32_t shift = has ? stride : 0;
    for (std::uint32_t state = 1; state < size; ++state) {
      for (std::size_t j = 0; j < length; ++j) pattern[state * length + j] = pattern[j] + state * shift;
    }
    length *= size;
    if (!has) continue;
    stride *= size;
    array = array.first(array.size() - 1);
  }
}

bool BlockWalk::advance() {
  constexpr std::size_t work_between_checks = 1 << 16;
  unchecked_work_ += block_size_ * places_.size();
  if (unchecked_work_ > work_between_checks) {
    unchecked_work_ = 0;
    // The check may run any code, and the flags are how a propagation learns of an underflow.
    std::fexcept_t flags{};
    std::fegetexceptflag(&flags, FE_ALL_EXCEPT);
    check_interruption();
    std::fesetexceptflag(&flags, FE_ALL_EXCEPT);
  }
  for (std::size_t i = digits_.size(); i-- > 0;) {
    Digit& digit = digits_[i];
    const std::size_t* strides = &strides_[i * places_.size()];
    if (++digit.state < digit.size) {
      for (std::size_t array = 0; array < places_.size(); ++array) places_[array].start += strides[array];
      return true;
    }
    digit.state = 0;
    for (std::size_t array = 0; array < places_.size(); ++array)
      places_[array].start -= (digit.size - 1) * strides[array];
  }
  return false;
}

}  // namespace cavity::detail
