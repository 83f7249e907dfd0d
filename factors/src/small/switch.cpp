#include "cavity/core/detail/small_buffer.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/choices.hpp"
#include "cavity/factors/normal.hpp"
#include "scalar/pieces.hpp"
#include "small/conjugacy.hpp"

namespace cavity {
namespace {

/// How many variables a Switch has for its means and its precisions.
struct SwitchLayout {
  SwitchLayout(const Switch& factor, std::size_t states)
      : first_mean(factor.value ? 1 : 2),
        means(!factor.means.empty()           ? 0
              : factor.shared == Shared::mean ? 1
                                              : states),
        precisions(!factor.precisions.empty()           ? 0
                   : factor.shared == Shared::precision ? 1
                                                        : states) {}

  std::size_t first_mean;
  std::size_t means;
  std::size_t precisions;
};

/// One component is a Normal on some of the Switch's variables.
class Component {
 public:
  Component(const Switch& factor, const Messages& cavities, std::size_t k) : normal_{factor.value} {
    const SwitchLayout layout(factor, cavities[0].size());
    const auto add = [&](std::size_t slot) {
      std::ranges::copy(cavities[slot], &cavities_.at(2 * count_));
      slots_.at(count_++) = slot;
    };
    if (!factor.value) add(1);
    if (layout.means > 0) add(layout.first_mean + k % layout.means);
    if (layout.precisions > 0) add(layout.first_mean + layout.means + k % layout.precisions);
    if (layout.means == 0) normal_.mean = factor.means[k];
    if (layout.precisions == 0) normal_.precision = factor.precisions[k];
  }

  /// With the cavities of its mean and its precision normalised, and that of the value scaled about `centre`.
  std::optional<double> log_weight(const Gaussian& centre) const {
    std::array<double, 6> beliefs = cavities_;
    if (!normal_.value) store(centre, beliefs);
    double total = 0;
    for (std::size_t slot = normal_.value ? 0 : 1; slot < count_; ++slot) {
      const bool is_precision = !normal_.precision && slot + 1 == count_;
      const FamilyInfo& family = is_precision ? family_info<Gamma> : family_info<Gaussian>;
      const Parameters cavity = messages(cavities_)[slot];
      if (!family.is_proper(cavity)) return std::nullopt;
      total -= family.log_partition_about(cavity, cavity);
    }
    const std::optional<double> own = normal_.log_normaliser(messages(cavities_), messages(beliefs));
    return own ? std::optional(total + *own) : std::nullopt;
  }

  /// The belief of one of the Switch's variables, given this component.
  template <Family F>
  std::optional<F> belief(std::size_t slot, const F& cavity) const {
    const std::size_t own = std::ranges::find(slots_, slot) - slots_.begin();
    if (own >= count_) return cavity;
    std::array<double, 2> out{};
    if (normal_.send(own, messages(cavities_), out) != Outcome::sent) return std::nullopt;
    const F found = normal_.is_exact() ? load<F>(out) * cavity : load<F>(out);
    return found.is_proper() ? std::optional(found) : std::nullopt;
  }

 private:
  Messages messages(const std::array<double, 6>& parameters) const {
    static constexpr std::array<std::size_t, 4> offsets{0, 2, 4, 6};
    return {parameters.data(), std::span(offsets).first(count_ + 1)};
  }

  Normal normal_;
  std::array<double, 6> cavities_{};
  std::array<std::size_t, 3> slots_{};
  std::size_t count_ = 0;
};

/// Writes each component's log weight, and gives that of them all.
std::optional<double> weigh_components(const Switch& factor, const Messages& cavities, const Gaussian& centre,
                                       MutableParameters weights) {
  for (std::size_t k = 0; k < weights.size(); ++k) {
    weights[k] = cavities[0][k];
    if (weights[k] == -detail::infinity) continue;
    const std::optional<double> own = Component(factor, cavities, k).log_weight(centre);
    if (!own) return std::nullopt;
    weights[k] += *own;
  }
  const double total = detail::log_sum_exp(weights);
  return std::isfinite(total) ? std::optional(total) : std::nullopt;
}

template <Family F>
Outcome send_mixture(const Switch& factor, std::size_t slot, const Messages& cavities, Parameters log_shares,
                     MutableParameters out) {
  double mass = 0;
  double mean = 0;
  double variance = 0;
  for (std::size_t k = 0; k < log_shares.size(); ++k) {
    const double weight = std::exp(log_shares[k]);
    if (weight == 0) continue;
    const std::optional<F> part = Component(factor, cavities, k).belief(slot, cavities.get<F>(slot));
    if (!part) return detail::outcome_of_failure(cavities);
    const double share = weight / (mass += weight);
    const double gap = part->mean() - mean;
    mean += share * gap;
    variance = (1 - share) * (variance + share * gap * gap) + share * part->variance();
  }
  return detail::sent(F::from_moments(mean, variance), out);
}

}  // namespace

void Switch::validate() const {
  detail::require_keys(*this);
  if (value && !means.empty() && !precisions.empty())
    throw InvalidArgument(
        "switch: value, means and precisions are all set, but one must be left to variables");
  if ((shared == Shared::mean && !means.empty()) || (shared == Shared::precision && !precisions.empty()))
    throw InvalidArgument("switch: what is shared must be a variable, and not be given");
}

void Switch::check(std::span<const VariableType> variables) const {
  const std::size_t states = variables[0].shape;
  detail::check_families(variables.first(1), std::array{&family_info<Categorical>}, false);
  if (!means.empty()) detail::require_size(name, "means", means.size(), states, "one for each state");
  if (!precisions.empty())
    detail::require_size(name, "precisions", precisions.size(), states, "one for each state");
  const SwitchLayout layout(*this, states);
  std::vector<const FamilyInfo*> families(layout.first_mean + layout.means, &family_info<Gaussian>);
  families.front() = &family_info<Categorical>;
  families.resize(families.size() + layout.precisions, &family_info<Gamma>);
  detail::check_families(variables, families, false);
}

detail::Traits Switch::traits() const {
  const bool own_means = means.empty() && shared != Shared::mean;
  const bool own_precisions = precisions.empty() && shared != Shared::precision;
  if (!own_means && !own_precisions) return {};
  return {.components = {{(value ? 1U : 2U) + (shared == Shared::mean ? 1U : 0U),
                          (own_means ? 1U : 0U) + (own_precisions ? 1U : 0U)}}};
}

Outcome Switch::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  const detail::SmallBuffer<double, 64> room(cavities[0].size());
  const MutableParameters weights(room.data(), cavities[0].size());
  const bool has_centre = !value && cavities.get<Gaussian>(1).is_proper();
  const auto total =
      weigh_components(*this, cavities, has_centre ? cavities.get<Gaussian>(1) : Gaussian{1, 0}, weights);
  if (!total) return detail::outcome_of_failure(cavities);
  for (double& weight : weights) weight -= *total;
  if (slot == 0) {
    std::ranges::copy(weights, out.begin());
    return Outcome::sent;
  }
  const SwitchLayout layout(*this, weights.size());
  return slot < layout.first_mean + layout.means ? send_mixture<Gaussian>(*this, slot, cavities, weights, out)
                                                 : send_mixture<Gamma>(*this, slot, cavities, weights, out);
}

std::optional<double> Switch::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  std::vector<double> weights(cavities[0].size());
  std::optional<double> total =
      weigh_components(*this, cavities, value ? Gaussian() : beliefs.get<Gaussian>(1), weights);
  const SwitchLayout layout(*this, weights.size());
  for (std::size_t slot = layout.first_mean; total && slot < cavities.size(); ++slot) {
    const FamilyInfo& family =
        slot < layout.first_mean + layout.means ? family_info<Gaussian> : family_info<Gamma>;
    if (!family.is_proper(cavities[slot])) return std::nullopt;
    *total += family.log_partition_about(cavities[slot], beliefs[slot]);
  }
  return total;
}

}  // namespace cavity
