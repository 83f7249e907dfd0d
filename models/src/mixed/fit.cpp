#include <fmt/format.h>

#include "cavity/core/detail/integrate.hpp"
#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/require.hpp"
#include "cavity/models/mixed.hpp"
#include "cavity/schedulers/infer.hpp"
#include "latent/categories.hpp"
#include "latent/spreads.hpp"
#include "mixed/columns.hpp"
#include "mixed/predictor.hpp"
#include "summaries.hpp"

namespace cavity {
namespace {

void require_same_columns(const detail::MixedPredictor& predictor, const MixedDesign& rows) {
  detail::require_size("mixed", "a row of features", rows.features.cols(), predictor.coefficients.size(),
                       "as in the fit");
  detail::require_size("mixed", "terms", rows.terms.size(), predictor.terms.size(), "as in the fit");
  for (std::size_t t = 0; t < rows.terms.size(); ++t) {
    const std::string found = detail::term_name(rows.terms[t].group, rows.terms[t].slope);
    const std::string expected = detail::term_name(predictor.terms[t].group, predictor.terms[t].slope);
    if (found != expected)
      throw InvalidArgument(
          fmt::format("mixed: terms[{}] is {}, but must be {}, as in the fit", t, found, expected));
  }
}

std::size_t count_unseen(const detail::MixedPredictor& predictor, const MixedDesign& rows) {
  std::vector<bool> is_unseen(detail::row_count(rows));
  for (std::size_t t = 0; t < rows.terms.size(); ++t) {
    for (std::size_t row = 0; row < is_unseen.size(); ++row) {
      if (!predictor.effects[t].contains(rows.terms[t].labels[row])) is_unseen[row] = true;
    }
  }
  return std::count(is_unseen.begin(), is_unseen.end(), true);
}

/// log ∫ factor·cavity.
double log_score(const AnyFactor& factor, const Gaussian& cavity) {
  const std::optional<Tilted> tilted = cavity.is_proper() ? factor.tilted(cavity) : std::nullopt;
  return tilted ? tilted->log_normaliser(cavity) : detail::undefined;
}

/// The score of one row among those that share a factor: the integral of all their kernels over that of the
/// others'.
double log_score(const detail::Response& response, const detail::Tally& own, const detail::Tally& total,
                 const Gaussian& cavity) {
  const auto log_integral = [&](const detail::Tally& tally) {
    return tally.size > 0 ? log_score(response.factor(tally), cavity) - response.log_constant(tally) : 0;
  };
  return response.log_constant(own) + log_integral(total) -
         log_integral({total.count - own.count, total.size - own.size});
}

}  // namespace

MixedFit::MixedFit(const MixedModel& model, Scheduler scheduler, const Options& given)
    : Result(infer(model.graph(), scheduler, given)),
      model_(model),
      scheduler_(std::move(scheduler)),
      given_(given) {
  given_.on_sweep = nullptr;
  given_.on_update = nullptr;
  const detail::MixedLayout& layout = *model.layout_;
  if (log_evidence) *log_evidence += layout.log_constant;
  warnings.insert(warnings.end(), layout.warnings.begin(), layout.warnings.end());
  // Labels that a feature separates leave it half of its prior, which has 0.36 of the variance.
  for (const auto& [variable, prior_variance] : layout.default_variances) {
    const auto own = belief(variable).as<Gaussian>();
    if (!succeeded(status) || own.variance() < 0.2 * prior_variance) continue;
    warnings.push_back(fmt::format(
        "the data do not bound {}, as when it separates the observations, so its estimate depends "
        "on its default prior",
        graph().name(variable)));
  }
}

MixedFit fit(const MixedModel& model, const Options& options) {
  return fit(model, detail::unnamed_scheduler(model.graph()), options);
}

MixedFit fit(const MixedModel& model, Scheduler scheduler, const Options& options) {
  return {model, std::move(scheduler), options};
}

MixedPrediction MixedFit::predict(const MixedDesign& rows, double level) const {
  const detail::MixedLayout& layout = *model_.layout_;
  const detail::Response& response = layout.response;
  const Eigen::Index count = detail::row_count(rows);
  if (!(level > 0 && level < 1)) detail::refuse("mixed", "level", level, "between 0 and 1");
  require_same_columns(layout.predictor, rows);
  detail::check_columns(rows, count);
  response.check(rows, count);

  Graph grown = model_.graph();
  detail::MixedPredictor predictor = layout.predictor;
  const auto readings = predictor.add_rows(grown, rows, count, response);
  // With no intercept to take up the features' origins, an ordinal reading's score is not the latent value.
  const bool is_moved = !predictor.cuts.empty() && !predictor.origins.isZero(0);
  predictor.origins.setZero();
  const auto latents = is_moved ? predictor.add_rows(grown, rows, count, response) : readings;
  detail::MomentMixture observations;
  const auto visit = [&](Engine& engine, double weight) {
    if (!response.likelihood().predict) return;
    const Likelihood at =
        layout.noise ? response.likelihood().with_noise(detail::Mover::parameters(engine)[layout.noise->id])
                     : response.likelihood();
    Vector mean(count);
    Vector variance(count);
    for (Eigen::Index row = 0; row < count; ++row) {
      const auto latent = engine.belief(latents[row].front()).as<Gaussian>();
      const Moments own =
          response.observation(at, rows, row, {latent.mean() + response.shift(rows, row), latent.variance()});
      mean[row] = own.mean;
      variance[row] = own.variance;
    }
    observations.add(mean, variance, weight);
  };
  // The new rows may close the first cycle, which a scheduler that was chosen for a tree would refuse.
  const Result whole = detail::integrate(
      grown, detail::is_named(scheduler_) ? scheduler_ : detail::unnamed_scheduler(grown), given_, visit);
  if (!whole.log_evidence)
    throw ImproperMessage("mixed: there is no belief to predict from: " + whole.reason);

  const Likelihood& likelihood = response.likelihood();
  const Vector blank(likelihood.is_softmax() ? 0 : count);
  MixedPrediction prediction{{blank, blank, observations.mean(), observations.variance()},
                             blank,
                             blank,
                             count_unseen(layout.predictor, rows)};
  if (likelihood.is_categorical())
    detail::set_probabilities(prediction, likelihood,
                              whole.expectations(detail::label_factors(likelihood), readings));
  for (Eigen::Index row = 0; row < blank.size(); ++row) {
    const double shift = response.shift(rows, row);
    const auto latent = whole.belief(latents[row].front()).as<Gaussian>();
    const auto [lower, upper] = whole.interval(latents[row].front(), level);
    prediction.mean[row] = latent.mean() + shift;
    prediction.variance[row] = latent.variance();
    prediction.lower[row] = lower + shift;
    prediction.upper[row] = upper + shift;
  }
  return prediction;
}

Vector MixedFit::leave_one_out() const {
  const detail::MixedLayout& layout = *model_.layout_;
  const std::vector<detail::Tally>& tallies = layout.response.tallies();
  const auto count = std::ssize(layout.factors);
  if (!log_evidence) return Vector::Constant(count, detail::undefined);

  // Rows that are alike in all respects are scored once.
  using Kind = std::pair<FactorId, detail::Tally>;
  const auto kind_of = [&](Eigen::Index row) {
    return Kind{layout.factors[row].value(), tallies.empty() ? detail::Tally{} : tallies[row]};
  };
  std::map<Kind, Eigen::Index> kinds;
  for (Eigen::Index row = 0; row < count; ++row) {
    if (layout.factors[row]) kinds.emplace(kind_of(row), kinds.size());
  }
  detail::ScoreMixture mixture;
  for_each_point([&](const Result& at, double weight) {
    detail::check_interruption();
    Vector own(kinds.size());
    for (const auto& [kind, index] : kinds) {
      const auto& [id, tally] = kind;
      // An exact reading is joined, and has no cavity of its own.
      own[index] = tallies.empty() ? at.leave_one_out(id).value_or(detail::undefined)
                                   : log_score(layout.response, tally, layout.totals.at(id),
                                               at.cavity(id).as<Gaussian>());
    }
    mixture.add(own, weight);
  });
  return Vector::NullaryExpr(count, [&](Eigen::Index row) {
    return layout.factors[row] ? mixture.scores()[kinds.at(kind_of(row))] : 0;
  });
}

}  // namespace cavity
