#include "update/power.hpp"

namespace cavity::detail {
namespace {

Gaussian powered_cavity(const Network& network, EdgeId edge) {
  const Port port = network.port(edge);
  return load<Gaussian>(port.cavity) * load<Gaussian>(port.site).power(1 - share_of_the_way(network, edge));
}

std::optional<Tilted> tilted_at(const Network& network, EdgeId edge, const Gaussian& cavity) {
  return network.ask(network.topology().factor(edge),
                     [&](const FactorBase& factor) { return factor.tilted(cavity); });
}

}  // namespace

[[gnu::noinline]] Outcome send_powered(const Network& network, EdgeId edge, MutableParameters out) {
  const Gaussian cavity = powered_cavity(network, edge);
  const auto tilted = tilted_at(network, edge, cavity);
  if (!tilted) return cavity.is_flat() ? Outcome::waiting : Outcome::improper;
  store(tilted->belief(), out);
  return Outcome::sent;
}

std::optional<double> powered_log_normaliser(Network& network, EdgeId edge, const Gaussian& belief) {
  network.gather(edge);
  const Gaussian cavity = powered_cavity(network, edge);
  const auto tilted = tilted_at(network, edge, cavity);
  if (!tilted) return std::nullopt;
  const double of_belief = belief.log_partition_about(belief);
  const double of_tilted = tilted->log_mass() + cavity.log_ratio(tilted->mean(), belief.mean());
  return of_belief + (of_tilted - of_belief) / share_of_the_way(network, edge);
}

}  // namespace cavity::detail
