#include "cavity/factors/mixture_component.hpp"

#include "cavity/core/detail/require.hpp"
#include "scalar/pieces.hpp"
#include "small/conjugacy.hpp"

namespace cavity {
namespace {

Tilted piece(const MixtureComponent& factor, std::size_t k, const Messages& cavities) {
  return detail::scaled(
      detail::gaussian_piece(cavities.get<Gaussian>(1), 1, factor.means[k], factor.variances[k]),
      cavities[0][k]);
}

/// The sum over the components that are not ruled out.
std::optional<Tilted> all_pieces(const MixtureComponent& factor, const Messages& cavities) {
  const auto cavity = cavities.get<Gaussian>(1);
  std::optional<Tilted> total;
  for (std::size_t k = 0; k < factor.means.size(); ++k) {
    if (cavities[0][k] == -detail::infinity) continue;
    if (1 + cavity.precision * factor.variances[k] <= 0) return std::nullopt;
    total = total ? detail::add(cavity, *total, piece(factor, k, cavities)) : piece(factor, k, cavities);
  }
  return total;
}

}  // namespace

void MixtureComponent::validate() const {
  detail::require_keys(*this);
  detail::require_size(name, "variances", variances.size(), means.size(), "as means has");
}

void MixtureComponent::check(std::span<const VariableType> variables) const {
  detail::require_size(name, "means", means.size(), variables[0].shape, "one for each state");
}

Outcome MixtureComponent::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  const auto total = all_pieces(*this, cavities);
  if (!total) return Outcome::improper;
  if (slot == 1) return detail::sent(total->belief(), out);
  for (std::size_t k = 0; k < out.size(); ++k) {
    const bool ruled_out = cavities[0][k] == -detail::infinity;
    out[k] = ruled_out ? -detail::infinity
                       : detail::log_odds(cavities.get<Gaussian>(1), piece(*this, k, cavities), *total);
  }
  return Outcome::sent;
}

std::optional<double> MixtureComponent::log_normaliser(const Messages& cavities,
                                                       const Messages& beliefs) const {
  const auto total = all_pieces(*this, cavities);
  if (!total) return std::nullopt;
  return total->log_mass() +
         cavities.get<Gaussian>(1).log_ratio(total->mean(), beliefs.get<Gaussian>(1).mean());
}

}  // namespace cavity
