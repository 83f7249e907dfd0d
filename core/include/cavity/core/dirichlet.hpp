#pragma once

#include <string_view>
#include <vector>

#include "cavity/core/beta.hpp"
#include "cavity/core/family.hpp"

namespace cavity {

/// The message Π x[k]^counts[k] over probabilities that sum to one. The flat message is the uniform density.
/// A projection onto it matches the means, and the sum of the variances.
class Dirichlet {
 public:
  static constexpr std::string_view name = "dirichlet";
  static std::size_t parameter_count(std::size_t states) { return states; }

  class View {
   public:
    explicit View(Parameters counts);

    Parameters parameters() const { return counts_; }
    bool is_proper() const;

    /// Sites that are not negative keep every product proper.
    bool is_negative() const;

    /// The belief of one of the probabilities.
    Beta marginal(std::size_t state) const {
      return Beta::from_shapes(counts_[state] + 1, total_ - (counts_[state] + 1));
    }
    double log_partition() const;

    /// The largest distance between two marginals.
    double distance(const View& other) const;
    void blend(const View& other, double weight, MutableParameters out) const;
    void mean_keeping_site(const View& cavity, MutableParameters out) const;

   private:
    Parameters counts_;
    double total_;  ///< Of the concentration.
  };

  explicit Dirichlet(const View& view) : counts_(view.parameters().begin(), view.parameters().end()) {}

  /// Throws InvalidArgument unless each is positive.
  static Dirichlet from_concentration(const std::vector<double>& concentration);

  Parameters parameters() const { return counts_; }
  std::size_t states() const { return counts_.size(); }
  bool is_proper() const { return View(counts_).is_proper(); }
  std::vector<double> concentration() const;

  /// Of each probability. They throw ImproperMessage unless is_proper().
  std::vector<double> mean() const;
  std::vector<double> variance() const;

 private:
  std::vector<double> counts_;
};

namespace detail {
/// Turns means into the counts of the Dirichlet that has them, and whose variances have this sum.
void match_dirichlet(MutableParameters means, double total_variance);
}  // namespace detail

}  // namespace cavity
