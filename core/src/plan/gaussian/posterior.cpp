#include "plan/gaussian/posterior.hpp"

#include <boost/random/mersenne_twister.hpp>
#include <boost/random/normal_distribution.hpp>
#include <numbers>

#include "cavity/core/detail/interruption.hpp"
#include "cavity/core/detail/require.hpp"
#include "plan/gaussian/group.hpp"

namespace cavity::detail {
namespace {

enum Cliques : std::uint8_t { of_rows, of_map };

constexpr double double_rounding = std::numeric_limits<double>::epsilon();

double magnitude(auto number) { return std::abs(static_cast<double>(number)); }

template <class Real>
Real row_times(const SparseRows& rows, std::size_t row, const std::vector<Real>& x) {
  Real sum = 0;
  for_each_term(rows, row, [&](std::uint32_t column, double weight) { sum += x[column] * weight; });
  return sum;
}

template <class Real>
void add_row(const SparseRows& rows, std::size_t row, Real multiple, std::vector<Real>& x) {
  for_each_term(rows, row, [&](std::uint32_t column, double weight) { x[column] += multiple * weight; });
}

template <class Real>
class PosteriorIn final : public Posterior {
 public:
  PosteriorIn(const Reduction& reduction, const Sites& sites, std::shared_ptr<const SparseAnalysis> analysis)
      : model_(reduction),
        sites_(sites),
        analysis_(std::move(analysis)),
        solver_(analysis_, check_interruption) {
    for (std::uint32_t j = 0; j < model_.unknowns(); ++j) diagonal_places_.push_back(analysis_->place(j, j));
    means_.resize(model_.map.size());
    variances_.resize(means_.size());
    sizes_.resize(means_.size());
    bare_diagonal_.resize(model_.unknowns());
    off_diagonal_.resize(model_.unknowns());
    off_diagonal_sizes_.resize(model_.unknowns());
    inverse_.resize(analysis_->entries());
  }

  void changed() override { of_rows_.clear(); }

  bool fit() override {
    assemble();
    if (!solver_.factorise(matrix_)) return false;
    // The second pass works from the rows' own residuals, which wins back what an offset has cost.
    point_.assign(model_.unknowns() + model_.borders.size(), 0);
    for (int pass = 0; pass < 2; ++pass) {
      find_pull();
      for (std::size_t j = 0; j < model_.unknowns(); ++j) pull_[j] += own_slope(model_.coordinate_of[j]);
      solver_.solve(pull_);
      for (std::size_t j = 0; j < point_.size(); ++j) point_[j] += pull_[j];
    }
    find_pull();
    solver_.invert(inverse_);
    solver_.row_forms(of_map, model_.map, inverse_, variances_, sizes_);
    solver_.off_diagonal_products(matrix_, inverse_, off_diagonal_, off_diagonal_sizes_);
    row_variances_.clear();
    settle_variances();
    return true;
  }

  std::uint32_t culprit() const override { return model_.coordinate_of[solver_.culprit()]; }
  double loss() const override { return loss_; }
  double mean(std::uint32_t coordinate) const override { return static_cast<double>(means_[coordinate]); }
  double variance(std::uint32_t coordinate) const override {
    return static_cast<double>(variances_[coordinate]);
  }

  std::optional<std::size_t> contradiction() const override {
    for (const std::uint32_t row : solver_.redundant()) {
      double size = model_.border_sizes[row];
      for_each_term(model_.borders, row, [&](std::uint32_t column, double weight) {
        size += std::abs(weight) *
                (magnitude(point_[column]) + std::sqrt(variance(model_.coordinate_of[column])));
      });
      if (magnitude(row_times(model_.borders, row, point_) - model_.borders.means[row]) > 1e-9 * size)
        return row;
    }
    return std::nullopt;
  }

  /// 1/variance − site cancels where the site dominates. For an unknown, its row of K·K⁻¹ = I gives the same
  /// without the site.
  Reply reply(std::uint32_t coordinate) const override {
    const Gaussian& site = sites_.scalars[coordinate];
    const Real whole = Real(1) / variances_[coordinate];
    Real precision = whole - site.precision;
    Real slope = -own_slope(coordinate);
    double size = std::max(magnitude(whole), std::abs(site.precision));
    if (const std::uint32_t j = model_.unknown_of[coordinate];
        j != Reduction::none && !is_pinned_[coordinate]) {
      const double other_size = magnitude(bare_diagonal_[j]) + off_diagonal_sizes_[j] * magnitude(whole);
      if (other_size < size) {
        precision = bare_diagonal_[j] + off_diagonal_[j] * whole;
        slope = pull_[j];
        size = other_size;
      }
    }
    const double loss = size > 0 ? size / magnitude(precision) : 1;
    if (loss * rounding * (std::is_same_v<Real, double> ? 1 : loss_) < 1.0 / 16) {
      const auto rounded = static_cast<double>(precision);
      return {{rounded, static_cast<double>(means_[coordinate] * rounded + slope)}, loss};
    }
    const double slope_size = size * magnitude(means_[coordinate]) + std::sqrt(size);
    return {{0, magnitude(slope) > 1e3 * double_rounding * slope_size ? static_cast<double>(slope) : 0},
            loss};
  }

  std::optional<double> reply(std::size_t group, MutableParameters out) override {
    find_moments(group);
    return moments_.divide(sites_.vectors[group], out);
  }

  JointBelief group_belief(std::size_t group) override {
    find_moments(group);
    return rounded(moments_);
  }

  JointBelief belief(const SparseRows& sums) override {
    require_memory("joint", "the covariance", 24 * std::pow(sums.size(), 2));
    GroupMoments<Real> moments;
    moments.resize(sums.size());
    std::vector<Real> column;
    for (std::size_t j = 0; j < sums.size(); ++j) {
      check_interruption();
      moments.mean[j] = row_times(sums, j, means_);
      column.assign(point_.size(), 0);
      for_each_term(sums, j,
                    [&](std::uint32_t at, double weight) { add_row<Real>(model_.map, at, weight, column); });
      solver_.solve(column);
      for (std::size_t i = j; i < sums.size(); ++i) {
        for_each_term(sums, i, [&](std::uint32_t at, double weight) {
          moments.covariance()(i, j) += row_times(model_.map, at, column) * weight;
        });
      }
    }
    return rounded(moments);
  }

  RowBelief row_belief(std::size_t place) override {
    const bool is_clique = place < model_.cliques.size();
    const Rows& rows = is_clique ? model_.cliques : model_.borders;
    const std::size_t row = is_clique ? place : place - model_.cliques.size();
    const auto mean = static_cast<double>(row_times(rows, row, point_) - rows.means[row]);
    if (!is_clique) {
      std::vector<Real> column(point_.size());
      add_row<Real>(rows, row, 1, column);
      solver_.solve(column);
      return {mean, std::max(0.0, static_cast<double>(row_times(rows, row, column)))};
    }
    if (row_variances_.empty()) {
      weights_.resize(rows.size());
      row_variances_.resize(rows.size());
      solver_.row_forms(of_rows, rows, inverse_, row_variances_, weights_);
    }
    return {mean, std::max(0.0, static_cast<double>(row_variances_[row]))};
  }

  double log_volume() const override {
    long double misfit = 0;
    for (std::size_t row = 0; row < model_.cliques.size(); ++row) {
      misfit += std::pow(magnitude(row_times(model_.cliques, row, point_) - model_.cliques.means[row]), 2) /
                model_.cliques.variances[row];
    }
    for (std::size_t row = 0; row < model_.borders.size(); ++row)
      misfit += std::pow(magnitude(point_[model_.unknowns() + row]), 2) * model_.borders.variances[row];
    const double freedom = static_cast<double>(model_.unknowns() + solver_.redundant().size()) -
                           static_cast<double>(model_.borders.size());
    return model_.log_scale + 0.5 * (freedom * std::log(2 * std::numbers::pi) - solver_.log_determinant() -
                                     static_cast<double>(misfit));
  }

  Matrix draw(std::span<const std::uint32_t> coordinates, std::size_t count, std::uint64_t seed) override {
    require_memory("draw", "the draws",
                   8 * static_cast<double>(count) * static_cast<double>(coordinates.size()));
    boost::random::mt19937_64 random(seed);
    const std::function<double()> normal = [&] {
      return boost::random::normal_distribution<double>()(random);
    };
    std::vector<double> departure(model_.unknowns());
    Matrix draws(count, coordinates.size());
    for (auto row : draws.rowwise()) {
      check_interruption();
      solver_.draw(normal, departure);
      std::ranges::transform(coordinates, row.begin(), [&](std::uint32_t at) {
        return mean(at) + row_times(model_.map, at, departure);
      });
    }
    return draws;
  }

 private:
  static constexpr double rounding = std::is_same_v<Real, double> ? double_rounding : 1e-31;

  static JointBelief rounded(GroupMoments<Real>& moments) {
    const auto size = std::ssize(moments.mean);
    JointBelief belief{Vector(size), Matrix(size, size)};
    for (Eigen::Index j = 0; j < size; ++j) {
      belief.mean[j] = static_cast<double>(moments.mean[j]);
      for (Eigen::Index i = j; i < size; ++i)
        belief.covariance(i, j) = belief.covariance(j, i) = static_cast<double>(moments.covariance()(i, j));
      belief.covariance(j, j) = std::max(belief.covariance(j, j), 0.0);
    }
    return belief;
  }

  Real own_slope(std::uint32_t coordinate) const {
    const Gaussian& site = sites_.scalars[coordinate];
    return Real(site.precision_mean) - means_[coordinate] * site.precision;
  }

  void assemble_rows() {
    of_rows_.resize(analysis_->entries());
    weights_.clear();
    for (const double variance : model_.cliques.variances) weights_.push_back(1 / variance);
    solver_.add_squares(of_rows, model_.cliques, weights_, of_rows_);
    for (std::size_t row = 0; row < model_.borders.size(); ++row) {
      const auto at = static_cast<std::uint32_t>(model_.unknowns() + row);
      for_each_term(model_.borders, row, [&](std::uint32_t column, double weight) {
        of_rows_[analysis_->place(at, column)] = weight;
      });
      of_rows_[analysis_->place(at, at)] = -model_.borders.variances[row];
    }
  }

  /// Calls use(i, j, a, b, weight) for each term weight·u[a]·u[b] of the product of the group's coordinates i
  /// ≥ j.
  template <class Use>
  void for_each_product(std::size_t group, const Use& use) const {
    const auto coordinates = columns_of(sites_.groups, group);
    for (Eigen::Index j = 0; j < std::ssize(coordinates); ++j) {
      for_each_term(model_.map, coordinates[j], [&](std::uint32_t b, double second) {
        for (Eigen::Index i = j; i < std::ssize(coordinates); ++i) {
          for_each_term(model_.map, coordinates[i],
                        [&](std::uint32_t a, double first) { use(i, j, a, b, Real(first) * second); });
        }
      });
    }
  }

  void assemble() {
    if (of_rows_.empty()) assemble_rows();
    matrix_ = of_rows_;
    if (model_.unknowns() < means_.size()) {
      weights_.clear();
      for (std::size_t at = 0; at < means_.size(); ++at)
        weights_.push_back(model_.unknown_of[at] == Reduction::none ? sites_.scalars[at].precision : 0);
      solver_.add_squares(of_map, model_.map, weights_, matrix_);
    }
    for (std::size_t group = 0; group < sites_.vectors.size(); ++group) {
      const VectorGaussian::View& site = sites_.vectors[group];
      if (is_flat(site.parameters())) continue;
      // One triangle is held of each matrix, so count the terms that the other would have added.
      for_each_product(group,
                       [&](Eigen::Index i, Eigen::Index j, std::uint32_t a, std::uint32_t b, Real weight) {
                         const double share = (i == j ? 0.5 : 1) * (a == b ? 2 : 1);
                         matrix_[analysis_->place(a, b)] += weight * (share * site.precision()(i, j));
                       });
    }
    for (std::size_t j = 0; j < model_.unknowns(); ++j) {
      bare_diagonal_[j] = matrix_[diagonal_places_[j]];
      matrix_[diagonal_places_[j]] += sites_.scalars[model_.coordinate_of[j]].precision;
    }
  }

  /// The coordinates at the present point, and the slope there of all but each unknown's own site. After them
  /// come the borders' residuals.
  void find_pull() {
    pull_.assign(point_.size(), 0);
    for (std::uint32_t at = 0; at < means_.size(); ++at) {
      means_[at] = row_times(model_.map, at, point_) + model_.offsets[at];
      if (model_.unknown_of[at] == Reduction::none) add_row(model_.map, at, own_slope(at), pull_);
    }
    for (std::size_t group = 0; group < sites_.vectors.size(); ++group) {
      const VectorGaussian::View& site = sites_.vectors[group];
      const auto coordinates = columns_of(sites_.groups, group);
      for (Eigen::Index j = 0; j < site.dimension(); ++j) {
        Real slope = site.precision_mean()[j];
        for (Eigen::Index i = 0; i < site.dimension(); ++i)
          slope -= means_[coordinates[i]] * site.precision()(i, j);
        add_row(model_.map, coordinates[j], slope, pull_);
      }
    }
    const Rows& rows = model_.cliques;
    for (std::size_t row = 0; row < rows.size(); ++row)
      add_row(rows, row, (Real(rows.means[row]) - row_times(rows, row, point_)) * (1 / rows.variances[row]),
              pull_);
    const Rows& borders = model_.borders;
    for (std::size_t row = 0; row < borders.size(); ++row) {
      const Real multiplier = point_[model_.unknowns() + row];
      add_row(borders, row, -multiplier, pull_);
      pull_[model_.unknowns() + row] =
          multiplier * borders.variances[row] + borders.means[row] - row_times(borders, row, point_);
    }
  }

  /// Measures what has cancelled. A coordinate that the equalities fix gets the least variance that can be
  /// told from zero.
  void settle_variances() {
    loss_ = solver_.loss();
    is_pinned_.assign(means_.size(), false);
    for (std::uint32_t at = 0; at < means_.size(); ++at) {
      double size = sizes_[at];
      double mean_size = 0;
      for_each_term(model_.map, at, [&](std::uint32_t j, double weight) {
        mean_size += magnitude(point_[j] * weight);
        const double diagonal = magnitude(matrix_[diagonal_places_[j]]);
        if (model_.borders.size() > 0 && diagonal > 0) size = std::max(size, weight * weight / diagonal);
      });
      const double least = std::max(1e-26 * size, least_variance(0));
      is_pinned_[at] = !(variance(at) > least);
      if (is_pinned_[at]) variances_[at] = std::max(least, least_variance(mean(at)));
      if (is_pinned_[at] && !std::is_same_v<Real, double>) continue;
      loss_ =
          std::max({loss_, size / variance(at), mean_size / (std::abs(mean(at)) + std::sqrt(variance(at)))});
    }
  }

  void find_moments(std::size_t group) {
    const auto coordinates = columns_of(sites_.groups, group);
    moments_.resize(coordinates.size());
    for_each_product(group,
                     [&](Eigen::Index i, Eigen::Index j, std::uint32_t a, std::uint32_t b, Real weight) {
                       if (i > j && !is_pinned_[coordinates[i]] && !is_pinned_[coordinates[j]])
                         moments_.covariance()(i, j) += weight * inverse_[analysis_->place(a, b)];
                     });
    for (std::size_t j = 0; j < coordinates.size(); ++j) {
      moments_.mean[j] = means_[coordinates[j]];
      moments_.covariance()(j, j) = variances_[coordinates[j]];
    }
  }

  const Reduction& model_;
  const Sites& sites_;
  std::shared_ptr<const SparseAnalysis> analysis_;
  SparseSolver<Real> solver_;
  double loss_ = 1;

  // On the matrix's pattern.
  std::vector<Real> of_rows_, matrix_, inverse_;

  // For each unknown, and in the first two each multiplier.
  std::vector<Real> point_, pull_, bare_diagonal_, off_diagonal_;
  std::vector<double> off_diagonal_sizes_;
  std::vector<std::size_t> diagonal_places_;

  // For each coordinate.
  std::vector<Real> means_, variances_;
  std::vector<double> sizes_;
  std::vector<bool> is_pinned_;

  std::vector<Real> row_variances_;
  std::vector<double> weights_;
  GroupMoments<Real> moments_;
};

}  // namespace

std::unique_ptr<Posterior> Posterior::of(const Reduction& reduction, const Sites& sites,
                                         std::shared_ptr<const SparseAnalysis> analysis, bool extended) {
  if (extended) return std::make_unique<PosteriorIn<DoubleDouble>>(reduction, sites, std::move(analysis));
  return std::make_unique<PosteriorIn<double>>(reduction, sites, std::move(analysis));
}

}  // namespace cavity::detail
