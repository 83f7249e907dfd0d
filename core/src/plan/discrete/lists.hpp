#pragma once

#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

namespace cavity::detail {

/// Many short lists of numbers, in one array.
class IndexLists {
 public:
  using List = std::span<const std::uint32_t>;
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

  std::uint32_t size() const { return static_cast<std::uint32_t>(starts_.size() - 1); }
  List operator[](std::size_t list) const {
    return {items_.data() + starts_[list], starts_[list + 1] - starts_[list]};
  }

  /// Adds to the list that the next close() ends.
  void add(std::uint32_t item) { items_.push_back(item); }
  void close() { starts_.push_back(items_.size()); }
  void append(List list) {
    items_.insert(items_.end(), list.begin(), list.end());
    close();
  }

  /// For each number below `count`, the lists that hold it, in rising order.
  IndexLists transposed(std::size_t count) const {
    IndexLists result;
    result.starts_.assign(count + 2, 0);
    for (const auto item : items_) ++result.starts_[item + std::size_t{2}];
    std::partial_sum(result.starts_.begin(), result.starts_.end(), result.starts_.begin());
    result.items_.resize(items_.size());
    for (std::uint32_t list = 0; list < size(); ++list) {
      for (const auto item : (*this)[list]) result.items_[result.starts_[item + std::size_t{1}]++] = list;
    }
    result.starts_.pop_back();
    return result;
  }

  double bytes() const { return 8.0 * starts_.size() + 4.0 * items_.size(); }

 private:
  std::vector<std::size_t> starts_{0};
  std::vector<std::uint32_t> items_;
};

}  // namespace cavity::detail
