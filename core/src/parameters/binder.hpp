#pragma once

#include <span>
#include <vector>

#include "messages/network.hpp"

namespace cavity::detail {

/// Puts values of the graph's parameters into one engine's copies of the factors that they stand in.
class Binder {
 public:
  explicit Binder(Network& network);

  /// Those that have a parameter, each once.
  std::span<const FactorId> factors() const { return factors_; }

  /// Unless `warm`, a cold start must follow. Throws InvalidArgument if a factor has no such number.
  void bind(std::span<const double> values, bool warm);

 private:
  Network& network_;
  std::vector<FactorId> factors_;
};

}  // namespace cavity::detail
