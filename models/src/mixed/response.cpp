#include "mixed/response.hpp"

#include <fmt/format.h>

#include "cavity/core/detail/require_matrix.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/factors/priors.hpp"
#include "latent/categories.hpp"
#include "latent/observed.hpp"
#include "latent/spreads.hpp"

namespace cavity::detail {
namespace {

double entry(const Vector& values, Eigen::Index row, double otherwise) {
  return values.size() > 0 ? values[row] : otherwise;
}

bool is_whole(double value, double most) { return value >= 0 && value <= most && value == std::floor(value); }

}  // namespace

Response::Response(Likelihood likelihood, const MixedDesign& design, const VectorView& observations,
                   const MixedOptions& options)
    : readings_("mixed", likelihood, observations, options.censoring),
      likelihood_(with_labels("mixed", std::move(likelihood), observations)) {
  const std::string& name = likelihood_.name;
  if (name == "gaussian" || name == "student-t" || name == "censored") kind_ = Kind::location;
  if (name == "probit" || name == "logistic") kind_ = Kind::labels;
  if (name == "poisson") kind_ = Kind::counts;
  if (name == "one-bit" || name == "quantised") kind_ = Kind::levels;
  if (likelihood_.is_categorical()) kind_ = Kind::categories;
  if (name == "logistic") link_ = Link::logistic;
  check(design, observations.size());
  for (Eigen::Index row = 0; row < observations.size(); ++row) {
    if (design.trials.size() == 0 && kind_ != Kind::categories)
      factor_for("mixed", likelihood_, readings_.values()[row],
                 [row] { return fmt::format("observations[{}]", row); });
    if (kind_ == Kind::labels || kind_ == Kind::counts)
      tallies_.push_back(tally(design, row, observations[row]));
  }
  while (kind_ == Kind::levels) {
    const double upper =
        likelihood_.factor(static_cast<double>(thresholds_.size())).get_if<Interval>()->upper;
    if (std::isinf(upper)) break;
    thresholds_.push_back(upper);
  }
  find_scale(design);
  if (!options.intercept && !likelihood_.is_ordinal()) scale_ = std::hypot(std::exchange(centre_, 0), scale_);
  if (kind_ == Kind::location) origin_ = centre_;
}

void Response::check(const MixedDesign& design, Eigen::Index rows) const {
  const auto column = [&](std::string_view name, const Vector& values, const Domain& domain, bool suits,
                          std::string_view likelihoods) {
    if (values.size() == 0) return;
    if (!suits) {
      throw InvalidArgument(fmt::format("mixed: the likelihood is {}, but with {} it must be {}",
                                        likelihood_.name, name, likelihoods));
    }
    require_size("mixed", name, values.size(), rows, "one for each row");
    require("mixed", name, values, domain);
  };
  column("offset", design.offset, Domain::finite, !likelihood_.is_softmax(),
         "another, since adding to every score changes nothing; make the offset a feature");
  column("exposure", design.exposure, Domain::positive, kind_ == Kind::counts, "poisson");
  column("trials", design.trials, Domain::non_negative, kind_ == Kind::labels, "logistic or probit");
  for (Eigen::Index row = 0; row < design.trials.size(); ++row) {
    if (!is_whole(design.trials[row], 1e15))
      refuse_element("mixed", "trials", row, design.trials[row], "a whole number");
  }
}

Tally Response::tally(const MixedDesign& design, Eigen::Index row, double observation) const {
  if (kind_ == Kind::counts) {
    const double size = entry(design.exposure, row, 1) * std::exp(entry(design.offset, row, 0));
    if (!std::isnormal(size))
      refuse_element("mixed", "offset", row, entry(design.offset, row, 0), "the logarithm of an exposure");
    return {observation, size};
  }
  if (design.trials.size() == 0) return {observation == 1 ? 1.0 : 0.0, 1};
  if (!is_whole(observation, design.trials[row])) {
    refuse_element("mixed", "observations", row, observation,
                   fmt::format("a whole number of successes, from 0 to its {} trials", design.trials[row]));
  }
  return {observation, design.trials[row]};
}

/// From a rough latent value for each row. Labels, categories and a single threshold, have only the scale of
/// their noise.
void Response::find_scale(const MixedDesign& design) {
  const Vector& observations = readings_.values();
  const double mean_offset = design.offset.size() > 0 ? design.offset.mean() : 0;
  if (kind_ == Kind::categories) {
    scale_ = link_deviation(likelihood_);
    centre_ = 0 - mean_offset;  // Never −0, which would be printed.
    return;
  }
  Tally total;
  for (const Tally& own : tallies_) total = {total.count + own.count, total.size + own.size};
  if (kind_ == Kind::labels) {
    scale_ = link_ == Link::logistic ? logistic_deviation : 1;
    centre_ = std::log((total.count + 0.5) / (total.size - total.count + 0.5)) * scale_ / logistic_deviation -
              mean_offset;
    return;
  }
  const auto rough = [&](Eigen::Index row) {
    const double y = observations[row];
    if (kind_ == Kind::counts) return std::log((y + 0.5) / tallies_[row].size);
    const double offset = entry(design.offset, row, 0);
    if (kind_ == Kind::location) return y - offset;
    if (kind_ == Kind::levels) return thresholds_[static_cast<std::size_t>(std::max(y - 1, 0.0))] - offset;
    const std::optional<Tilted> alone = likelihood_.factor(y).tilted(Gaussian::flat());
    return (alone ? alone->mean() : 0) - offset;
  };
  Vector values(observations.size());
  for (Eigen::Index row = 0; row < values.size(); ++row) values[row] = rough(row);
  centre_ = kind_ == Kind::counts ? std::log((total.count + 0.5) / total.size) : values.mean();
  scale_ = kind_ == Kind::location ? deviation_of("mixed", values) * readings_.widening()
                                   : std::sqrt((values.array() - values.mean()).square().mean());
  if (kind_ == Kind::counts || kind_ == Kind::other) scale_ = std::max(scale_, 1.0);
  if (kind_ == Kind::levels) {
    const double noise = std::sqrt(likelihood_.factor(0).get_if<Interval>()->noise_variance);
    scale_ = std::max({scale_, thresholds_.back() - thresholds_.front(), noise});
    if (scale_ == 0) scale_ = 1;
  }
}

double Response::inner_offset(const MixedDesign& design, Eigen::Index row) const {
  return kind_ == Kind::location || kind_ == Kind::counts ? 0 : entry(design.offset, row, 0);
}

double Response::shift(const MixedDesign& design, Eigen::Index row) const {
  return origin_ + (entry(design.offset, row, 0) - inner_offset(design, row));
}

AnyFactor Response::factor(const Tally& tally) const {
  const auto count = static_cast<std::int64_t>(tally.count);
  if (kind_ == Kind::counts) return Poisson{count, tally.size};
  if (tally.size == 1) return likelihood_.factor(tally.count);
  return Binomial{count, static_cast<std::int64_t>(tally.size), link_};
}

double Response::log_constant(const Tally& tally) const {
  return kind_ == Kind::counts ? tally.count * std::log(tally.size) - log_gamma(tally.count + 1)
                               : log_choose(tally.size, tally.count);
}

Moments Response::observation(const Likelihood& at, const MixedDesign& design, Eigen::Index row,
                              Moments latent) const {
  latent.mean += std::log(entry(design.exposure, row, 1));
  const Moments one = at.predict(latent);
  const double trials = entry(design.trials, row, 1);
  if (trials == 1) return one;
  // The trials share their probability p, so any two of them have the covariance E[p²] − E[p]².
  const Gaussian belief = Gaussian::from_moments(latent.mean, latent.variance);
  const double both = std::exp(Binomial{2, 2, link_}.tilted(belief).value().log_normaliser(belief));
  return {trials * one.mean,
          trials * one.variance + trials * (trials - 1) * std::max(0.0, both - one.mean * one.mean)};
}

}  // namespace cavity::detail
