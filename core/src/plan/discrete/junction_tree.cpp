#include "plan/discrete/junction_tree.hpp"

#include <cfenv>

#include "cavity/core/detail/require.hpp"
#include "plan/discrete/live_states.hpp"
#include "plan/discrete/propagation.hpp"

namespace cavity::detail {

struct JunctionTree::Parts {
  template <class Query>
  auto ask(const Query& query) {
    return wide ? query(*wide) : query(*plain);
  }

  /// Of each variable, live or not.
  std::vector<std::uint32_t> states;
  bool absorbed_any = false;
  /// Nothing if the zeros alone left no assignment.
  std::optional<Clusters> clusters;
  /// Doubles serve until a number leaves their range. Wide weights then take over for good.
  std::optional<Propagation<double>> plain;
  std::optional<Propagation<WideWeight>> wide;
};

JunctionTree::JunctionTree(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}
JunctionTree::~JunctionTree() = default;

JunctionTree::Outcome JunctionTree::plan(std::span<const DiscreteTable> tables, const Messages& unary,
                                         double most_entries, double most_bytes) {
  auto parts = std::make_unique<Parts>();
  auto live = live_states(tables, unary);
  double most_states = 1;
  for (std::uint32_t variable = 0; variable < unary.size(); ++variable) {
    parts->states.push_back(static_cast<std::uint32_t>(unary[variable].size()));
    parts->absorbed_any = parts->absorbed_any || !live || (*live)[variable].size() < unary[variable].size();
    most_states = std::max<double>(most_states, parts->states.back());
  }
  Cost cost;
  if (live) {
    // A cluster keeps two doubles for each entry of its separator. The last limit keeps offsets in range.
    const double least_bytes_per_entry = 16 / most_states;
    const double limit = std::min({most_entries, most_bytes / least_bytes_per_entry, 0x1p56});
    cost = parts->clusters.emplace(tables, std::move(*live), limit).cost;
    if (cost.entries > limit)
      return {nullptr, {cost.entries, 3 * cost.entries, least_bytes_per_entry * cost.entries}};
    if (cost.bytes > most_bytes) return {nullptr, cost};
  }
  return {std::unique_ptr<JunctionTree>(new JunctionTree(std::move(parts))), cost};
}

bool JunctionTree::serves(std::span<const DiscreteTable> tables, const Messages& unary) const {
  if (!parts_->absorbed_any) return true;
  const auto live = live_states(tables, unary);
  if (!live) return true;
  if (!parts_->clusters) return false;
  for (std::uint32_t variable = 0; variable < live->size(); ++variable) {
    if (!std::ranges::includes(parts_->clusters->live[variable], (*live)[variable])) return false;
  }
  return true;
}

bool JunctionTree::propagate(std::span<const DiscreteTable> tables, const Messages& unary) {
  Parts& parts = *parts_;
  if (!parts.clusters) return false;
  if (!parts.wide) {
    if (!parts.plain) {
      require_memory("junction tree", "its messages", parts.clusters->cost.bytes);
      parts.plain.emplace(*parts.clusters);
    }
    // The processor's flags tell a product that underflowed from a true zero, at no cost in the loops.
    constexpr int out_of_range = FE_UNDERFLOW | FE_OVERFLOW;
    std::fexcept_t callers_flags{};
    std::fegetexceptflag(&callers_flags, out_of_range);
    std::feclearexcept(out_of_range);
    const bool possible = parts.plain->propagate(tables, unary);
    const bool in_range = std::fetestexcept(out_of_range) == 0;
    std::fesetexceptflag(&callers_flags, out_of_range);
    if (in_range) return possible;
    parts.plain.reset();
    require_memory("junction tree", "its messages, with wider exponents,", 2 * parts.clusters->cost.bytes);
    parts.wide.emplace(*parts.clusters);
  }
  return parts.wide->propagate(tables, unary);
}

double JunctionTree::log_partition() const {
  return parts_->ask([](const auto& numbers) { return numbers.log_partition(); });
}

void JunctionTree::message(std::uint32_t variable, MutableParameters out) const {
  parts_->ask([&](const auto& numbers) { numbers.message(variable, out); });
}

std::vector<double> JunctionTree::joint(std::span<const std::uint32_t> variables) {
  return parts_->ask([&](auto& numbers) { return numbers.joint(variables, parts_->states); });
}

std::vector<std::uint32_t> JunctionTree::most_probable() {
  return parts_->ask([](auto& numbers) { return numbers.most_probable(); });
}

void JunctionTree::draw(FunctionRef<double()> uniform, std::span<std::uint32_t> states) {
  parts_->ask([&](auto& numbers) { numbers.draw(uniform, states); });
}

}  // namespace cavity::detail
