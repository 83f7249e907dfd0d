#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>

#include "cavity/core/detail/require.hpp"
#include "cavity/core/detail/suggest.hpp"
#include "cavity/factors/linear.hpp"
#include "cavity/factors/priors.hpp"
#include "cavity/models/mixed.hpp"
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
 public:
  MixedBuilder(Graph& graph, detail::MixedLayout& layout, const MixedDesign& design,
               const MixedOptions& options)
      : graph_(graph), layout_(layout), response_(layout.response), design_(design), options_(options) {}

  void build(const VectorView& observations) {
    add_fixed();
    for (const RandomTerm& term : design_.terms) add_term(term);
    if (response_.likelihood().with_noise) layout_.noise = add_spread("noise", {}, response_.scale());
    check_names();
    const auto latents = layout_.predictor.add_rows(graph_, design_, observations.size(), response_);
    check_levels(latents.size());
    if (response_.tallies().empty()) {
      add_readings(latents, observations);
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

  void put_prior(Variable<Gaussian> variable, const AnyFactor& prior) {
    const std::string name = graph_.name(variable.id);
    if (!prior.is_scalar()) {
      throw InvalidArgument(
          fmt::format("mixed: the prior of {} is a {} factor, but must be a scalar one", name, prior.name()));
    }
    graph_.add_factor(prior, std::array{variable.id});
    layout_.priors.push_back({name, prior, ""});
  }

  void add_fixed() {
    const detail::FeatureScales scales = detail::feature_scales(design_.features, options_.intercept);
    detail::MixedPredictor& predictor = layout_.predictor;
    predictor.origins = scales.origins;
    if (options_.intercept) layout_.fixed.push_back(graph_.add_variable<Gaussian>("intercept"));
    for (Eigen::Index j = 0; j < design_.features.cols(); ++j) {
      predictor.coefficients.push_back(graph_.add_variable<Gaussian>(detail::feature_name(design_, j)));
      layout_.fixed.push_back(predictor.coefficients.back());
    }
    if (options_.intercept) add_intercept(scales);
    const std::string collinear =
        scales.dependent
            ? fmt::format("the fixed effects are collinear: {} is {}a combination of those before it",
                          detail::feature_name(design_, *scales.dependent),
                          options_.intercept ? "constant, or " : "zero, or ")
            : "";
    for (Eigen::Index j = 0; j < design_.features.cols(); ++j) {
      const Variable<Gaussian> coefficient = predictor.coefficients[j];
      if (const AnyFactor* prior = given(graph_.name(coefficient.id), "coefficients")) {
        put_prior(coefficient, *prior);
        continue;
      }
      if (scales.dependent)
        throw InvalidArgument("mixed: " + collinear + "; leave it out, or give the coefficients a prior");
      const double variance = std::pow(coefficient_width * response_.scale() / scales.own_parts[j], 2);
      put_prior(coefficient, GaussianPrior{0, variance});
      layout_.default_variances[coefficient.id] = variance;
    }
    if (scales.dependent) layout_.warnings.push_back(collinear + ", so only their priors tell them apart");
  }

  /// The default prior is on the latent value at the features' means, so that no feature's zero matters.
  void add_intercept(const detail::FeatureScales& scales) {
    const auto add_sum = [&](std::vector<Variable<Gaussian>> variables, Linear sum, const Vector& weights) {
      for (Eigen::Index j = 0; j < weights.size(); ++j) {
        if (weights[j] == 0) continue;
        variables.push_back(layout_.predictor.coefficients[j]);
        sum.weights.push_back(weights[j]);
      }
      graph_.add_factor(std::move(sum), variables);
    };
    const Variable<Gaussian> intercept = layout_.fixed.front();
    Variable<Gaussian> level = intercept;
    if (response_.origin() != 0 || !scales.origins.isZero(0)) {
      level = graph_.add_variable<Gaussian>("latent(origin)");
      add_sum({intercept, level}, {{1, -1}, response_.origin()}, scales.origins);
    }
    layout_.predictor.level = level;
    if (const AnyFactor* prior = given("intercept")) {
      put_prior(intercept, *prior);
      return;
    }
    const double variance = std::pow(intercept_width * response_.scale(), 2);
    add_sum({level}, {{1}, response_.centre() - response_.origin(), variance}, scales.means - scales.origins);
    layout_.priors.push_back({"intercept", GaussianPrior{response_.centre(), variance},
                              scales.means.isZero(0) ? "" : "at the features' means"});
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

  void add_readings(const std::vector<Variable<Gaussian>>& latents, const VectorView& observations) {
    for (Eigen::Index row = 0; row < observations.size(); ++row) {
      const FactorId id =
          graph_.add_factor(response_.likelihood().factor(observations[row] - response_.shift(design_, row)),
                            std::array{latents[row].id});
      if (layout_.noise) detail::bind_noise(graph_, id, response_.likelihood(), *layout_.noise);
      layout_.factors.emplace_back(id);
    }
  }

  void add_tallies(const std::vector<Variable<Gaussian>>& latents) {
    std::map<VariableId, detail::Tally> totals;
    for (std::size_t row = 0; row < latents.size(); ++row) {
      const detail::Tally& own = response_.tallies()[row];
      detail::Tally& total = totals[latents[row].id];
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
    for (const auto latent : latents) layout_.factors.push_back(factors[latent.id]);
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

const std::vector<Variable<Gaussian>>& MixedModel::fixed() const { return layout_->fixed; }
const std::vector<MixedModel::Term>& MixedModel::terms() const { return layout_->predictor.terms; }
std::optional<Parameter> MixedModel::noise() const { return layout_->noise; }
const std::vector<MixedModel::Prior>& MixedModel::priors() const { return layout_->priors; }
const Likelihood& MixedModel::likelihood() const { return layout_->response.likelihood(); }
std::size_t MixedModel::rows() const { return layout_->factors.size(); }

}  // namespace cavity
