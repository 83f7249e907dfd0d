#include "plan/gaussian/block.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "cavity/core/complex_gaussian.hpp"
#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/resolved.hpp"
#include "graph/joint_form.hpp"

namespace cavity::detail {
namespace {

constexpr double affordable_flops = 3e10;

/// The growth of rounding errors that is borne: in double, where more digits would be cheap and where they
/// would not, and in twice the digits.
constexpr double cheap_flops = 1e7;
constexpr double least_borne = 1e4;
constexpr double most_borne = 1e8;
constexpr double most_borne_extended = 1e25;

constexpr double unbounded = std::numeric_limits<double>::infinity();

}  // namespace

GaussianBlock::GaussianBlock(const Graph& graph, Set set, const FactorSource& source)
    : JoinedBlock(graph, std::move(set), source) {
  const auto add_group = [&](std::span<const VariableId> variables) {
    group_of_slot_.back() = static_cast<std::uint32_t>(sites_.groups.size());
    std::ranges::copy(coordinates_of(variables), std::back_inserter(sites_.groups.columns));
    sites_.groups.begin.push_back(sites_.groups.columns.size());
  };
  for (const VariableId& variable : set_.variables) {
    const VariableType& type = graph.type(variable);
    first_coordinates_.push_back(first_coordinates_.back() +
                                 static_cast<std::uint32_t>(coordinate_count(type)));
    group_of_slot_.push_back(Reduction::none);
    if (*type.family == family_info<VectorGaussian>) add_group({&variable, 1});
  }
  for (const FactorId id : set_.joint_sites) {
    group_of_slot_.emplace_back();
    add_group(graph.variables(id));
  }
}

std::vector<std::uint32_t> GaussianBlock::coordinates_of(std::span<const VariableId> variables) const {
  std::vector<std::uint32_t> coordinates;
  for (const VariableId variable : variables) {
    const std::size_t slot = slot_of(variable);
    for (std::uint32_t at = first_coordinates_[slot]; at < first_coordinates_[slot + 1]; ++at)
      coordinates.push_back(at);
  }
  return coordinates;
}

std::size_t GaussianBlock::index_of(FactorId id) const {
  return std::ranges::lower_bound(set_.factors, id) - set_.factors.begin();
}

bool GaussianBlock::read(bool insists, double bytes) {
  Reduction next = [&] {
    Equations equations(first_coordinates_.back());
    std::vector<std::uint32_t> columns;
    first_rows_.assign(1, 0);
    for (std::size_t k = 0; k < set_.factors.size(); ++k) {
      if (k % 256 == 0) check_interruption();
      columns.clear();
      for (const std::uint32_t slot : slots_of(k)) {
        for (std::uint32_t at = first_coordinates_[slot]; at < first_coordinates_[slot + 1]; ++at)
          columns.push_back(at);
      }
      equations.take(graph_, set_.factors[k], source_(set_.factors[k]), columns);
      first_rows_.push_back(equations.rows.size());
    }
    return Reduction(equations, sites_.groups);
  }();
  if (!analysis_ || !next.has_pattern_of(reduction_)) {
    posteriors_ = {};
    analysis_.reset();
    const std::array<const SparseRows*, 3> cliques{&next.cliques, &next.map, &next.group_unknowns};
    const auto [analysis, cost] =
        SparseAnalysis::of(next.unknowns(), cliques, next.borders, next.short_borders,
                           {insists ? unbounded : affordable_flops, bytes}, check_interruption);
    analysis_ = analysis;
    report_.flops = cost.flops;
    report_.bytes = cost.bytes;
  }
  reduction_ = std::move(next);
  for (const auto& posterior : posteriors_) {
    if (posterior) posterior->changed();
  }
  return analysis_ != nullptr;
}

void GaussianBlock::take_sites() {
  const Messages given = cavities();
  sites_.scalars.assign(reduction_.map.size(), {});
  sites_.vectors.clear();
  for (std::size_t slot = 0; slot < given.size(); ++slot) {
    if (group_of_slot_[slot] != Reduction::none) {
      sites_.vectors.push_back(given.get<VectorGaussian>(slot));
    } else if (const std::uint32_t at = first_coordinates_[slot]; first_coordinates_[slot + 1] == at + 1) {
      sites_.scalars[at] = given.get<Gaussian>(slot);
    } else {
      sites_.scalars[at] = given.get<ComplexGaussian>(slot).real();
      sites_.scalars[at + 1] = given.get<ComplexGaussian>(slot).imag();
    }
  }
}

/// Gives the factor by which errors may have grown in what is read of the messages.
double GaussianBlock::attempt(bool extended, MutableParameters messages) {
  std::unique_ptr<Posterior>& posterior = posteriors_[extended ? 1 : 0];
  if (!posterior) posterior = Posterior::of(reduction_, sites_, analysis_, extended);
  posterior_ = posterior.get();
  fault_ = !posterior->fit()            ? Fault::improper
           : posterior->contradiction() ? Fault::contradiction
                                        : Fault::none;
  if (fault_ != Fault::none) return unbounded;
  double worst = 1;
  for (std::size_t slot = 0; slot < group_of_slot_.size(); ++slot) {
    const MutableParameters out = messages.subspan(offsets_[slot], offsets_[slot + 1] - offsets_[slot]);
    double loss = 1;
    if (group_of_slot_[slot] != Reduction::none) {
      const std::optional<double> found = posterior->reply(group_of_slot_[slot], out);
      if (!found) return unbounded;
      loss = *found;
    } else {
      const Reply first = posterior->reply(first_coordinates_[slot]);
      loss = first.loss;
      if (out.size() == 2) {
        store(first.message, out);
      } else {
        store(ComplexGaussian::from_parts(first.message,
                                          posterior->reply(first_coordinates_[slot] + 1).message),
              out);
      }
    }
    // In twice the digits, a message that is lost beside its cavity is as good as flat.
    if (is_sharp_[slot] && !extended) worst = std::max(worst, loss);
  }
  return std::ranges::all_of(messages, [](double value) { return std::isfinite(value); })
             ? worst * posterior->loss()
             : unbounded;
}

bool GaussianBlock::solve(bool trial, MutableParameters messages) {
  take_sites();
  const double borne =
      report_.flops < cheap_flops ? std::clamp(1e10 * tolerance_, least_borne, most_borne) : most_borne;
  if (attempt(false, messages) < borne) {
    was_extended_ = false;
    return true;
  }
  const auto is_negative = [](const auto& site) { return site.is_negative(); };
  if (trial && fault_ == Fault::improper && !was_extended_ && report_.flops >= cheap_flops &&
      (std::ranges::any_of(sites_.scalars, is_negative) || std::ranges::any_of(sites_.vectors, is_negative)))
    return false;
  if (attempt(true, messages) < most_borne_extended) {
    was_extended_ = true;
    return true;
  }
  if (fault_ == Fault::none) fault_ = Fault::digits;
  return false;
}

std::string GaussianBlock::fault() {
  if (const auto border = fault_ == Fault::contradiction ? posterior_->contradiction() : std::nullopt) {
    const auto row =
        static_cast<std::size_t>(std::ranges::find(reduction_.places, reduction_.cliques.size() + *border) -
                                 reduction_.places.begin());
    const FactorId id = set_.factors[std::ranges::upper_bound(first_rows_, row) - first_rows_.begin() - 1];
    return fmt::format("the equality of {} contradicts the other equalities", graph_.describe(id));
  }
  if (fault_ == Fault::digits) {
    return fmt::format(
        "the variances in {} lie so far apart that 31 digits cannot hold them; write next to no "
        "noise as none, or a very wide prior as no prior",
        describe(graph_, set_));
  }
  const auto after = static_cast<std::size_t>(
      std::ranges::upper_bound(first_coordinates_, posterior_->culprit()) - first_coordinates_.begin());
  const std::string name = graph_.name(set_.variables[std::min(after, set_.variables.size()) - 1]);
  const bool is_negative = std::ranges::any_of(sites_.scalars, &Gaussian::is_negative);
  return fmt::format("the belief of variable {} does not normalise: {}", name,
                     is_negative
                         ? "sites of negative precision outweigh its factors"
                         : "its factors do not constrain it enough, for it can move, alone or with others, "
                           "without changing any of them; a prior would. If every variable has one, the "
                           "variances lie too far apart for 31 digits");
}

std::optional<double> GaussianBlock::log_normaliser(const Messages& beliefs) {
  if (!is_proper()) return std::nullopt;
  long double total = posterior_->log_volume();
  const auto add = [&](std::uint32_t at, const Gaussian& belief) {
    total += resolved_log_ratio(sites_.scalars[at], posterior_->mean(at), belief.mean());
  };
  for (std::size_t slot = 0; slot < beliefs.size(); ++slot) {
    if (is_flat(cavities()[slot])) continue;
    if (const std::uint32_t group = group_of_slot_[slot]; group != Reduction::none) {
      const auto coordinates = columns_of(sites_.groups, group);
      const auto mean_at = [&](Eigen::Index i) { return posterior_->mean(coordinates[i]); };
      total += log_ratio(sites_.vectors[group], Vector::NullaryExpr(std::ssize(coordinates), mean_at),
                         VectorGaussian(beliefs.get<VectorGaussian>(slot)).mean());
    } else if (beliefs[slot].size() == 2) {
      add(first_coordinates_[slot], beliefs.get<Gaussian>(slot));
    } else {
      add(first_coordinates_[slot], beliefs.get<ComplexGaussian>(slot).real());
      add(first_coordinates_[slot] + 1, beliefs.get<ComplexGaussian>(slot).imag());
    }
  }
  return static_cast<double>(total);
}

Statistic GaussianBlock::statistic_of(const Binding& binding) {
  const std::size_t index = index_of(binding.factor);
  row_beliefs_.clear();
  for (std::size_t row = first_rows_[index]; row < first_rows_[index + 1]; ++row) {
    const std::uint32_t place = reduction_.places[row];
    row_beliefs_.push_back(place == Reduction::none ? RowBelief{} : posterior_->row_belief(place));
  }
  return source_(binding.factor)
      .row_statistic(binding.which, binding.component, row_beliefs_.data(), row_beliefs_.size());
}

std::optional<double> GaussianBlock::leave_row_out(FactorId id) {
  const std::size_t index = index_of(id);
  const std::uint32_t place = first_rows_[index + 1] == first_rows_[index] + 1
                                  ? reduction_.places[first_rows_[index]]
                                  : Reduction::none;
  if (place >= reduction_.cliques.size()) return std::nullopt;
  const RowBelief row = posterior_->row_belief(place);
  const double noise = reduction_.cliques.variances[place];
  const double others_share = 1 - row.variance / noise;
  if (others_share < 1e-4) return std::nullopt;
  std::vector<std::uint32_t> columns = coordinates_of(graph_.variables(id));
  Equations own(reduction_.map.size());
  own.take(graph_, id, source_(id), columns);
  return own.log_scale - 0.5 * (std::log(2 * std::numbers::pi * noise / others_share) +
                                row.mean * row.mean / (noise * others_share));
}

JointBelief GaussianBlock::joint(std::span<const VariableId> variables) {
  if (variables.size() == 1 && group_of_slot_[slot_of(variables[0])] != Reduction::none)
    return posterior_->group_belief(group_of_slot_[slot_of(variables[0])]);
  SparseRows units{{0}, coordinates_of(variables), {}};
  units.values.assign(units.columns.size(), 1);
  for (std::size_t k = 1; k <= units.columns.size(); ++k) units.begin.push_back(k);
  return posterior_->belief(units);
}

JointBelief GaussianBlock::sum(std::span<const VariableId> variables, std::span<const double> weights) {
  const SparseRows row{{0, weights.size()}, coordinates_of(variables), {weights.begin(), weights.end()}};
  require_size("sum", "weights", weights.size(), row.columns.size(), "one for each coordinate");
  require("sum", "weights", weights, Domain::finite);
  return posterior_->belief(row);
}

Matrix GaussianBlock::draw(std::span<const VariableId> variables, std::size_t count, std::uint64_t seed) {
  return posterior_->draw(coordinates_of(variables), count, seed);
}

}  // namespace cavity::detail
