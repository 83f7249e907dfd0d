#include "cavity/factors/check_factor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "cavity/core/error.hpp"
#include "cavity/factors/priors.hpp"
#include "check/grid.hpp"
#include "scalar/support.hpp"

namespace cavity {
namespace {

using detail::GridAnswer;
using detail::Node;
using detail::Subject;
using detail::TrialCavity;

struct Task {
  const AnyFactor& factor;
  const std::vector<CheckedVariable>& variables;
  const FactorDefinition& definition;
  const CheckOptions& options;
  std::vector<Node> atoms{};
};

/// What the factor says for one set of cavities.
struct Claim {
  std::vector<std::size_t> offsets{0};
  std::vector<double> cavities;
  std::vector<double> beliefs;
  bool normalises = true;
  bool is_proper = true;
  std::optional<double> log_normaliser;

  Claim(const Task& task, const std::vector<TrialCavity>& trial) {
    for (const TrialCavity& cavity : trial) {
      cavities.insert(cavities.end(), cavity.parameters.begin(), cavity.parameters.end());
      offsets.push_back(cavities.size());
    }
    beliefs.resize(cavities.size());
    const Messages inputs(cavities.data(), offsets);
    const detail::FactorBase& model = task.factor.model();
    const auto state = model.make_state();
    if (state) state->reset(inputs);
    for (std::size_t slot = 0; slot < trial.size(); ++slot) {
      const MutableParameters belief(&beliefs[offsets[slot]], inputs[slot].size());
      normalises = normalises &&
                   (state ? state->send(slot, belief) : model.send(slot, inputs, belief)) == Outcome::sent;
      for (std::size_t k = 0; model.is_exact() && k < belief.size(); ++k) belief[k] += inputs[slot][k];
      is_proper = is_proper && task.variables[slot].type.family->is_proper(belief);
    }
    if (!normalises || !is_proper) return;
    const Messages centres(beliefs.data(), offsets);
    log_normaliser = state ? state->log_normaliser(centres) : model.log_normaliser(inputs, centres);
  }
};

/// Like std::max, but a NaN wins.
void raise_to(double& worst, double error) {
  if (!std::isnan(worst) && !(error <= worst)) worst = error;
}

FactorCheck compare(const std::vector<Subject>& subjects, const GridAnswer& a, const GridAnswer& b,
                    double least_variance) {
  FactorCheck check;
  for (std::size_t k = 0; k < subjects.size(); ++k) {
    const Vector scale = subjects[k].claimed.covariance.diagonal().cwiseMax(least_variance).cwiseSqrt();
    for (Eigen::Index j = 0; j < scale.size(); ++j) {
      raise_to(check.mean_error, std::abs(a.moments[k].mean[j] - b.moments[k].mean[j]) / scale[j]);
      for (Eigen::Index i = 0; subjects[k].claims_covariance && i < scale.size(); ++i) {
        raise_to(
            check.variance_error,
            std::abs(a.moments[k].covariance(i, j) - b.moments[k].covariance(i, j)) / scale[i] / scale[j]);
      }
    }
  }
  check.log_normaliser_error =
      std::abs(a.log_normaliser - b.log_normaliser) / std::max(1.0, std::abs(b.log_normaliser));
  return check;
}

bool within(const FactorCheck& check, double tolerance) {
  return check.mean_error <= tolerance && check.variance_error <= tolerance &&
         check.log_normaliser_error <= tolerance;
}

FactorCheck run_check(const Task& task, const std::vector<TrialCavity>& trial) {
  const Claim claim(task, trial);
  bool all_proper = true;
  for (std::size_t slot = 0; slot < trial.size(); ++slot) {
    all_proper = all_proper && task.variables[slot].type.family->is_proper(trial[slot].parameters);
  }
  if (!claim.normalises || (!claim.is_proper && task.factor.is_exact())) {
    return {.passed = !all_proper,
            .note = all_proper ? "it gave nothing, though the cavities are proper" : "it waits"};
  }
  if (!claim.is_proper) return {.note = "it gave a belief that is not proper"};

  std::vector<Subject> subjects;
  GridAnswer claimed{};
  for (std::size_t slot = 0; slot < trial.size(); ++slot) {
    subjects.push_back(detail::make_subject(task.variables[slot], trial[slot].parameters,
                                            Messages(claim.beliefs.data(), claim.offsets)[slot]));
    claimed.moments.push_back(subjects.back().claimed);
    if (*task.variables[slot].type.family != family_info<Gaussian>) continue;
    for (const double landmark : task.options.landmarks)
      subjects.back().axes.front().places.push_back({landmark, task.options.scale});
  }

  // Under point masses the variance is floored at 1e-12 of the problem's scale, which is no error.
  const double least_variance =
      task.atoms.empty() ? 0 : 1e-10 / task.options.tolerance * std::pow(task.options.scale, 2);
  GridAnswer reference = detail::integrate_on_grid(subjects, task.definition, task.atoms, 0.6);
  claimed.log_normaliser = claim.log_normaliser.value_or(reference.log_normaliser);
  FactorCheck check = compare(subjects, claimed, reference, least_variance);
  // A grid that agrees with the factor is fine enough. One that does not is refined until it agrees with
  // itself.
  bool resolved = false;
  for (const double density : {1.0, 1.7, 2.9}) {
    if (resolved || within(check, task.options.tolerance)) break;
    const GridAnswer coarser =
        std::exchange(reference, detail::integrate_on_grid(subjects, task.definition, task.atoms, density));
    if (!claim.log_normaliser) claimed.log_normaliser = reference.log_normaliser;
    check = compare(subjects, claimed, reference, least_variance);
    resolved = within(compare(subjects, coarser, reference, least_variance), 0.1 * task.options.tolerance);
  }
  check.passed = within(check, task.options.tolerance) && (claim.log_normaliser || !all_proper);
  if (!within(check, task.options.tolerance) && !resolved)
    check.note = "the grid has not settled; try landmarks, or another scale";
  if (!claim.log_normaliser && check.note.empty()) check.note = "it gave no log normaliser";
  return check;
}

/// Each variable in turn goes through its cavities, while the others have their ordinary ones.
FactorReport run_checks(const Task& task) {
  std::vector<VariableType> types;
  std::vector<std::vector<TrialCavity>> choices;
  std::vector<TrialCavity> ordinary;
  for (const CheckedVariable& variable : task.variables) {
    types.push_back(variable.type);
    choices.push_back(detail::trial_cavities(
        variable, task.options, task.definition.determined > 0 && &variable == &task.variables.back()));
    ordinary.push_back(choices.back().front());
  }
  task.factor.model().check(types);

  FactorReport report;
  for (std::size_t slot = 0; slot < choices.size(); ++slot) {
    for (std::size_t k = slot == 0 ? 0 : 1; k < choices[slot].size(); ++k) {
      std::vector<TrialCavity> trial = ordinary;
      trial[slot] = choices[slot][k];
      FactorCheck& check = report.checks.emplace_back(run_check(task, trial));
      for (const TrialCavity& cavity : trial)
        check.cavities += (check.cavities.empty() ? "" : ", ") + cavity.name;
    }
  }
  return report;
}

}  // namespace

bool FactorReport::passed() const { return std::ranges::all_of(checks, &FactorCheck::passed); }

std::string FactorReport::table() const {
  std::string text = fmt::format("{:<32} {:>9} {:>9} {:>9}\n", "cavities", "mean", "variance", "log Z");
  for (const FactorCheck& check : checks) {
    text += fmt::format("{:<32} {:9.1e} {:9.1e} {:9.1e}  {}{}\n", check.cavities, check.mean_error,
                        check.variance_error, check.log_normaliser_error, check.passed ? "ok" : "FAILED",
                        check.note.empty() ? "" : ": " + check.note);
  }
  return text;
}

FactorReport check_factor(const AnyFactor& factor, const std::vector<CheckedVariable>& variables,
                          const FactorDefinition& definition, const CheckOptions& options) {
  if (!definition.log_factor) throw InvalidArgument("check_factor: the definition's log_factor is empty");
  return run_checks({factor, variables, definition, options});
}

FactorReport check_factor(const AnyFactor& factor, const CheckOptions& options) {
  const detail::Support support = detail::support_of(factor);
  CheckOptions marked = options;
  marked.landmarks.insert(marked.landmarks.end(), support.landmarks.begin(), support.landmarks.end());
  for (const double place : {support.lower, support.upper, options.location}) {
    if (std::isfinite(place)) marked.landmarks.push_back(place);
  }

  const std::optional<Mixture> mixture = as_mixture(factor);
  std::vector<Node> atoms;
  for (std::size_t k = 0; mixture && k < mixture->weights.size(); ++k) {
    if (mixture->variances[k] == 0) atoms.push_back({mixture->means[k], std::log(mixture->weights[k])});
  }
  const auto log_factor = [&](std::span<double> x) {
    if (mixture) return detail::log_density_without_atoms(*mixture, x[0]);
    if (x[0] <= support.lower || x[0] >= support.upper) return -detail::infinity;
    if (const auto value = factor.model().log_density(x[0])) return *value;
    throw InvalidArgument(fmt::format(
        "check_factor: the {} factor has no log_density(), so pass its definition", factor.name()));
  };
  return run_checks({factor, {checked<Gaussian>()}, {log_factor}, marked, atoms});
}

}  // namespace cavity
