#include <fmt/format.h>

#include "cavity/core/detail/small_buffer.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/choices.hpp"
#include "scalar/pieces.hpp"

namespace cavity {
namespace {

/// Given the selector and the value, the row that was picked has one more count. So each row's tilted belief
/// is a mixture of its cavity and of that with a count added.
class Draw {
 public:
  /// A Beta has the counts of a Dirichlet, with those of the state 1 first.
  Draw(std::optional<int> value, bool is_beta, const Messages& cavities)
      : cavities_(cavities),
        first_(cavities.size() > (value ? 1 : 2) ? 1 : 0),
        rows_(cavities.size() - first_ - (value ? 0 : 1)),
        states_(cavities[first_].size()),
        is_beta_(is_beta),
        weights_(rows_ * states_) {
    for (std::size_t k = 0; k < rows_; ++k) {
      const Dirichlet::View row(cavities[first_ + k]);
      if (!row.is_proper()) return;
      for (std::size_t j = 0; j < states_; ++j) {
        const double seen = !value                      ? cavities[first_ + rows_][j]
                            : std::cmp_equal(*value, j) ? 0
                                                        : -detail::infinity;
        weights_[k * states_ + j] = seen == -detail::infinity ? seen
                                                              : seen + (first_ > 0 ? cavities[0][k] : 0) +
                                                                    std::log(row.marginal(place(j)).mean());
      }
    }
    log_total_ = detail::log_sum_exp({weights_.data(), rows_ * states_});
  }

  Outcome send(std::size_t slot, MutableParameters out) const {
    if (log_total_ == -detail::infinity) return Outcome::improper;
    if (slot >= first_ && slot < first_ + rows_) return send_row(slot - first_, out);
    const bool is_selector = slot < first_;
    const detail::SmallBuffer<double, 64> line(is_selector ? states_ : rows_);
    for (std::size_t i = 0; i < out.size(); ++i) {
      const std::size_t count = is_selector ? states_ : rows_;
      for (std::size_t n = 0; n < count; ++n)
        line[n] = weights_[is_selector ? i * states_ + n : n * states_ + i];
      out[i] = detail::log_sum_exp({line.data(), count}) - log_total_;
    }
    return Outcome::sent;
  }

  std::optional<double> log_normaliser() const {
    if (log_total_ == -detail::infinity) return std::nullopt;
    double total = log_total_;
    for (std::size_t k = 0; k < rows_; ++k) total += Dirichlet::View(cavities_[first_ + k]).log_partition();
    return total;
  }

 private:
  std::size_t place(std::size_t state) const { return is_beta_ ? 1 - state : state; }
  double share(std::size_t k, std::size_t j) const {
    return std::exp(weights_[k * states_ + j] - log_total_);
  }

  Outcome send_row(std::size_t k, MutableParameters out) const {
    const Dirichlet::View row(cavities_[first_ + k]);
    double picked = 0;
    for (std::size_t j = 0; j < states_; ++j) picked += out[place(j)] = share(k, j);
    if (picked == 0) {
      std::ranges::copy(row.parameters(), out.begin());
      return Outcome::sent;
    }
    double variance = 0;
    for (std::size_t j = 0; j < states_; ++j) {
      const Beta before = row.marginal(j);
      const std::array parts{std::pair(1 - picked, before), std::pair(out[j], before * Beta{1, 0}),
                             std::pair(picked - out[j], before * Beta{0, 1})};
      out[j] = 0;
      for (const auto& [weight, part] : parts) out[j] += weight * part.mean();
      for (const auto& [weight, part] : parts)
        variance += weight * (part.variance() + std::pow(part.mean() - out[j], 2));
    }
    detail::match_dirichlet(out, variance);
    return Outcome::sent;
  }

  const Messages& cavities_;
  std::size_t first_;
  std::size_t rows_;
  std::size_t states_;
  bool is_beta_;
  detail::SmallBuffer<double, 256> weights_;  ///< Logarithms, for each row and each value.
  double log_total_ = -detail::infinity;
};

void check_draw(std::span<const VariableType> variables, const FamilyInfo& row, std::optional<int> value) {
  const std::size_t first = variables.size() > (value ? 1 : 2) ? 1 : 0;
  const bool has_selector = first > 0 && *variables[0].family == family_info<Categorical>;
  const std::size_t rows = has_selector ? std::min(variables[0].shape, variables.size()) : 1;
  std::vector<const FamilyInfo*> families(rows, &row);
  if (first > 0) families.insert(families.begin(), &family_info<Categorical>);
  if (!value) families.push_back(&family_info<Categorical>);
  detail::check_families(variables, families, false);
  const std::size_t states = variables[first].parameter_count();
  for (const VariableType& type : variables.subspan(first)) {
    if (type.parameter_count() == states) continue;
    throw InvalidGraph(
        fmt::format("its rows and its value must have the same number of states, but have {} and {}", states,
                    type.parameter_count()));
  }
  if (value && std::cmp_greater_equal(*value, states))
    throw InvalidGraph(fmt::format("value is {}, but must be below the {} states", *value, states));
}

}  // namespace

void CategoricalDraw::validate() const { detail::require_keys(*this); }
void CategoricalDraw::check(std::span<const VariableType> variables) const {
  check_draw(variables, family_info<Dirichlet>, value);
}
Outcome CategoricalDraw::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return Draw(value, false, cavities).send(slot, out);
}
std::optional<double> CategoricalDraw::log_normaliser(const Messages& cavities,
                                                      const Messages& /*beliefs*/) const {
  return Draw(value, false, cavities).log_normaliser();
}

void BernoulliDraw::validate() const { detail::require_keys(*this); }
void BernoulliDraw::check(std::span<const VariableType> variables) const {
  check_draw(variables, family_info<Beta>, value);
}
Outcome BernoulliDraw::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return Draw(value, true, cavities).send(slot, out);
}
std::optional<double> BernoulliDraw::log_normaliser(const Messages& cavities,
                                                    const Messages& /*beliefs*/) const {
  return Draw(value, true, cavities).log_normaliser();
}

}  // namespace cavity
