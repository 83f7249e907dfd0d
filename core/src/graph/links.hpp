#pragma once

#include <boost/pending/disjoint_sets.hpp>
#include <span>

#include "cavity/core/variable.hpp"

namespace cavity::detail {

/// Which variables have been linked, directly or not. Each group is known by one of its variables, its root.
class Links {
 public:
  explicit Links(std::size_t variables) : groups_(variables) {}

  /// Whether that closes a cycle.
  bool link(std::span<const VariableId> variables) {
    bool closes = false;
    for (const VariableId variable : variables.subspan(1)) {
      const VariableId first = root(variables.front());
      const VariableId other = root(variable);
      closes = closes || first == other;
      groups_.link(first, other);
    }
    return closes;
  }

  VariableId root(VariableId variable) { return static_cast<VariableId>(groups_.find_set(variable)); }

 private:
  boost::disjoint_sets_with_storage<> groups_;
};

}  // namespace cavity::detail
