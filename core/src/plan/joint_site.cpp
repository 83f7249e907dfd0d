#include "plan/joint_site.hpp"

#include "cavity/core/joining.hpp"

namespace cavity::detail {
namespace {

std::optional<JointTilted> tilted_under(const JointSite& site, const VectorGaussian::View& given) {
  const VectorGaussian cavity(given);
  if (!cavity.is_proper()) return std::nullopt;
  return tilted_jointly((*site.source)(site.id), {cavity.mean(), cavity.covariance()});
}

}  // namespace

Outcome JointSite::send(std::size_t /*slot*/, const Messages& cavities, MutableParameters out) const {
  const std::optional<JointTilted> tilted = tilted_under(*this, cavities.get<VectorGaussian>(0));
  if (!tilted) return outcome_of_failure(cavities);
  store(VectorGaussian::from_moments(tilted->mean, tilted->covariance), out);
  return Outcome::sent;
}

std::optional<double> JointSite::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  const auto cavity = cavities.get<VectorGaussian>(0);
  const std::optional<JointTilted> tilted = tilted_under(*this, cavity);
  if (!tilted) return std::nullopt;
  return tilted->log_normaliser + cavity.log_partition_about(beliefs.get<VectorGaussian>(0));
}

}  // namespace cavity::detail
