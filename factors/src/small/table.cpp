#include "cavity/factors/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/small_buffer.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/error.hpp"

namespace cavity {
namespace {

constexpr double log_zero = -std::numeric_limits<double>::infinity();
constexpr std::size_t most_variables = 64;

/// Sums in this range have lost nothing to underflow or overflow.
constexpr double least_safe = 1e-250;
constexpr double most_safe = 1e300;

/// Visits the joint states in the table's order. `weigh(weight, slot, state)` extends a weight by one
/// variable, and `use(weight, index, state)` takes the whole, with the state of variable `target`.
template <class Weigh, class Use>
class Walk {
 public:
  Walk(const Messages& cavities, std::size_t target, const Weigh& weigh, const Use& use)
      : cavities_(cavities), target_(target), weigh_(weigh), use_(use) {}

  void operator()(double weight, std::size_t slot = 0, std::size_t index = 0,
                  std::size_t target_state = 0) const {
    const std::size_t states = cavities_[slot].size();
    for (std::size_t state = 0; state < states; ++state) {
      const double extended = slot == target_ ? weight : weigh_(weight, slot, state);
      const std::size_t chosen = slot == target_ ? state : target_state;
      if (slot + 1 == cavities_.size()) {
        use_(extended, index * states + state, chosen);
      } else {
        (*this)(extended, slot + 1, index * states + state, chosen);
      }
    }
  }

 private:
  const Messages& cavities_;
  std::size_t target_;
  const Weigh& weigh_;
  const Use& use_;
};

/// The fast way, in plain probabilities. False if a sum is too small or too large to trust.
bool sum_plainly(const Table& table, std::size_t target, const Messages& cavities, MutableParameters out) {
  const double* first = cavities[0].data();
  const Parameters last = cavities[cavities.size() - 1];
  const detail::SmallBuffer<double, 1024> weights(last.data() + last.size() - first);
  double log_scale = 0;
  for (std::size_t slot = 0; slot < cavities.size(); ++slot) {
    if (slot == target) continue;
    const double top = *std::ranges::max_element(cavities[slot]);
    log_scale += top;
    for (const double& value : cavities[slot])
      weights[&value - first] = value == top ? 1 : std::exp(value - top);
  }
  std::ranges::fill(out, 0.0);
  const auto weigh = [&](double weight, std::size_t slot, std::size_t state) {
    return weight * weights[cavities[slot].data() - first + state];
  };
  const auto use = [&](double weight, std::size_t index, std::size_t state) {
    out[state] += weight * table.values[index];
  };
  Walk(cavities, target, weigh, use)(1);
  if (!std::ranges::all_of(out, [](double sum) { return sum > least_safe && sum < most_safe; })) return false;
  for (double& sum : out) sum = std::log(sum) + log_scale;
  return true;
}

/// Between two variables of two states, with one exponential and one logarithm. False if those cannot be
/// trusted.
bool send_binary(const Table& table, std::size_t target, Parameters other, MutableParameters out) {
  const double odds = std::exp(other[1] - other[0]);
  const double* values = table.values.data();
  const double first = values[0] + odds * values[1 + target];
  const double second = values[2 - target] + odds * values[3];
  if (!(odds > 1e-150 && first > 1e-150 && second > 1e-150 && first + second < 1e150)) return false;
  out[0] = 0;
  out[1] = std::log(second / first);
  return true;
}

/// log Σ table·Π cavities for each state of the target, whose own cavity is left out.
void sum_out(const Table& table, std::size_t target, const Messages& cavities, MutableParameters out) {
  if (sum_plainly(table, target, cavities, out)) return;
  std::ranges::fill(out, log_zero);
  const auto weigh = [&](double weight, std::size_t slot, std::size_t state) {
    return weight + cavities[slot][state];
  };
  const auto use = [&](double weight, std::size_t index, std::size_t state) {
    if (weight == log_zero || table.values[index] == 0) return;
    out[state] = detail::log_sum_exp(std::array{out[state], weight + std::log(table.values[index])});
  };
  Walk(cavities, target, weigh, use)(0);
}

}  // namespace

void Table::validate() const {
  detail::require_keys(*this);
  detail::require_weights(name, "values", values);
}

void Table::check(std::span<const VariableType> variables) const {
  if (variables.size() > most_variables)
    throw InvalidGraph(fmt::format("a table takes at most {} variables", most_variables));
  double size = 1;
  std::vector<std::size_t> shapes;
  for (const VariableType& variable : variables)
    size *= static_cast<double>(shapes.emplace_back(variable.shape));
  if (size != static_cast<double>(values.size())) {
    throw InvalidGraph(fmt::format("values has size {}, but must have size {}, for {} states", values.size(),
                                   size, fmt::join(shapes, " x ")));
  }
}

Outcome Table::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  if (values.size() == 4 && out.size() == 2 && cavities.size() == 2 &&
      send_binary(*this, slot, cavities[1 - slot], out))
    return Outcome::sent;
  sum_out(*this, slot, cavities, out);
  const double top = *std::ranges::max_element(out);
  if (top == log_zero) return Outcome::improper;
  for (double& value : out) value -= top;
  return Outcome::sent;
}

std::optional<double> Table::log_normaliser(const Messages& cavities, const Messages& /*beliefs*/) const {
  const std::size_t states = cavities[0].size();
  const detail::SmallBuffer<double, 64> sums(states);
  sum_out(*this, 0, cavities, {sums.data(), states});
  for (std::size_t state = 0; state < states; ++state) sums[state] += cavities[0][state];
  const double total = detail::log_sum_exp({sums.data(), states});
  return total == log_zero ? std::nullopt : std::optional(total);
}

std::vector<double> Table::joint(const Messages& cavities) const {
  std::vector<double> log_weights(values.size());
  const auto weigh = [&](double weight, std::size_t slot, std::size_t state) {
    return weight + cavities[slot][state];
  };
  const auto use = [&](double weight, std::size_t index, std::size_t /*state*/) {
    log_weights.at(index) = weight + std::log(values.at(index));
  };
  Walk(cavities, cavities.size(), weigh, use)(0);
  return Categorical(Categorical::View(log_weights)).probabilities();
}

}  // namespace cavity
