#pragma once

#include <optional>

#include "messages/network.hpp"

/// Power EP, for a scalar factor f whose fraction() is η < 1 and whose tilted() is that of f^η.
///
/// With site t, cavity c and belief q = c·t, an update takes only t^η out of the belief, and projects
/// q' = proj[c·t^(1−η)·f^η]. The new site is q'/c, as for any factor. Power EP's own rule is
/// t·(q'/q)^(1/η), so ours has the same fixed points, and goes the share η of the way to it.
namespace cavity::detail {

inline double share_of_the_way(const Network& network, EdgeId edge) {
  return network.fraction(network.topology().factor(edge));
}

inline bool is_powered(const Network& network, EdgeId edge) { return share_of_the_way(network, edge) != 1; }

/// Writes q'. It is for after Network::gather().
Outcome send_powered(const Network& network, EdgeId edge, MutableParameters out);

/// The factor's term in the evidence: log Z_q + (log Z' − log Z_q)/η, where Z_q and Z' are the integrals of q
/// and of c·t^(1−η)·f^η. Nothing if the second diverges.
std::optional<double> powered_log_normaliser(Network& network, EdgeId edge, const Gaussian& belief);

}  // namespace cavity::detail
