#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "cavity/factors/linear.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/models/mixed.hpp"
#include "latent/categories.hpp"
#include "latent/spreads.hpp"
#include "mixed/columns.hpp"
#include "mixed/predictor.hpp"

namespace cavity {
namespace {

/// The default priors' widths, in units of the latent values' scale: of the intercept, and of what a feature
/// adds.
constexpr double intercept_width = 5;
constexpr double coefficient_width = 2.5;

/// With fewer levels than this, a spread's upper tail is mostly its prior's.
constexpr std::size_t enough_levels = 5;

class MixedBuilder {
  using Effect = detail::MixedPredictor::Effect;
  using Latents = std::vector<std::vector<VariableId>>;

 public:
  MixedBuilder(Graph& graph, detail::MixedLayout& layout, const MixedDesign& design,
               const MixedOptions& options)
      : graph_(graph), layout_(layout), response_(layout.response), design_(design), options_(options) {}

  void build(const VectorView& observations) {
    add_fixed(observations);
    for (const RandomTerm& term : design_.terms) add_term(term);
    if (response_.likelihood().with_noise) layout_.noise = add_spread("noise", {}, response_.scale());
    check_names();
    const auto latents = layout_.predictor.add_rows(graph_, design_, observations.size(), response_);
    check_levels(latents.size());
    if (response_.tallies().empty()) {
      add_readings(latents);
    } else {
      add_tallies(latents);
    }
  }

 private:
  /// The user's prior by this name, or else by that of its class.
  const AnyFactor* given(const std::string& name, const std::string& shared = {}) const {
    auto found = options_.priors.find(name);
    if (found == options_.priors.end() && !shared.empty()) found = options_.priors.find(shared);
    if (found == options_.priors.end()) return nullptr;
    return &found->second;
  }

  void put_prior(const std::string& name, const Effect& effect, const AnyFactor& prior) {
    if (!prior.is_scalar()) {
      throw InvalidArgument(
          fmt::format("mixed: the prior of {} is a {} factor, but must be a scalar one", name, prior.name()));
    }
    for (const auto variable : effect) graph_.add_factor(prior, std::array{variable.id});
    layout_.priors.push_back({name, prior, ""});
  }

  /// What all the classes' effects share stays as wide as its prior, so they are reported without it.
  Effect add_effect(const std::string& name) {
    const std::vector<std::string> names = detail::score_names(name, response_.likelihood());
    if (names.size() == 1) return {layout_.fixed.emplace_back(graph_.add_variable<Gaussian>(name))};
    Effect effect;
    for (const std::string& own : names)
      effect.push_back(graph_.add_variable<Gaussian>("uncentred(" + own + ')'));
    for (std::size_t k = 0; k < names.size(); ++k) {
      Effect variables = effect;
      variables.push_back(layout_.fixed.emplace_back(graph_.add_variable<Gaussian>(names[k])));
      Linear centring{std::vector(names.size(), -1 / static_cast<double>(names.size()))};
      centring.weights[k] += 1;
      centring.weights.push_back(-1);
      graph_.add_factor(std::move(centring), variables);
    }
    return effect;
  }

  void add_fixed(const VectorView& observations) {
    const Likelihood& likelihood = response_.likelihood();
    const bool has_level = options_.intercept || likelihood.is_ordinal();
    const detail::FeatureScales scales = detail::feature_scales(design_.features, has_level);
    detail::MixedPredictor& predictor = layout_.predictor;
    predictor.origins = scales.origins;
    const Effect intercept =
        options_.intercept && !likelihood.is_ordinal() ? add_effect("intercept") : Effect{};
    for (Eigen::Index j = 0; j < design_.features.cols(); ++j)
      predictor.coefficients.push_back(add_effect(detail::feature_name(design_, j)));
    if (!intercept.empty())
      predictor.level = place("intercept", intercept, given("intercept"), response_.centre(), 1, scales);
    add_coefficient_priors(scales, has_level, intercept.size());
    if (likelihood.is_softmax()) predictor.reference = detail::add_reference(graph_);
    if (!likelihood.is_ordinal()) return;
    const Vector centres = detail::cut_centres(likelihood, observations).array() - response_.centre();
    for (const std::string& name : detail::cut_names(likelihood)) {
      const double centre = centres[std::ssize(predictor.cuts)];
      predictor.cuts.push_back(
          place(name, add_effect(name), given(name, "cuts"), centre, -1, scales).front());
    }
  }

  /// `next` is where the coefficients begin among the fixed effects.
  void add_coefficient_priors(const detail::FeatureScales& scales, bool has_level, std::size_t next) {
    const std::string collinear =
        scales.dependent
            ? fmt::format("the fixed effects are collinear: {} is {}a combination of those before it",
                          detail::feature_name(design_, *scales.dependent),
                          has_level ? "constant, or " : "zero, or ")
            : "";
    const std::size_t scores = detail::score_count(response_.likelihood());
    const double left_by_centring = scores > 1 ? 1 - 1 / static_cast<double>(scores) : 1;
    for (Eigen::Index j = 0; j < design_.features.cols(); ++j, next += scores) {
      const std::string name = detail::feature_name(design_, j);
      const Effect& coefficient = layout_.predictor.coefficients[j];
      if (const AnyFactor* prior = given(name, "coefficients")) {
        put_prior(name, coefficient, *prior);
        continue;
      }
      if (scales.dependent)
        throw InvalidArgument("mixed: " + collinear + "; leave it out, or give the coefficients a prior");
      const double variance = std::pow(coefficient_width * response_.scale() / scales.own_parts[j], 2);
      put_prior(name, coefficient, GaussianPrior{0, variance});
      for (const auto reported : std::span(layout_.fixed).subspan(next, scores))
        layout_.default_variances[reported.id] = left_by_centring * variance;
    }
    if (scales.dependent) layout_.warnings.push_back(collinear + ", so only their priors tell them apart");
  }

  /// Gives an intercept its prior, and returns it as measured from the origins. The default is on the latent
  /// value at the features' means, so that no feature's zero matters. A cut point is an intercept to which
  /// the features add with the other `sign`.
  Effect place(const std::string& name, const Effect& intercept, const AnyFactor* prior, double centre,
               double sign, const detail::FeatureScales& scales) {
    const double variance = std::pow(intercept_width * response_.scale(), 2);
    Effect level = intercept;
    for (std::size_t k = 0; k < level.size(); ++k) {
      const auto add_sum = [&](Effect variables, Linear sum, const Vector& weights) {
        for (Eigen::Index j = 0; j < weights.size(); ++j) {
          if (weights[j] == 0) continue;
          variables.push_back(layout_.predictor.coefficients[j][k]);
          sum.weights.push_back(sign * weights[j]);
        }
        graph_.add_factor(std::move(sum), variables);
      };
      if (response_.origin() != 0 || !scales.origins.isZero(0)) {
        level[k] = graph_.add_variable<Gaussian>("at_origin(" + graph_.name(intercept[k].id) + ')');
        add_sum({intercept[k], level[k]}, {{1, -1}, response_.origin()}, scales.origins);
      }
      if (prior == nullptr)
        add_sum({level[k]}, {{1}, centre - response_.origin(), variance}, scales.means - scales.origins);
    }
    if (prior != nullptr) {
      put_prior(name, intercept, *prior);
    } else {
      layout_.priors.push_back(
          {name, GaussianPrior{centre, variance}, scales.means.isZero(0) ? "" : "at the features' means"});
    }
    return level;
  }

  Parameter add_spread(const std::string& name, const std::string& shared, double scale) {
    const Parameter spread = detail::add_spread(graph_, name, scale, given(name, shared));
    layout_.priors.push_back({name, *graph_.prior(spread), "above zero"});
    return spread;
  }

  void add_term(const RandomTerm& term) {
    const std::string name = detail::term_name(term.group, term.slope);
    const double size = term.slope.empty() ? 1 : std::sqrt(term.values.array().square().mean());
    if (size == 0) throw InvalidArgument(fmt::format("mixed: the slope {} is zero in every row", name));
    layout_.predictor.terms.push_back(
        {term.group, term.slope, add_spread("sd(" + name + ')', "spreads", response_.scale() / size)});
    layout_.predictor.effects.emplace_back();
  }

  void check_names() const {
    if (layout_.fixed.empty() && design_.terms.empty())
      throw InvalidArgument("mixed: the model has no intercept, no feature and no group");
    std::set<std::string_view> names;
    for (const MixedModel::Prior& prior : layout_.priors) {
      if (!names.insert(prior.name).second)
        throw InvalidArgument(fmt::format("mixed: the model has {} twice", prior.name));
    }
    names.insert({"coefficients", "spreads"});
    if (response_.likelihood().is_ordinal()) names.insert("cuts");
    for (const auto& [name, prior] : options_.priors) {
      if (names.contains(name)) continue;
      const std::vector<std::string_view> choices(names.begin(), names.end());
      throw InvalidArgument("mixed: priors: " + detail::unknown_name("name", name, choices));
    }
  }

  void check_levels(std::size_t rows) {
    for (const MixedModel::Term& term : layout_.predictor.terms) {
      const std::size_t count = term.levels.size();
      const std::string name = graph_.parameters()[term.spread.id].name;
      if (count == 1) {
        throw InvalidArgument(
            fmt::format("mixed: the group {} has only the level '{}', but a spread needs two", term.group,
                        term.levels.front()));
      }
      if (count == rows && term.slope.empty() && layout_.noise) {
        throw InvalidArgument(fmt::format(
            "mixed: the group {} has a level for each row, so its effects cannot be told from the "
            "noise; leave it out, or give the noise",
            term.group));
      }
      if (count < enough_levels && given(name, "spreads") == nullptr) {
        layout_.warnings.push_back(fmt::format(
            "the group {} has only {} levels, so {} depends on its default prior", term.group, count, name));
      }
    }
  }

  void add_readings(const Latents& latents) {
    for (Eigen::Index row = 0; row < std::ssize(latents); ++row) {
      const FactorId id = graph_.add_factor(response_.reading(design_, row), latents[row]);
      if (layout_.noise) detail::bind_noise(graph_, id, *layout_.noise);
      layout_.factors.emplace_back(id);
    }
  }

  void add_tallies(const Latents& latents) {
    std::map<VariableId, detail::Tally> totals;
    for (std::size_t row = 0; row < latents.size(); ++row) {
      const detail::Tally& own = response_.tallies()[row];
      detail::Tally& total = totals[latents[row].front()];
      total = {total.count + own.count, total.size + own.size};
      layout_.log_constant += response_.log_constant(own);
    }
    std::unordered_map<VariableId, std::optional<FactorId>> factors;
    for (const auto& [latent, total] : totals) {
      if (total.size == 0) continue;
      const FactorId id = graph_.add_factor(response_.factor(total), std::array{latent});
      factors[latent] = id;
      layout_.totals[id] = total;
      layout_.log_constant -= response_.log_constant(total);
    }
    for (const auto& latent : latents) layout_.factors.push_back(factors[latent.front()]);
  }

  Graph& graph_;
  detail::MixedLayout& layout_;
  const detail::Response& response_;
  const MixedDesign& design_;
  const MixedOptions& options_;
};

}  // namespace

MixedModel::MixedModel(const MixedDesign& design, const VectorView& observations, Likelihood likelihood,
                       const MixedOptions& options) {
  detail::check_columns(design, observations.size());
  auto layout = std::make_shared<detail::MixedLayout>(
      detail::MixedLayout{detail::Response(std::move(likelihood), design, observations, options)});
  MixedBuilder(graph(), *layout, design, options).build(observations);
  layout_ = std::move(layout);
}

const std::vector<Variable<Gaussian>>& MixedModel::fixed_effects() const { return layout_->fixed; }
const std::vector<MixedModel::Term>& MixedModel::terms() const { return layout_->predictor.terms; }
std::optional<Parameter> MixedModel::noise() const { return layout_->noise; }
const std::vector<MixedModel::Prior>& MixedModel::priors() const { return layout_->priors; }
const Likelihood& MixedModel::likelihood() const { return layout_->response.likelihood(); }
std::size_t MixedModel::rows() const { return layout_->factors.size(); }

}  // namespace cavity
