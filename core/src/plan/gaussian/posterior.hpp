#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "cavity/core/detail/resolved.hpp"
#include "cavity/core/vector_gaussian.hpp"
#include "plan/gaussian/reduction.hpp"

namespace cavity::detail {

/// What multiplies a block's rows: a Gaussian on each coordinate, and a vector Gaussian on each group of
/// them.
struct Sites {
  std::vector<Gaussian> scalars;
  SparseRows groups;
  std::vector<VectorGaussian::View> vectors;
};

/// What the rest of a block says to a coordinate, and by what factor cancellation has raised its error.
struct Reply {
  Gaussian message;
  double loss;
};

/// A block's joint belief, in double or in twice its digits.
class Posterior {
 public:
  /// It borrows the reduction and the sites.
  static std::unique_ptr<Posterior> of(const Reduction& reduction, const Sites& sites,
                                       std::shared_ptr<const SparseAnalysis> analysis, bool extended);
  virtual ~Posterior() = default;

  /// Must follow a change to the reduction's numbers.
  virtual void changed() = 0;

  /// False if the belief does not normalise, as far as this precision can tell. Then culprit() is a
  /// coordinate along which it does not, and nothing else may be called.
  virtual bool fit() = 0;
  virtual std::uint32_t culprit() const = 0;

  /// The factor by which rounding errors may have grown in the beliefs.
  virtual double loss() const = 0;

  /// A border that the other equalities contradict.
  virtual std::optional<std::size_t> contradiction() const = 0;

  virtual Reply reply(std::uint32_t coordinate) const = 0;

  /// Writes the message to a group, and gives its loss. Nothing if rounding has spoiled its covariance.
  virtual std::optional<double> reply(std::size_t group, MutableParameters out) = 0;

  virtual double mean(std::uint32_t coordinate) const = 0;
  virtual double variance(std::uint32_t coordinate) const = 0;
  virtual JointBelief group_belief(std::size_t group) = 0;

  /// Of any weighted sums of the coordinates, at the cost of a solve for each.
  virtual JointBelief belief(const SparseRows& sums) = 0;

  /// By its place in the reduction.
  virtual RowBelief row_belief(std::size_t place) = 0;

  /// log ∫ rows × sites, with each site scaled to one at the mean.
  virtual double log_volume() const = 0;

  /// Of these coordinates.
  virtual Matrix draw(std::span<const std::uint32_t> coordinates, std::size_t count, std::uint64_t seed) = 0;
};

}  // namespace cavity::detail
