#pragma once

#include <cstdint>
#include <optional>

#include "cavity/factors/likelihoods.hpp"
#include "cavity/models/mixed.hpp"
#include "latent/censored.hpp"

namespace cavity::detail {

/// Successes among trials, or events in an exposure. The factor of a tally is a constant times a kernel,
/// pᵏ(1 − p)ⁿ⁻ᵏ or exp(k·z − n·eᶻ), and the kernels of two tallies multiply to that of their sum.
struct Tally {
  double count = 0;
  double size = 0;

  auto operator<=>(const Tally&) const = default;
};

/// What a mixed model needs to know of its likelihood and its observations.
class Response {
 public:
  Response(Likelihood likelihood, const MixedDesign& design, const VectorView& observations,
           const MixedOptions& options);

  const Likelihood& likelihood() const { return likelihood_; }

  /// The factor of a row that is no tally, on its variables.
  AnyFactor reading(const MixedDesign& design, Eigen::Index row) const {
    return readings_.factor(likelihood_, row, shift(design, row));
  }

  /// Roughly where the latent values lie, less their offsets, and how far they range.
  double centre() const { return centre_; }
  double scale() const { return scale_; }

  /// What the graph's latent variables are measured from, so that a response far from zero costs no digits.
  double origin() const { return origin_; }

  /// Refuses an offset, an exposure or trials that do not suit the likelihood.
  void check(const MixedDesign& design, Eigen::Index rows) const;

  /// A row's latent value is its variable plus this. The rest of its offset is part of the variable.
  double shift(const MixedDesign& design, Eigen::Index row) const;
  double inner_offset(const MixedDesign& design, Eigen::Index row) const;

  /// One for each row, if the likelihood is of labels or counts.
  const std::vector<Tally>& tallies() const { return tallies_; }
  AnyFactor factor(const Tally& tally) const;
  double log_constant(const Tally& tally) const;

  /// The moments of a row's observation, given those of its latent value.
  Moments observation(const Likelihood& at, const MixedDesign& design, Eigen::Index row,
                      Moments latent) const;

 private:
  enum class Kind : std::uint8_t { location, labels, counts, levels, categories, other };

  Tally tally(const MixedDesign& design, Eigen::Index row, double observation) const;
  void find_scale(const MixedDesign& design);

  Censored readings_;
  Likelihood likelihood_;
  Kind kind_ = Kind::other;
  Link link_ = Link::probit;
  std::vector<double> thresholds_;
  std::vector<Tally> tallies_;
  double centre_ = 0;
  double scale_ = 1;
  double origin_ = 0;
};

}  // namespace cavity::detail
