#include "cavity/models/vamp.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/suggest.hpp"
#include "cavity/schedulers/infer.hpp"
#include "learning/guess.hpp"
#include "learning/hyperprior.hpp"
#include "learning/starts.hpp"
#include "summaries.hpp"

namespace cavity {
namespace {

std::size_t column_count(const SpectralMatrix& matrix) {
  const auto* svd = std::get_if<Svd>(&matrix);
  return svd != nullptr ? svd->v.rows() : std::get<Operator>(matrix).columns;
}

double power_of(const SpectralMatrix& matrix) {
  if (const auto* svd = std::get_if<Svd>(&matrix)) return svd->values.squaredNorm();
  const auto& given = std::get<Operator>(matrix);
  return given.row_norms.size() > 0 ? given.row_norms.squaredNorm() : static_cast<double>(given.rows);
}

}  // namespace

Guess guess(const SpectralMatrix& matrix, const VectorView& observations,
            std::optional<double> noise_variance) {
  const auto rows = static_cast<double>(observations.size());
  return detail::guess_from(rows, static_cast<double>(column_count(matrix)), power_of(matrix), observations,
                            noise_variance ? std::optional(rows * *noise_variance) : std::nullopt);
}

VampModel::VampModel(SpectralMatrix matrix, const VectorView& observations,
                     std::optional<double> noise_variance, const std::optional<AnyFactor>& prior) {
  const Guess start = noise_variance && prior ? Guess{} : guess(matrix, observations, noise_variance);
  const std::size_t columns = column_count(matrix);
  plausible_ = detail::plausible_sizes(static_cast<double>(observations.size()), static_cast<double>(columns),
                                       power_of(matrix), observations.squaredNorm());
  auto likelihood = std::visit(
      [&](auto& given) {
        return SpectralLikelihood(std::move(given), observations,
                                  noise_variance.value_or(start.noise_variance));
      },
      matrix);
  unknowns_ = graph().add_variable<IsotropicGaussian>("x", columns);
  likelihood_ = graph().add_factor(std::move(likelihood), unknowns_);
  prior_ = graph().add_factor(
      Separable(prior ? *prior
                      : SpikeSlab{.density = start.density, .variance = start.mean_square / start.density}),
      unknowns_);
  if (!noise_variance) learn(likelihood_.id, 1, 0);
  if (prior) return;
  learn_prior("density");
  learn_prior("variance");
}

Parameter VampModel::learn_prior(std::string_view key) {
  const auto& keys = Separable::learnable;
  const auto* found = std::ranges::find(keys, key);
  if (found == keys.end()) throw InvalidArgument("vamp: " + detail::unknown_name("key to learn", key, keys));
  return learn(prior_.id, 1, static_cast<std::size_t>(found - keys.begin()), 0,
               graph().type(unknowns_.id).shape, plausible_);
}

namespace {

/// The shared variance stands for an unknown's own if it is within this factor of it.
constexpr double most_disparity = 4;

/// Each unknown's own message from the likelihood, with a warning, if the shared one will not do for some.
std::vector<Gaussian> unshared_cavities(const VampModel& model, const Result& result, std::string& warning) {
  const FactorHandle<SpectralLikelihood> likelihood = model.likelihood();
  std::vector<Gaussian> own =
      result.graph()
          .factor(likelihood)
          .element_messages(IsotropicGaussian::View(result.cavity(likelihood.id).parameters()));
  const double shared = IsotropicGaussian::View(result.cavity(model.prior().id).parameters()).precision();
  const auto is_apart = [&](const Gaussian& message) {
    return message.precision * most_disparity < shared || message.precision > most_disparity * shared;
  };
  const auto count = std::ranges::count_if(own, is_apart);
  if (count == 0 || !(shared > 0)) return {};
  const auto weakest = std::ranges::min_element(own, {}, &Gaussian::precision);
  warning = fmt::format(
      "VAMP gives all unknowns one variance, but the matrix measures {} of the {} far more or less "
      "sharply, and x{} least. Each is reported from its own variance; the linear model would be "
      "more accurate",
      count, own.size(), weakest - own.begin() + 1);
  return own;
}

}  // namespace

VampSolution solve(const VampModel& model, const Options& options) {
  return solve(model, detail::unnamed_scheduler(model.graph()), options);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): every preset takes its scheduler by value.
VampSolution solve(const VampModel& model, Scheduler scheduler, const Options& options) {
  const auto rows = static_cast<double>(model.graph().factor(model.likelihood()).observations().size());
  VampSolution solution{detail::infer_from_starts({model, model.prior().id, 1, rows}, scheduler, options)};
  detail::MomentMixture mixture;
  std::string warning;
  solution.for_each_point([&](const Result& at, double weight) {
    const IsotropicGaussian::View cavity(at.cavity(model.prior().id).parameters());
    const AnyFactor prior = at.graph().factor(model.prior()).element();
    const std::vector<Gaussian> own = unshared_cavities(model, at, warning);
    Vector mean = Vector::Constant(static_cast<Eigen::Index>(cavity.dimension()), detail::undefined);
    Vector variance = mean;
    for (Eigen::Index n = 0; n < mean.size(); ++n) {
      const std::optional<Tilted> tilted = prior.tilted(own.empty() ? cavity[n] : own[n]);
      if (!tilted) continue;
      mean[n] = tilted->mean();
      variance[n] = tilted->variance();
    }
    mixture.add(mean, variance, weight);
  });
  solution.mean = mixture.mean();
  solution.variance = mixture.variance();
  if (!warning.empty()) solution.warnings.push_back(warning);
  return solution;
}

}  // namespace cavity
