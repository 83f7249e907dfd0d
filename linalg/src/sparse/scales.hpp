#pragma once

#include "sparse/layout.hpp"

namespace cavity::detail {

/// Finds a typical precision dⱼ for each unknown of a bordered matrix, which follows the unknown's units.
///
/// It starts as |Aⱼⱼ|. A border makes each of its terms Eⱼ·xⱼ minus the sum of the others, so the term with
/// the largest variance Eⱼ²/dⱼ has no more than s plus all the others'. That carries a scale to the unknowns
/// whose diagonal is zero or far too small.
class BorderScales {
 public:
  explicit BorderScales(const SparseLayout& layout) : layout_(layout) {}

  /// `values` has the magnitudes of K's entries.
  void find(std::span<const double> values);

  std::vector<double> scales;     ///< d for an unknown, and s for a multiplier.
  std::vector<double> penalties;  ///< ρ = 1/Σ(Eⱼ²/dⱼ) for each short border, so that ρ·Eⱼ² swamps no dⱼ.

 private:
  /// What a border may do for its unknowns that have no scale yet.
  enum class Guess : std::uint8_t {
    none,         ///< Give one, if there is only one such unknown.
    from_others,  ///< Give one to each, from the terms that have one.
    any,          ///< Failing that, take each term's variance as 1.
  };

  void tighten(std::size_t i, Guess guess);
  void spread(std::size_t i, Guess guess);

  const SparseLayout& layout_;
  std::span<const double> values_;
  Indices pending_;
};

}  // namespace cavity::detail
