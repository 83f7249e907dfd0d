#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "cavity/core/matrix.hpp"

/// How a factor lets itself be joined with others (Structure, in options.hpp). An exact factor on real,
/// complex or vector Gaussian variables may add
///
///     void as_rows(GaussianRows& rows) const;
///     Statistic row_statistic(Learn which, std::size_t component, std::span<const RowBelief> rows) const;
///
/// of which the second is needed only to learn a parameter. An exact factor on categorical variables may add
///
///     std::span<const double> as_table() const;  // a value for each joint state, the last variable fastest
///
/// A projecting factor on several real variables holds one site on them all if it has
///
///     using Family = Gaussian;
///     std::optional<JointTilted> tilted_jointly(const JointBelief& cavity) const;
///
/// That is a whole form of factor: it needs no other function. Nothing means that it does not normalise.
namespace cavity {

/// Takes down a factor as a product of rows N(weightsᵀx; mean, variance). A variance of zero is an equality.
/// x lists the coordinates of the factor's variables in order: one for a real variable, the real and the
/// imaginary part of a complex one, and the elements of a vector.
class GaussianRows {
 public:
  /// How many the factor's variables have together.
  virtual std::size_t coordinates() const = 0;

  /// One row, with a weight for each coordinate, or for those listed.
  void add(std::span<const double> weights, double mean, double variance) {
    add({}, weights, mean, variance);
  }
  virtual void add(std::span<const std::size_t> coordinates, std::span<const double> weights, double mean,
                   double variance) = 0;

  /// N(weights·x; mean, covariance). The covariance may be singular. An empty mean or covariance is zero.
  void add(const Matrix& weights, const Vector& mean, const Matrix& covariance);

  /// Multiplies the factor by a constant, which matters only to the evidence.
  virtual void scale(double log_constant) = 0;

  /// A further coordinate, which is integrated out.
  virtual std::size_t add_latent() = 0;

 protected:
  ~GaussianRows() = default;
};

/// The belief of one row's weightsᵀx − mean.
struct RowBelief {
  double mean = 0;
  double variance = 0;
};

/// The moments of f(x)·N(x; cavity), and the logarithm of its integral.
struct JointTilted : JointBelief {
  double log_normaliser = 0;
};

namespace detail {
class FactorBase;

/// The factor's answer, with its size checked.
std::optional<JointTilted> tilted_jointly(const FactorBase& factor, const JointBelief& cavity);

/// FactorBase::tilted_naturally(), of any factor in the joint form.
std::optional<JointTilted> tilted_naturally(const FactorBase& factor, std::span<const double> cavity);
}  // namespace detail

}  // namespace cavity
