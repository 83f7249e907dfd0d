#include "plan/joint_site.hpp"

#include "graph/joint_form.hpp"

namespace cavity::detail {

Outcome JointSite::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  return send_marginal((*source)(id), slot, cavities, out);
}

std::optional<double> JointSite::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  return joint_log_normaliser((*source)(id), cavities, beliefs);
}

}  // namespace cavity::detail
