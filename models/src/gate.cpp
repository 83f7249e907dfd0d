#include "cavity/models/gate.hpp"

#include <fmt/format.h>

#include "cavity/core/beta.hpp"
#include "cavity/core/categorical.hpp"
#include "cavity/core/detail/mixer.hpp"
#include "cavity/core/detail/special.hpp"
#include "cavity/core/dirichlet.hpp"
#include "cavity/core/gamma.hpp"
#include "cavity/core/vector_gaussian.hpp"
#include "cavity/schedulers/infer.hpp"

namespace cavity {
namespace {

constexpr double impossible = -std::numeric_limits<double>::infinity();

/// log cavity(c) − log ∫ cavity, for the centre c that the evidence takes from this belief. A cavity that is
/// not proper is scaled as it is stored. Nothing if that cannot be told.
std::optional<double> log_height(const Message& cavity, Parameters belief) {
  if (cavity.is_proper()) return -cavity.family().log_partition_about(cavity.parameters(), belief);
  if (cavity.is<Gaussian>()) return cavity.as<Gaussian>().log_ratio(load<Gaussian>(belief).mean(), 0);
  return cavity.is<VectorGaussian>() && !cavity.is_flat() ? std::nullopt : std::optional(0.0);
}

/// What the rest of the graph says of a shared variable, as a factor within a branch.
struct Outside {
  static constexpr std::string_view name = "cavity";
  static constexpr bool exact = true;

  const FamilyInfo* family;
  std::vector<double> message;

  Outcome send(std::size_t /*slot*/, const Messages& /*cavities*/, MutableParameters out) const {
    std::ranges::copy(message, out.begin());
    return Outcome::sent;
  }

  std::optional<double> log_normaliser(const Messages& cavities, const Messages& beliefs) const {
    std::vector<double> product(message.size());
    std::ranges::transform(message, cavities[0], product.begin(), std::plus());
    const std::optional<double> height = log_height({*family, message}, beliefs[0]);
    if (!height || !family->is_proper(product)) return std::nullopt;
    return *height + family->log_partition_about(product, beliefs[0]);
  }
};

Result run_branch(const Gate& gate, std::size_t state, const Messages& cavities) {
  Graph graph = detail::with_fixed_parameters(gate.branches[state], gate.arguments);
  for (VariableId id = 0; id + 1 < cavities.size(); ++id) {
    const Parameters cavity = cavities[id + 1];
    graph.add_factor(AnyFactor(Outside{graph.type(id).family, {cavity.begin(), cavity.end()}}),
                     std::array{id});
  }
  // Well within the tolerance of the run outside, which would otherwise never settle.
  return infer(graph, {.tolerance = 1e-8, .threads = 1});
}

/// If a run is blocked although its continuous variables have beliefs, its tables contradict each other.
bool is_impossible(const Result& result) {
  bool has_tables = false;
  for (VariableId id = 0; id < result.graph().variable_count(); ++id) {
    const Message belief = result.belief(id);
    if (!belief.is<Categorical>() && !belief.is_proper()) return false;
    has_tables = has_tables || belief.is<Categorical>();
  }
  return result.status == Status::blocked && has_tables;
}

/// The runs of a gate's branches, which are kept for as long as the shared variables' cavities are the same.
class GateState final : public FactorState {
 public:
  explicit GateState(const Gate& gate) : gate_(gate), runs_(gate.branches.size()) {}

  void reset(const Messages& cavities) override {
    if (offsets_.size() == 1) {
      for (std::size_t slot = 0; slot < cavities.size(); ++slot)
        offsets_.push_back(offsets_.back() + cavities[slot].size());
      held_.resize(offsets_.back());
    }
    if (std::exchange(arguments_, gate_.arguments) != gate_.arguments) std::ranges::fill(runs_, std::nullopt);
    receive_all(cavities);
  }

  void receive(std::size_t slot, Parameters cavity) override {
    if (slot > 0 && !std::ranges::equal(cavity, cavities()[slot])) std::ranges::fill(runs_, std::nullopt);
    std::ranges::copy(cavity, &held_[offsets_[slot]]);
  }

  Outcome send(std::size_t slot, MutableParameters out) override {
    const std::optional<double> total = weigh();
    if (!total) return detail::outcome_of_failure(cavities());
    if (slot == 0) {
      for (std::size_t k = 0; k < out.size(); ++k) out[k] = weights_[k] - *total;
      return Outcome::sent;
    }
    detail::Mixer mixer(gate_.branches.front(), slot);
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      const double share = std::exp(weights_[k] - *total);
      if (share > 0) mixer.add([&](VariableId id) { return run(k).belief(id); }, share);
    }
    mixer.write(static_cast<VariableId>(slot - 1), out);
    return Outcome::sent;
  }

  std::optional<double> log_normaliser(const Messages& beliefs) override {
    std::optional<double> total = weigh();
    for (VariableId id = 0; total && id + 1 < beliefs.size(); ++id) {
      const auto height =
          log_height({*gate_.branches.front().type(id).family, cavities()[id + 1]}, beliefs[id + 1]);
      total = height ? std::optional(*total - *height) : std::nullopt;
    }
    return total;
  }

 private:
  Messages cavities() const { return {held_.data(), offsets_}; }

  const Result& run(std::size_t k) {
    std::optional<Result>& held = runs_[k];
    return held ? *held : held.emplace(run_branch(gate_, k, cavities()));
  }

  /// Finds each branch's log weight, and gives that of them all.
  std::optional<double> weigh() {
    weights_.assign(cavities()[0].begin(), cavities()[0].end());
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      if (weights_[k] == impossible || gate_.branches[k].variable_count() == 0) continue;
      const Result& own = run(k);
      if (!is_impossible(own) && !(succeeded(own.status) && own.log_evidence)) return std::nullopt;
      weights_[k] += own.log_evidence.value_or(impossible);
    }
    const double total = detail::log_sum_exp(weights_);
    return total > impossible ? std::optional(total) : std::nullopt;
  }

  const Gate& gate_;
  std::vector<double> arguments_;
  std::vector<double> held_;
  std::vector<std::size_t> offsets_{0};
  std::vector<std::optional<Result>> runs_;
  std::vector<double> weights_;
};

}  // namespace

void Gate::validate() const {
  detail::require_keys(*this);
  for (const Graph& own : branches) {
    if (own.parameters().size() < arguments.size())
      detail::require_size(name, "a branch's parameters", own.parameters().size(), arguments.size(),
                           "or more, one for each argument");
  }
}

void Gate::check(std::span<const VariableType> variables) const {
  detail::check_families(variables.first(1), std::array{&family_info<Categorical>}, false);
  detail::require_size(name, "branches", branches.size(), variables[0].shape, "one for each state");
  for (VariableId id = 0; id + 1 < variables.size(); ++id) {
    const VariableType& type = variables[id + 1];
    constexpr std::array mixable{Gaussian::name, VectorGaussian::name, Categorical::name,
                                 Gamma::name,    Beta::name,           Dirichlet::name};
    if (std::ranges::count(mixable, type.family->name) == 0)
      throw InvalidGraph(
          fmt::format("its branches cannot share a variable of the {} family", type.family->name));
    for (std::size_t k = 0; k < branches.size(); ++k) {
      const Graph& own = branches[k];
      if (id < own.variable_count() && *own.type(id).family == *type.family &&
          own.type(id).shape == type.shape)
        continue;
      throw InvalidGraph(
          fmt::format("branch {} must begin with a variable for each that is shared, of the same family and "
                      "size, but lacks "
                      "the {} one for shared variable {}",
                      k, type.family->name, id + 1));
    }
  }
}

Outcome Gate::send(std::size_t slot, const Messages& cavities, MutableParameters out) const {
  GateState state(*this);
  state.reset(cavities);
  return state.send(slot, out);
}

std::optional<double> Gate::log_normaliser(const Messages& cavities, const Messages& beliefs) const {
  GateState state(*this);
  state.reset(cavities);
  return state.log_normaliser(beliefs);
}

/// Every state hears of every change to its variables. Small gates come in thousands, so they keep none.
std::unique_ptr<FactorState> Gate::make_state() const {
  constexpr std::size_t small = 16;
  const bool is_small = std::ranges::all_of(branches, [&](const Graph& own) {
    return own.edge_count() <= small && own.parameters().size() == arguments.size();
  });
  return is_small ? nullptr : std::make_unique<GateState>(*this);
}

void Gate::add_doubts(FactorId id, Result& result) const {
  constexpr std::size_t most_warnings = 5;
  for (std::size_t k = 0; k < branches.size(); ++k) {
    if (result.cavities(id)[0][k] == impossible || branches[k].variable_count() == 0) continue;
    Result own = run_branch(*this, k, result.cavities(id));
    if (is_impossible(own)) continue;
    const auto within = [&](const std::string& doubt) {
      return fmt::format("in branch {} of {}, {}", k, result.graph().describe(id), doubt);
    };
    if (own.exactness == Exactness::loopy && result.exactness != Exactness::loopy) {
      result.exactness = Exactness::loopy;
      result.caveat = within(own.caveat);
    }
    if (!succeeded(own.status)) own.warnings.push_back("the run did not converge: " + own.reason);
    for (const std::string& warning : own.warnings) {
      if (result.warnings.size() < most_warnings) result.warnings.push_back(within(warning));
    }
  }
}

Result branch(const Result& result, FactorId gate, std::size_t state) {
  const Gate* found = result.graph().factor(gate).get_if<Gate>();
  if (found == nullptr) throw InvalidArgument("branch: " + result.graph().describe(gate) + " is no gate");
  if (state >= found->branches.size())
    detail::refuse("branch", "state", static_cast<double>(state),
                   fmt::format("below {}", found->branches.size()));
  return run_branch(*found, state, result.cavities(gate));
}

}  // namespace cavity
