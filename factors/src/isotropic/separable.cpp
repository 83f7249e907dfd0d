#include <fmt/format.h>

#include "cavity/core/detail/resolved.hpp"
#include "cavity/core/error.hpp"
#include "cavity/factors/isotropic.hpp"

namespace cavity {

Separable::Separable(AnyFactor element) : element_(std::move(element)) {
  if (!element_.is_scalar() || element_.model().fraction() != 1) {
    throw InvalidArgument(fmt::format("separable: the element is a {} factor, but must be a plain scalar one",
                                      element_.name()));
  }
}

std::size_t Separable::index_in_element(Learn which) const {
  const std::string_view key = learnable.at(static_cast<std::size_t>(which));
  const auto keys = element_.learnable();
  const auto found = std::ranges::find(keys, key);
  if (found == keys.end())
    throw InvalidArgument(fmt::format("a {} factor has no {} to learn", element_.name(), key));
  return static_cast<std::size_t>(found - keys.begin());
}

AnyFactor Separable::element() const {
  std::shared_ptr<detail::FactorBase> changed;
  for (std::size_t k = 0; k < learned_.size(); ++k) {
    if (!learned_[k]) continue;
    if (!changed) changed = element_.model().clone();
    changed->parameter(index_in_element(static_cast<Learn>(k)), 0) = *learned_[k];
  }
  return changed ? AnyFactor(changed) : element_;
}

double& Separable::parameter(Learn which, std::size_t /*component*/) {
  std::optional<double>& value = learned_.at(static_cast<std::size_t>(which));
  if (!value) value = element_.parameter(index_in_element(which), 0);
  return *value;
}

Outcome Separable::send(std::size_t /*slot*/, const Messages& cavities, MutableParameters out) const {
  const auto cavity = cavities.get<IsotropicGaussian>(0);
  const AnyFactor factor = element();
  std::array<double, 2> start{};
  factor.model().start(start);
  // Under a flat cavity an element with no moments of its own stands at the site that it declares.
  const bool starts = load<Gaussian>(start).is_proper() && is_flat(cavities[0]) && !factor.tilted({});
  double variances = 0;
  for (std::size_t n = 0; n < cavity.dimension(); ++n) {
    const auto tilted =
        starts ? Tilted::anchored(start[1] / start[0], 1 / start[0], 0) : factor.tilted(cavity[n]);
    if (!tilted) return detail::outcome_of_failure(cavities);
    out[n + 1] = tilted->mean();
    variances += tilted->variance();
  }
  out[0] = static_cast<double>(cavity.dimension()) / variances;
  for (double& mean : out.subspan(1)) mean *= out[0];
  return Outcome::sent;
}

std::optional<double> Separable::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  const auto cavity = cavities.get<IsotropicGaussian>(0);
  const auto belief = beliefs.get<IsotropicGaussian>(0);
  const AnyFactor factor = element();
  double total = 0;
  for (std::size_t n = 0; n < cavity.dimension(); ++n) {
    const auto tilted = factor.tilted(cavity[n]);
    if (!tilted) return std::nullopt;
    total += tilted->log_mass() + detail::resolved_log_ratio(cavity[n], tilted->mean(), belief[n].mean());
  }
  return total;
}

Statistic Separable::statistic(Learn which, std::size_t /*component*/, const Messages& cavities) const {
  const auto cavity = cavities.get<IsotropicGaussian>(0);
  const AnyFactor factor = element();
  const std::size_t index = index_in_element(which);
  constexpr std::array<std::size_t, 2> offsets{0, 2};
  Statistic total;
  for (std::size_t n = 0; n < cavity.dimension(); ++n) {
    const std::array one{cavity[n].precision, cavity[n].precision_mean};
    const Statistic vote = factor.model().statistic(index, 0, Messages(one.data(), offsets));
    total = {total.sum + vote.sum, total.weight + vote.weight};
  }
  return total;
}

}  // namespace cavity
