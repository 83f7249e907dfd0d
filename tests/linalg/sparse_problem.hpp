#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <random>

#include "cavity/linalg/sparse.hpp"

namespace sparse_test {

using namespace cavity::detail;
using Row = std::map<std::uint32_t, double>;
using Dense = std::vector<std::vector<long double>>;

inline constexpr SparseCost usual_limit{3e10, 2e9};

inline void append(SparseRows& rows, const Row& row) {
  for (const auto& [column, value] : row) {
    rows.columns.push_back(column);
    rows.values.push_back(value);
  }
  rows.begin.push_back(rows.columns.size());
}

struct Random : std::mt19937_64 {
  using std::mt19937_64::mt19937_64;

  std::uint32_t below(std::size_t n) { return static_cast<std::uint32_t>((*this)() % n); }
  double between(double low, double high) {
    return low + (high - low) * 0x1p-53 * static_cast<double>((*this)() >> 11);
  }

  Row row(std::size_t n, std::size_t length) {
    Row entries;
    while (entries.size() < std::min(length, n)) {
      const double size = between(0.3, 2);
      const double value = below(2) == 0 ? size : -size;
      entries[below(n)] = value;
    }
    return entries;
  }
};

struct Problem {
  std::uint32_t n = 0;
  SparseRows cliques;
  std::vector<double> weights;
  SparseRows borders;
  std::vector<double> softness;
  std::size_t short_borders = 0;

  std::size_t size() const { return n + borders.size(); }

  void square(const Row& row, double weight = 1) {
    append(cliques, row);
    weights.push_back(weight);
  }
  void long_border(const Row& row, double s = 0) {
    append(borders, row);
    softness.push_back(s);
  }
  void short_border(const Row& row) {
    long_border(row);
    ++short_borders;
  }

  SparseAnalysis::Outcome analyse(SparseCost limit = usual_limit,
                                  const std::function<void()>& poll = {}) const {
    return SparseAnalysis::of(n, std::array{&cliques}, borders, short_borders, limit, poll);
  }

  /// K, where each border that is left out has become a lone −1.
  Dense dense(std::span<const std::uint32_t> left_out = {}) const {
    Dense k(size(), std::vector<long double>(size()));
    for (std::size_t r = 0; r < cliques.size(); ++r) {
      for (std::size_t p = cliques.begin[r]; p < cliques.begin[r + 1]; ++p) {
        const long double scaled = static_cast<long double>(weights[r]) * cliques.values[p];
        for (std::size_t q = cliques.begin[r]; q < cliques.begin[r + 1]; ++q) {
          k[cliques.columns[p]][cliques.columns[q]] += scaled * cliques.values[q];
        }
      }
    }
    for (std::size_t r = 0; r < borders.size(); ++r) {
      const bool out = std::ranges::count(left_out, r) > 0;
      k[n + r][n + r] = out ? -1 : -softness[r];
      for (std::size_t p = borders.begin[r]; p < borders.begin[r + 1] && !out; ++p) {
        k[n + r][borders.columns[p]] = k[borders.columns[p]][n + r] = borders.values[p];
      }
    }
    return k;
  }
};

/// A problem, assembled, factorised and inverted.
template <class Real>
struct Solved {
  explicit Solved(const Problem& problem)
      : analysis(problem.analyse().analysis),
        solver(analysis, {}),
        values(analysis->entries()),
        inverse(values) {
    solver.add_squares(0, problem.cliques, problem.weights, values);
    const SparseRows& borders = problem.borders;
    for (std::uint32_t r = 0; r < borders.size(); ++r) {
      values.at(analysis->place(problem.n + r, problem.n + r)) = -problem.softness[r];
      for (std::size_t p = borders.begin[r]; p < borders.begin[r + 1]; ++p) {
        values.at(analysis->place(problem.n + r, borders.columns[p])) = borders.values[p];
      }
    }
    proper = solver.factorise(values);
    if (proper) solver.invert(inverse);
  }

  double covariance(std::uint32_t i, std::uint32_t j) const {
    return static_cast<double>(inverse.at(analysis->place(i, j)));
  }

  std::shared_ptr<const SparseAnalysis> analysis;
  SparseSolver<Real> solver;
  std::vector<Real> values;
  std::vector<Real> inverse;
  bool proper = false;
};

}  // namespace sparse_test
