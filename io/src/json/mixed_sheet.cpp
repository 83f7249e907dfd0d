#include <fmt/format.h>

#include "cavity/io/detail/sheet.hpp"
#include "json/factor_json.hpp"

namespace cavity::detail {
namespace {

using Words = std::vector<std::string>;

/// The columns that every estimate has.
class Estimates {
 public:
  void add(double mean, double variance, Bounds interval) {
    rows_.push_back({mean, std::sqrt(variance), interval.lower, interval.upper});
  }

  void add(const MixedFit& fit, Variable<Gaussian> variable) {
    const Gaussian belief = fit.belief(variable);
    belief.is_proper() ? add(belief.mean(), belief.variance(), fit.interval(variable)) : add_undefined();
  }

  void add_undefined() { add(NAN, NAN, {NAN, NAN}); }

  Sheet::Part table(std::string name, std::vector<Sheet::Column> columns) const {
    std::size_t k = 0;
    for (const char* heading : {"mean", "sd", "lower", "upper"}) {
      const auto entry = [&](Eigen::Index row) { return rows_[row].at(k); };
      columns.push_back({heading, Vector(Vector::NullaryExpr(std::ssize(rows_), entry))});
      ++k;
    }
    return {std::move(name), std::move(columns)};
  }

 private:
  std::vector<std::array<double, 4>> rows_;
};

Sheet::Part priors_of(const MixedModel& model) {
  Words names;
  Words priors;
  for (const MixedModel::Prior& prior : model.priors()) {
    Words keys;
    const Json spelling = factor_to_json(prior.factor).value_or(Json::object());
    for (const auto& [key, value] : spelling.items()) {
      if (key != "type")
        keys.push_back(key + '=' +
                       (value.is_number() ? fmt::format("{:.3g}", value.get<double>()) : dump(value)));
    }
    names.push_back(prior.name);
    priors.push_back(fmt::format("{}{}{}{}{}", prior.factor.name(), keys.empty() ? "" : ":",
                                 fmt::join(keys, ","), prior.remark.empty() ? "" : ", ", prior.remark));
  }
  return {"priors", {{"name", names}, {"prior", priors}}};
}

std::string slope_of(const MixedModel::Term& term) { return term.slope.empty() ? "intercept" : term.slope; }

Sheet::Part spreads_of(const MixedFit& fit) {
  Words groups;
  Words terms;
  Words names;
  std::vector<int> levels;
  Estimates estimates;
  const auto add = [&](const std::string& group, const std::string& term, std::size_t count,
                       Parameter spread) {
    groups.push_back(group);
    terms.push_back(term);
    levels.push_back(static_cast<int>(count));
    names.push_back(fit.graph().parameters()[spread.id].name);
    const auto belief = std::ranges::find(fit.parameters, names.back(), &ParameterBelief::name);
    belief != fit.parameters.end()
        ? estimates.add(belief->mean, belief->variance, {belief->lower, belief->upper})
        : estimates.add_undefined();
  };
  for (const MixedModel::Term& term : fit.model().terms())
    add(term.group, slope_of(term), term.levels.size(), term.spread);
  if (const auto noise = fit.model().noise()) add("residual", "", fit.model().rows(), *noise);
  return estimates.table("spreads",
                         {{"group", groups}, {"term", terms}, {"levels", levels}, {"name", names}});
}

Sheet::Part fixed_of(const MixedFit& fit) {
  Words names;
  Estimates estimates;
  for (const auto variable : fit.model().fixed_effects()) {
    names.push_back(fit.graph().name(variable.id));
    estimates.add(fit, variable);
  }
  return estimates.table("fixed_effects", {{"name", names}});
}

Sheet::Part effects_of(const MixedFit& fit) {
  Words groups;
  Words terms;
  Words levels;
  Words classes;
  Estimates estimates;
  const Likelihood& likelihood = fit.model().likelihood();
  for (const MixedModel::Term& term : fit.model().terms()) {
    groups.insert(groups.end(), term.effects.size(), term.group);
    terms.insert(terms.end(), term.effects.size(), slope_of(term));
    for (const std::string& level : term.levels) {
      levels.insert(levels.end(), term.effects.size() / term.levels.size(), level);
      classes.insert(classes.end(), likelihood.labels.begin(), likelihood.labels.end());
    }
    for (const auto effect : term.effects) estimates.add(fit, effect);
  }
  std::vector<Sheet::Column> columns{{"group", groups}, {"term", terms}, {"level", levels}};
  if (likelihood.is_softmax()) columns.push_back({"class", classes});
  return estimates.table("random_effects", std::move(columns));
}

}  // namespace

Sheet mixed_sheet(const MixedFit& fit, bool with_effects) {
  Sheet sheet{.tables = {priors_of(fit.model()), spreads_of(fit), fixed_of(fit)}, .holds_parameters = true};
  if (with_effects) sheet.tables.push_back(effects_of(fit));
  return sheet;
}

}  // namespace cavity::detail
