#include "graph/joint_form.hpp"

#include "cavity/core/detail/require.hpp"

namespace cavity::detail {
namespace {

/// Where a part begins in the whole.
Eigen::Index first_coordinate(const Messages& parts, std::size_t slot) {
  Eigen::Index first = 0;
  for (std::size_t before = 0; before < slot; ++before)
    first += parts.get<VectorGaussian>(before).dimension();
  return first;
}

}  // namespace

std::size_t joint_dimension(const Graph& graph, FactorId id) {
  std::size_t dimension = 0;
  for (const VariableId variable : graph.variables(id)) dimension += graph.type(variable).shape;
  return dimension;
}

std::vector<double> side_by_side(const Messages& parts) {
  const Eigen::Index size = first_coordinate(parts, parts.size());
  std::vector<double> parameters(VectorGaussian::parameter_count(size));
  Eigen::Map<Matrix> whole(parameters.data(), size, size + 1);
  Eigen::Index at = 0;
  for (std::size_t slot = 0; slot < parts.size(); ++slot) {
    const auto part = parts.get<VectorGaussian>(slot);
    whole.block(at, at, part.dimension(), part.dimension()) = part.precision();
    whole.col(size).segment(at, part.dimension()) = part.precision_mean();
    at += part.dimension();
  }
  return parameters;
}

double log_ratio(const VectorGaussian::View& message, const Vector& x, const Vector& from) {
  return (x - from).dot(message.precision_mean() - message.precision().lazyProduct(0.5 * (x + from)));
}

std::optional<JointTilted> tilted_jointly(const FactorBase& factor, const JointBelief& cavity) {
  JointTilted tilted;
  if (!factor.tilted_jointly(cavity, tilted)) return std::nullopt;
  for (const Eigen::Index side : {tilted.mean.size(), tilted.covariance.rows(), tilted.covariance.cols()})
    require_size(factor.name(), "its tilted belief", side, cavity.mean.size(), "that of its cavity");
  return tilted;
}

std::optional<JointTilted> tilted_naturally(const FactorBase& factor, Parameters cavity) {
  if (JointTilted tilted; factor.traits().defines_last)
    return factor.tilted_naturally(cavity, tilted) ? std::optional(tilted) : std::nullopt;
  const VectorGaussian::View view(cavity);
  if (!view.is_proper()) return std::nullopt;
  const JointBelief moments{VectorGaussian(view).mean(), VectorGaussian(view).covariance()};
  std::optional<JointTilted> tilted = tilted_jointly(factor, moments);
  if (tilted)
    tilted->log_normaliser += view.log_partition_about(view) - log_ratio(view, tilted->mean, moments.mean);
  return tilted;
}

Outcome send_marginal(const FactorBase& factor, std::size_t slot, const Messages& cavities,
                      MutableParameters out) {
  const std::optional<JointTilted> tilted = tilted_naturally(factor, side_by_side(cavities));
  if (!tilted) return outcome_of_failure(cavities);
  const Eigen::Index at = first_coordinate(cavities, slot);
  const Eigen::Index size = cavities.get<VectorGaussian>(slot).dimension();
  if (size == 1) {
    store(Gaussian::from_moments(tilted->mean[at], tilted->covariance(at, at)), out);
  } else {
    store(VectorGaussian::from_moments(tilted->mean.segment(at, size),
                                       tilted->covariance.block(at, at, size, size)),
          out);
  }
  return Outcome::sent;
}

std::optional<double> joint_log_normaliser(const FactorBase& factor, const Messages& cavities,
                                           const Messages& beliefs) {
  const std::vector<double> cavity = side_by_side(cavities);
  const std::optional<JointTilted> tilted = tilted_naturally(factor, cavity);
  if (!tilted) return std::nullopt;
  const Vector centre = VectorGaussian(VectorGaussian::View(side_by_side(beliefs))).mean();
  return tilted->log_normaliser + log_ratio(VectorGaussian::View(cavity), tilted->mean, centre);
}

}  // namespace cavity::detail
