#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

#include "cavity/core/family.hpp"

namespace cavity {

/// Ids count from zero in the order of adding, and never change. An edge joins a factor to one of its
/// variables; a factor's edges are numbered in a row, in the order of its slots.
using VariableId = std::uint32_t;
using FactorId = std::uint32_t;
using EdgeId = std::uint32_t;

/// A handle to a variable of family F.
template <Family F>
struct Variable {
  VariableId id = std::numeric_limits<VariableId>::max();

  /// Marks the graph that gave out the handle. Zero, as in a handle built from an id, suits any graph.
  std::uint32_t origin = 0;

  bool operator==(const Variable& other) const { return id == other.id; }
};

/// A handle to a factor of type F.
template <class F>
struct FactorHandle {
  FactorId id = std::numeric_limits<FactorId>::max();
  bool operator==(const FactorHandle&) const = default;
};

/// A variable's family and its shape: the number of states or dimensions, and 1 for a scalar family.
struct VariableType {
  const FamilyInfo* family = nullptr;
  std::size_t shape = 1;

  std::size_t parameter_count() const { return family->parameter_count(shape); }
};

}  // namespace cavity
