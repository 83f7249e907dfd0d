#include "cavity/factors/logic.hpp"

#include "cavity/core/detail/special.hpp"
#include "cavity/factors/likelihoods.hpp"
#include "scalar/pieces.hpp"
#include "small/bits.hpp"
#include "small/conjugacy.hpp"

namespace cavity {
namespace {

double log_add(double a, double b) { return detail::log_sum_exp(std::array{a, b}); }

/// The last bit is in the state `output` just if all the others are in the state `input`.
struct Conjunction {
  std::size_t input;
  std::size_t output;

  /// The log weights of all the operands but one being in that state, and of the opposite.
  std::pair<double, double> operands(const Messages& cavities, std::size_t but) const {
    double all = 0;
    double not_all = -detail::infinity;
    for (std::size_t slot = 0; slot + 1 < cavities.size(); ++slot) {
      if (slot == but) continue;
      const Parameters bit = cavities[slot];
      not_all = log_add(not_all + log_add(bit[0], bit[1]), all + bit[1 - input]);
      all += bit[input];
    }
    return {all, not_all};
  }

  Outcome send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
    const auto [all, not_all] = operands(cavities, slot);
    const Parameters result = cavities[cavities.size() - 1];
    if (slot + 1 == cavities.size()) {
      out[output] = all;
      out[1 - output] = not_all;
    } else {
      out[input] = log_add(all + result[output], not_all + result[1 - output]);
      out[1 - input] = log_add(all, not_all) + result[1 - output];
    }
    return Categorical::View(out).is_proper() ? Outcome::sent : Outcome::improper;
  }

  std::optional<double> log_normaliser(const Messages& cavities) const {
    const auto [all, not_all] = operands(cavities, cavities.size());
    const Parameters result = cavities[cavities.size() - 1];
    const double total = log_add(all + result[output], not_all + result[1 - output]);
    return std::isfinite(total) ? std::optional(total) : std::nullopt;
  }

  /// The table on n bits begins at 2ⁿ.
  std::vector<double> tables(std::size_t most) const {
    std::vector<double> values(std::size_t{2} << most);
    for (std::size_t size = 4; size < values.size(); size *= 2) {
      for (std::size_t word = 0; word < size / 2; ++word)
        values[size + 2 * word + (word == input * (size / 2 - 1) ? output : 1 - output)] = 1;
    }
    return values;
  }
};

constexpr Conjunction conjunction{1, 1};
constexpr Conjunction disjunction{0, 0};
constexpr Conjunction negation{1, 0};

void require_operands(std::span<const VariableType> variables) {
  detail::require_bits(variables);
  if (variables.size() < 2) throw InvalidGraph("it takes at least one operand, and then the result");
}

/// The tilted belief of x given the bit, and over both. A part without mass is absent.
struct IndicatorParts {
  std::array<std::optional<Tilted>, 2> given;
  std::optional<Tilted> whole;

  IndicatorParts(const Indicator& factor, const Messages& cavities) {
    const auto cavity = cavities.get<Gaussian>(0);
    const auto include = [&](std::optional<Tilted>& sum, const Tilted& part) {
      sum = sum ? detail::add(cavity, *sum, part) : part;
    };
    const std::array bounds{-detail::infinity, factor.lower, factor.upper, detail::infinity};
    for (std::size_t k = 0; k < 3; ++k) {
      const double weight = cavities[1][k % 2];
      if (bounds.at(k) == bounds.at(k + 1) || weight == -detail::infinity) continue;
      const auto part = Interval{bounds.at(k), bounds.at(k + 1), factor.noise_variance}.tilted(cavity);
      if (!part) return;
      include(given.at(k % 2), detail::scaled(*part, weight));
    }
    for (const auto& part : given) {
      if (part) include(whole, *part);
    }
  }
};

}  // namespace

void Indicator::validate() const {
  detail::require_keys(*this);
  detail::require_bounds(name, lower, upper);
}

void Indicator::check(std::span<const VariableType> variables) {
  if (variables[1].shape != 2)
    throw InvalidGraph("its second variable must be a bit: categorical, with 2 states");
}

Outcome Indicator::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  const auto [given, whole] = IndicatorParts(*this, cavities);
  if (!whole) return is_flat(cavities[0]) ? Outcome::waiting : Outcome::improper;
  const auto cavity = cavities.get<Gaussian>(0);
  if (slot == 0) return detail::sent(cavities[1][0] == cavities[1][1] ? cavity : whole->belief(), out);
  for (std::size_t k = 0; k < 2; ++k) {
    const std::optional<Tilted>& part = given.at(k);
    out[k] = part ? detail::log_odds(cavity, *part, *whole) : -detail::infinity;
  }
  return Outcome::sent;
}

std::optional<double> Indicator::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  const std::optional<Tilted> whole = IndicatorParts(*this, cavities).whole;
  if (!whole) return std::nullopt;
  return whole->log_mass() +
         cavities.get<Gaussian>(0).log_ratio(whole->mean(), beliefs.get<Gaussian>(0).mean());
}

void And::check(std::span<const VariableType> variables) { require_operands(variables); }
Outcome And::send(std::size_t slot, const Messages& cavities, MutableParameters out) {
  return conjunction.send(slot, cavities, out);
}
std::optional<double> And::log_normaliser(const Messages& cavities, const Messages& /*beliefs*/) {
  return conjunction.log_normaliser(cavities);
}
std::span<const double> And::as_table(std::size_t variables) {
  static const std::vector<double> tables = conjunction.tables(traits().table_variables);
  return std::span(tables).subspan(std::size_t{1} << variables, std::size_t{1} << variables);
}

void Or::check(std::span<const VariableType> variables) { require_operands(variables); }
Outcome Or::send(std::size_t slot, const Messages& cavities, MutableParameters out) {
  return disjunction.send(slot, cavities, out);
}
std::optional<double> Or::log_normaliser(const Messages& cavities, const Messages& /*beliefs*/) {
  return disjunction.log_normaliser(cavities);
}
std::span<const double> Or::as_table(std::size_t variables) {
  static const std::vector<double> tables = disjunction.tables(traits().table_variables);
  return std::span(tables).subspan(std::size_t{1} << variables, std::size_t{1} << variables);
}

void Not::check(std::span<const VariableType> variables) {
  detail::require_bits(variables);
  detail::check_families(variables, std::array{&family_info<Categorical>, &family_info<Categorical>}, false);
}
Outcome Not::send(std::size_t slot, const Messages& cavities, MutableParameters out) {
  return negation.send(slot, cavities, out);
}
std::optional<double> Not::log_normaliser(const Messages& cavities, const Messages& /*beliefs*/) {
  return negation.log_normaliser(cavities);
}
std::span<const double> Not::as_table(std::size_t variables) {
  static const std::vector<double> tables = negation.tables(traits().table_variables);
  return std::span(tables).subspan(std::size_t{1} << variables, std::size_t{1} << variables);
}

}  // namespace cavity
