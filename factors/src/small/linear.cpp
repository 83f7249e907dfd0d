#include "cavity/factors/linear.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "cavity/core/detail/product_tree.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/core/error.hpp"
#include "small/constraint.hpp"
#include "small/weighted_sum.hpp"

namespace cavity {
namespace {

using detail::Term;

constexpr std::size_t longest_stateless = 32;

detail::WeightedSum sum_of(const Linear& factor) { return {factor.weights, factor.mean, factor.variance}; }

/// Terms add as natural parameters do, so the tree that serves a variable of many factors serves here too.
class LongSum final : public FactorState {
 public:
  explicit LongSum(const Linear& factor)
      : factor_(factor),
        cavities_(2 * factor.weights.size()),
        terms_(width * factor.weights.size()),
        tree_(terms_.data(), factor.weights.size(), width) {}

  void reset(const Messages& cavities) override { receive_all(cavities); }

  void receive(std::size_t slot, Parameters cavity) override {
    std::ranges::copy(cavity, &cavities_[2 * slot]);
    tree_.seek(slot);
    std::ranges::copy(std::bit_cast<Packed>(Term(factor_.weights[slot], load<Gaussian>(cavity))),
                      &terms_[width * slot]);
  }

  Outcome send(std::size_t slot, MutableParameters out) override {
    Packed others{};
    tree_.all_but(slot, others);
    return sum_of(factor_).send(slot, std::bit_cast<Term>(others), out);
  }

  Outcome preview(std::size_t slot, Parameters cavity, MutableParameters messages) override {
    const std::array before{cavities_[2 * slot], cavities_[2 * slot + 1]};
    receive(slot, cavity);
    std::ranges::fill(messages, 0.0);
    for (std::size_t j = 0; j < factor_.weights.size(); ++j) send(j, messages.subspan(2 * j, 2));
    receive(slot, before);
    return Outcome::sent;
  }

  std::optional<double> log_normaliser(const Messages& beliefs) override {
    std::vector<std::size_t> offsets(beliefs.size() + 1);
    for (std::size_t j = 0; j < offsets.size(); ++j) offsets[j] = 2 * j;
    return sum_of(factor_).log_normaliser({cavities_.data(), offsets}, beliefs);
  }

 private:
  static constexpr std::size_t width = sizeof(Term) / sizeof(double);
  using Packed = std::array<double, width>;

  const Linear& factor_;
  std::vector<double> cavities_;
  std::vector<double> terms_;
  detail::ProductTree tree_;
};

}  // namespace

void Linear::validate() const {
  detail::require_keys(*this);
  const auto used = std::ranges::count_if(weights, [](double weight) { return weight != 0; });
  if (used == 0) throw InvalidArgument("linear: weights are all 0, but one must not be");
  if (used == 1 && variance == 0) {
    detail::refuse(
        name, "variance", variance,
        "positive when only one weight is not 0; to fix a variable, use a discrete factor with one value");
  }
}

void Linear::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "weights", weights.size(), variables.size(), "one for each variable");
}

Outcome Linear::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return sum_of(*this).send(slot, cavities, out);
}

std::optional<double> Linear::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  return sum_of(*this).log_normaliser(cavities, beliefs);
}

std::unique_ptr<FactorState> Linear::make_state() const {
  return weights.size() > longest_stateless ? std::make_unique<LongSum>(*this) : nullptr;
}

JointBelief Linear::joint(const Messages& cavities) const {
  const auto coefficient = [&](std::size_t /*row*/, std::size_t column) { return weights.at(column); };
  const double offset = -mean;
  return detail::Constraint{1, coefficient, &offset, &variance}.joint(cavities);
}

/// The expected square of Σ weights·x − mean.
Statistic Linear::statistic(Learn /*which*/, std::size_t /*component*/, const Messages& cavities) const {
  Term all;
  for (std::size_t j = 0; j < weights.size(); ++j) all += Term(weights[j], cavities.get<Gaussian>(j));
  const double share = variance / (variance + all.variance);
  const double square = share * all.variance + std::pow(share * (all.mean - mean), 2);
  return all.flat == 0 && square > 0 ? Statistic{square, 1} : Statistic{};
}

Statistic Linear::row_statistic(Learn /*which*/, std::size_t /*component*/, std::span<const RowBelief> rows) {
  const double square = rows[0].mean * rows[0].mean + rows[0].variance;
  return square > 0 ? Statistic{square, 1} : Statistic{};
}

}  // namespace cavity
