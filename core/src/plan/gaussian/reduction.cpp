#include "plan/gaussian/reduction.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "cavity/core/detail/interruption.hpp"

namespace cavity::detail {
namespace {

constexpr std::uint32_t no_one = Reduction::none;

/// The rows that cost less as k borders, about 10·k²·width, than as cliques, about the cube of the longest.
std::vector<bool> find_long_rows(const Equations& equations) {
  constexpr std::size_t least_long = 128;
  const Rows& rows = equations.rows;
  std::vector<std::pair<double, std::size_t>> candidates;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const std::size_t length = columns_of(rows, row).size();
    if (length > least_long) candidates.emplace_back(length, row);
  }
  std::ranges::sort(candidates, std::greater());
  const auto cost = [&](std::size_t count) {
    return std::pow(count < candidates.size() ? candidates[count].first : least_long, 3) +
           10 * std::pow(count, 2) * static_cast<double>(equations.width);
  };
  std::size_t best = 0;
  for (std::size_t count = 1; count <= candidates.size(); ++count)
    best = cost(count) < cost(best) ? count : best;
  std::vector<bool> is_long(rows.size());
  for (std::size_t k = 0; k < best; ++k) is_long[candidates[k].second] = true;
  return is_long;
}

struct Definition {
  std::uint32_t row;
  std::uint32_t coordinate;
};

/// Takes away, one after another, equalities that have a coordinate which no other that is left has. Each
/// defines that coordinate by those that go after it. Models are written from causes to effects, so it begins
/// at the end.
class Peeler {
 public:
  Peeler(const Equations& equations, const std::vector<bool>& is_long)
      : rows_(equations.rows), uses_(equations.width), is_left_(rows_.size()) {
    for (std::uint32_t row = 0; row < rows_.size(); ++row) {
      is_left_[row] = rows_.variances[row] == 0 && !is_long[row];
      for (const std::uint32_t column : columns_of(rows_, row)) {
        Uses& uses = uses_[column];
        ++uses.rows;
        if (!is_left_[row]) continue;
        uses.left = ++uses.equalities;
        uses.last_left ^= row;
      }
    }
  }

  /// Where equalities close a cycle one is set aside, which frees the rest.
  std::vector<Definition> run() && {
    for (const bool forces : {false, true}) {
      for (auto row = static_cast<std::uint32_t>(rows_.size()); row-- > 0;) {
        if (is_left_[row] && !peel(row) && forces) remove(row);
        while (!freed_.empty()) {
          const std::uint32_t next = freed_.back();
          freed_.pop_back();
          if (is_left_[next] && (forces || next > row)) peel(next);
        }
      }
    }
    return std::move(definitions_);
  }

 private:
  struct Uses {
    std::uint32_t rows = 0;
    std::uint32_t equalities = 0;
    std::uint32_t left = 0;
    std::uint32_t last_left =
        0;  ///< The exclusive or of the equalities left, so the one itself if there is one.
  };

  /// By the least nesting, the least fill, and the largest weight. Nothing that is both long and much used.
  bool peel(std::uint32_t row) {
    const auto length = static_cast<double>(columns_of(rows_, row).size());
    std::uint32_t chosen = no_one;
    std::tuple best{no_one, no_one, 0.0};
    for_each_term(rows_, row, [&](std::uint32_t column, double weight) {
      const Uses& uses = uses_[column];
      const std::tuple score{uses.equalities, uses.rows, -std::abs(weight)};
      if (uses.left != 1 || score > best || uses.rows * length > 64 * (uses.rows + length)) return;
      best = score;
      chosen = column;
    });
    if (chosen == no_one) return false;
    definitions_.push_back({row, chosen});
    remove(row);
    return true;
  }

  void remove(std::uint32_t row) {
    is_left_[row] = false;
    for (const std::uint32_t column : columns_of(rows_, row)) {
      uses_[column].last_left ^= row;
      if (--uses_[column].left == 1) freed_.push_back(uses_[column].last_left);
    }
  }

  const Rows& rows_;
  std::vector<Uses> uses_;
  std::vector<bool> is_left_;
  std::vector<std::uint32_t> freed_;
  std::vector<Definition> definitions_;
};

/// Writes rows in the coordinates that nothing defines.
class Substitution {
 public:
  explicit Substitution(const Equations& equations)
      : rows_(equations.rows), formula_of_(equations.width, no_one), sums_(equations.width) {}

  /// False if it would make a far longer row, or far larger weights, than any equality that went into it.
  /// Along a chain both grow without end.
  bool define(const Definition& definition) {
    constexpr std::size_t most_lengthening = 16;
    constexpr double most_growth = 1e3;
    double pivot = 0;
    double largest = 0;
    std::size_t reach = columns_of(rows_, definition.row).size();
    for_each_term(rows_, definition.row, [&](std::uint32_t column, double weight) {
      if (column == definition.coordinate) pivot = weight;
      largest = std::max(largest, std::abs(weight));
      if (is_defined(column)) reach = std::max(reach, reaches_[formula_of_[column]]);
    });
    for_each_term(rows_, definition.row, [&](std::uint32_t column, double weight) {
      if (column != definition.coordinate) add(column, -weight / pivot);
    });
    const double offset = rows_.means[definition.row] / pivot + finish(formulas_);
    const auto weights = std::span(formulas_.values).subspan(formulas_.begin[reaches_.size()]);
    const auto has_grown = [&](double weight) { return std::abs(weight * pivot) > most_growth * largest; };
    if (weights.size() > reach + most_lengthening || std::ranges::any_of(weights, has_grown)) {
      formulas_.begin.pop_back();
      formulas_.columns.resize(formulas_.begin.back());
      formulas_.values.resize(formulas_.begin.back());
      return false;
    }
    formula_of_[definition.coordinate] = static_cast<std::uint32_t>(reaches_.size());
    reaches_.push_back(reach);
    offsets_.push_back(offset);
    log_jacobian -= std::log(std::abs(pivot));
    return true;
  }

  bool is_defined(std::uint32_t coordinate) const { return formula_of_[coordinate] != no_one; }

  /// Adds a multiple of a coordinate to the row in hand.
  void add(std::uint32_t coordinate, double weight) {
    if (!is_defined(coordinate)) return add_free(coordinate, weight);
    for_each_term(formulas_, formula_of_[coordinate],
                  [&](std::uint32_t column, double value) { add_free(column, weight * value); });
    constant_ += weight * offsets_[formula_of_[coordinate]];
  }

  /// Appends that row, without the weights that have cancelled, and gives its constant.
  double finish(SparseRows& into) {
    if (!std::ranges::is_sorted(touched_)) std::ranges::sort(touched_);
    for (const std::uint32_t column : touched_) {
      const auto [sum, size] = std::exchange(sums_[column], {});
      if (std::abs(sum) <= 1e-13 * size) continue;
      into.columns.push_back(column);
      into.values.push_back(sum);
    }
    into.begin.push_back(into.columns.size());
    touched_.clear();
    if (into.size() % 256 == 0) check_interruption();
    return std::exchange(constant_, 0);
  }

  double log_jacobian = 0;

 private:
  struct Sum {
    double value = 0;
    double size = 0;
  };

  void add_free(std::uint32_t column, double weight) {
    if (weight == 0) return;
    Sum& sum = sums_[column];
    if (sum.size == 0) touched_.push_back(column);
    sum = {sum.value + weight, sum.size + std::abs(weight)};
  }

  const Rows& rows_;
  std::vector<std::uint32_t> formula_of_;
  SparseRows formulas_;
  std::vector<double> offsets_;
  std::vector<std::size_t> reaches_;
  std::vector<Sum> sums_;
  std::vector<std::uint32_t> touched_;
  double constant_ = 0;
};

SparseRows unknowns_of_groups(const SparseRows& groups, const SparseRows& map) {
  SparseRows unions;
  std::vector<std::uint32_t> all;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    all.clear();
    for (const std::uint32_t coordinate : columns_of(groups, group))
      std::ranges::copy(columns_of(map, coordinate), std::back_inserter(all));
    std::ranges::sort(all);
    std::ranges::unique_copy(all, std::back_inserter(unions.columns));
    unions.begin.push_back(unions.columns.size());
  }
  return unions;
}

}  // namespace

Reduction::Reduction(const Equations& equations, const SparseRows& groups)
    : places(equations.rows.size()), log_scale(equations.log_scale) {
  const Rows& rows = equations.rows;
  const std::vector<bool> is_long = find_long_rows(equations);
  const std::vector<Definition> definitions = Peeler(equations, is_long).run();
  Substitution substitution(equations);
  for (std::size_t k = definitions.size(); k-- > 0;) {
    if (substitution.define(definitions[k])) places[definitions[k].row] = none;
  }

  for (std::uint32_t coordinate = 0; coordinate < equations.width; ++coordinate) {
    const bool is_free = !substitution.is_defined(coordinate);
    unknown_of.push_back(is_free ? static_cast<std::uint32_t>(unknowns()) : none);
    if (is_free) coordinate_of.push_back(coordinate);
    substitution.add(coordinate, 1);
    offsets.push_back(substitution.finish(map));
  }
  // Most rows become cliques of the length that they had.
  cliques.columns.reserve(rows.columns.size());
  cliques.values.reserve(rows.columns.size());
  cliques.begin.reserve(rows.size() + 1);
  cliques.means.reserve(rows.size());
  cliques.variances.reserve(rows.size());
  long double log_constants = substitution.log_jacobian;
  const auto carry = [&](Rows& into, const auto& belongs) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (places[row] == none || !belongs(row)) continue;
      places[row] = static_cast<std::uint32_t>(cliques.size() + borders.size());
      double size = std::abs(rows.means[row]);
      for_each_term(rows, row, [&](std::uint32_t column, double weight) {
        substitution.add(column, weight);
        size += std::abs(weight * offsets[column]);
      });
      if (&into == &borders) border_sizes.push_back(size);
      into.means.push_back(rows.means[row] - substitution.finish(into));
      into.variances.push_back(rows.variances[row]);
      if (&into == &cliques) log_constants -= 0.5 * std::log(2 * std::numbers::pi * rows.variances[row]);
    }
  };
  carry(cliques, [&](std::size_t row) { return !is_long[row] && rows.variances[row] > 0; });
  carry(borders, [&](std::size_t row) { return !is_long[row] && rows.variances[row] == 0; });
  short_borders = borders.size();
  carry(borders, [&](std::size_t row) { return is_long[row]; });
  log_scale += static_cast<double>(log_constants);

  for (SparseRows* part : std::initializer_list<SparseRows*>{&map, &cliques, &borders}) {
    for (std::uint32_t& column : part->columns) column = unknown_of[column];
  }
  group_unknowns = unknowns_of_groups(groups, map);
}

bool Reduction::has_pattern_of(const Reduction& other) const {
  const auto same = [](const SparseRows& a, const SparseRows& b) {
    return a.begin == b.begin && a.columns == b.columns;
  };
  return unknowns() == other.unknowns() && short_borders == other.short_borders && same(map, other.map) &&
         same(cliques, other.cliques) && same(borders, other.borders);
}

}  // namespace cavity::detail
