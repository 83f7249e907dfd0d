#include <numeric>

#include "sparse_problem.hpp"

using namespace sparse_test;

namespace {

/// Gauss–Jordan elimination with row exchanges. Gives log |det a|.
double invert_densely(Dense& a) {
  const std::size_t n = a.size();
  for (std::size_t i = 0; i < n; ++i) {
    a[i].resize(2 * n);
    a[i][n + i] = 1;
  }
  long double log_determinant = 0;
  for (std::size_t j = 0; j < n; ++j) {
    std::swap(a[j], *std::ranges::max_element(std::span(a).subspan(j), {},
                                              [&](const auto& row) { return std::abs(row[j]); }));
    const long double pivot = a[j][j];
    log_determinant += std::log(std::abs(pivot));
    for (long double& entry : a[j]) entry /= pivot;
    for (std::size_t i = 0; i < n; ++i) {
      const long double factor = a[i][j];
      if (i == j || factor == 0) continue;
      for (std::size_t k = j; k < 2 * n; ++k) a[i][k] -= factor * a[j][k];
    }
  }
  for (auto& row : a) row.erase(row.begin(), row.begin() + static_cast<std::ptrdiff_t>(n));
  return static_cast<double>(log_determinant);
}

/// Whether A + Eᵀ·E/(s + 1e-9) is positive definite.
bool is_proper(const Problem& problem) {
  Dense k = problem.dense();
  for (std::size_t i = problem.n; i < k.size(); ++i) k[i][i] -= 1e-9;
  for (std::size_t j = k.size(); j-- > 0;) {
    if (j < problem.n && k[j][j] < 1e-7) return false;
    for (std::size_t a = 0; a < j; ++a) {
      for (std::size_t b = 0; b < j; ++b) k[a][b] -= k[a][j] * k[j][b] / k[j][j];
    }
  }
  return true;
}

/// A draw is linear in its normal numbers, so unit vectors in their place give its covariance exactly.
template <class Real>
Dense covariance_of_draws(SparseSolver<Real>& solver, std::size_t n) {
  Dense covariance(n, std::vector<long double>(n));
  std::vector<double> x(n);
  for (std::size_t unit = 0, used = 1; unit < used; ++unit) {
    used = 0;
    solver.draw([&] { return used++ == unit ? 1.0 : 0.0; }, x);
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) covariance[i][j] += x[i] * x[j];
    }
  }
  return covariance;
}

/// Holds every result to the dense one, relative to the largest entry of the inverse, and gives the loss.
template <class Real>
double check_against_dense(const Problem& problem, std::size_t redundant = 0) {
  Solved<Real> solved(problem);
  REQUIRE(solved.proper);
  REQUIRE(solved.solver.redundant().size() == redundant);
  const Dense k = problem.dense();
  Dense inverse = problem.dense(solved.solver.redundant());
  CHECK(solved.solver.log_determinant() == doctest::Approx(invert_densely(inverse)).epsilon(1e-9));

  Random random(7);
  std::vector<double> solution(problem.size());
  for (double& value : solution) value = random.between(-1, 1);
  for (const std::uint32_t r : solved.solver.redundant()) solution[problem.n + r] = 0;
  std::vector<Real> x;
  for (const auto& row : k) {
    x.emplace_back(static_cast<double>(std::inner_product(row.begin(), row.end(), solution.begin(), 0.0L)));
  }
  solved.solver.solve(x);
  for (std::size_t i = 0; i < x.size(); ++i) CHECK(std::abs(static_cast<double>(x[i]) - solution[i]) < 1e-8);

  const Dense drawn = covariance_of_draws(solved.solver, problem.n);
  long double largest = 0;
  long double inverse_error = 0;
  long double draw_error = 0;
  for (std::uint32_t j = 0; j < problem.n; ++j) {
    for (std::uint32_t i = 0; i < problem.size(); ++i) {
      largest = std::max(largest, std::abs(inverse[i][j]));
      if (i < problem.n) draw_error += std::abs(drawn[i][j] - inverse[i][j]) / problem.n;
      if (k[i][j] != 0 || i == j)
        inverse_error += std::abs(solved.covariance(i, j) - inverse[i][j]) / problem.n;
    }
  }
  CHECK(inverse_error < 1e-10 * largest);
  CHECK(draw_error < 1e-9 * largest);
  return solved.solver.loss();
}

/// Some unknowns have no diagonal of their own, and with `negative` some have a negative one.
Problem random_problem(Random& random, std::uint32_t n, bool negative) {
  Problem problem{.n = n};
  for (std::uint32_t j = 0; j < n; ++j) {
    if (random.below(8) > 0) problem.square({{j, 1}}, random.between(negative ? -0.3 : 0.1, 2));
  }
  for (std::size_t r = random.below(2 * n); r > 0; --r) problem.square(random.row(n, random.below(5)));
  for (std::size_t r = random.below(2) * random.below(n / 3 + 1); r > 0; --r) {
    problem.short_border(random.row(n, 3 + random.below(2)));
  }
  for (std::size_t r = random.below(std::min(4U, n / 4 + 1)); r > 0; --r) {
    problem.long_border(random.row(n, n - random.below(n / 2)), random.below(2) * 0.25);
  }
  return problem;
}

Row all_ones(std::uint32_t n) {
  Row row;
  for (std::uint32_t j = 0; j < n; ++j) row[j] = 1;
  return row;
}

Problem intrinsic_field(std::uint32_t side) {
  Problem problem{.n = side * side};
  for (std::uint32_t j = 0; j < problem.n; ++j) {
    if (j % side > 0) problem.square({{j - 1, -1}, {j, 1}});
    if (j >= side) problem.square({{j - side, -1}, {j, 1}});
  }
  return problem;
}

}  // namespace

TEST_CASE_TEMPLATE("sparse: random bordered matrices agree with a dense solve", Real, double, DoubleDouble) {
  std::array<int, 2> outcomes{};
  for (std::uint32_t seed = 0; seed < 200; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Problem problem = random_problem(random, seed % 40 == 0 ? 90 : 2 + random.below(30), seed % 2 == 1);
    const bool proper = is_proper(problem);
    ++outcomes[proper ? 1 : 0];
    if (proper) {
      CHECK(check_against_dense<Real>(problem) < 1e6);
    } else {
      const Solved<Real> solved(problem);
      CHECK((!solved.proper || solved.solver.loss() > (std::is_same_v<Real, double> ? 1e12 : 1e25)));
    }
  }
  CHECK(outcomes[0] > 20);
  CHECK(outcomes[1] > 100);
}

TEST_CASE("sparse: the answer and the loss do not depend on units") {
  for (std::uint32_t seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Problem problem = random_problem(random, 30, false);
    if (!is_proper(problem)) continue;
    std::vector<double> units(problem.size());
    for (double& unit : units) unit = std::pow(10, random.between(-40, 40));
    Problem scaled = problem;
    for (SparseRows* rows : {&scaled.cliques, &scaled.borders}) {
      for (std::size_t p = 0; p < rows->values.size(); ++p) rows->values[p] *= units[rows->columns[p]];
    }
    for (std::size_t r = 0; r < scaled.borders.size(); ++r) {
      const double unit = units[problem.n + r];
      scaled.softness[r] *= unit * unit;
      for (std::size_t p = scaled.borders.begin[r]; p < scaled.borders.begin[r + 1]; ++p) {
        scaled.borders.values[p] *= unit;
      }
    }
    const Solved<double> plain(problem);
    const Solved<double> other(scaled);
    REQUIRE(other.proper);
    CHECK(other.solver.loss() == doctest::Approx(plain.solver.loss()));
    for (std::uint32_t j = 0; j < problem.n; ++j) {
      CHECK(other.covariance(j, j) * units[j] * units[j] ==
            doctest::Approx(plain.covariance(j, j)).epsilon(1e-9));
    }
  }
}

TEST_CASE_TEMPLATE("sparse: a long border makes an intrinsic field proper", Real, double, DoubleDouble) {
  for (const double ridge : {0.0, 1e-11, -1e-3}) {
    CAPTURE(ridge);
    Problem problem = intrinsic_field(7);
    for (std::uint32_t j = 0; j < problem.n; ++j) problem.square({{j, 1}}, ridge);
    if (ridge <= 0) CHECK_FALSE(Solved<Real>(problem).proper);
    problem.long_border(all_ones(problem.n));
    CHECK(check_against_dense<Real>(problem) < 100);

    // An unknown that only a long border mentions, and then one that nothing does.
    Row half = all_ones(20);
    half[problem.n++] = -1e-3;
    problem.long_border(half);
    CHECK(Solved<Real>(problem).solver.loss() < 100);
    ++problem.n;
    const Solved<Real> flat(problem);
    CHECK_FALSE(flat.proper);
    CHECK(flat.solver.culprit() == problem.n - 1);
  }
}

TEST_CASE_TEMPLATE("sparse: equalities that the others imply are dropped", Real, double, DoubleDouble) {
  Problem problem{.n = 40};
  for (std::uint32_t j = 0; j < 40; ++j) problem.square({{j, 1}}, 1 + j % 3);
  for (std::uint32_t j = 0; j < 30; ++j) problem.square(Random(j).row(40, 12));
  for (std::uint32_t j = 0; j < 20; ++j) problem.short_border({{j, 0.1}, {(j + 1) % 20, -0.1}});
  problem.short_border({});
  problem.short_border({{25, 0.1}, {26, 0.7}});
  problem.short_border({{25, 0.3}, {26, 2.1}});
  problem.long_border(all_ones(40), 0.5);
  problem.long_border(all_ones(40));
  problem.long_border(all_ones(40));
  problem.long_border({{3, 1}, {11, -1}});
  CHECK(check_against_dense<Real>(problem, 5) < (std::is_same_v<Real, double> ? 1e3 : 1e20));
}

TEST_CASE("sparse: what double cannot resolve shows in the loss") {
  Problem problem{.n = 3};
  for (std::uint32_t j = 0; j < 3; ++j) problem.square({{j, 1}});
  double variance = 0.5;
  SUBCASE("a stiff link") { problem.square({{0, 1}, {1, -1}}, 1e13); }
  SUBCASE("nearly equal equalities") {
    problem.short_border({{0, 1}, {1, 1}, {2, 1}});
    problem.short_border({{0, 1}, {1, 1}, {2, 1 + 1e-7}});
  }
  SUBCASE("a pinned unknown") {
    problem.short_border({{0, 0.3}, {1, 0.7}});
    problem.short_border({{0, 0.9}, {1, -0.1}});
    variance = 0;
  }
  CHECK(Solved<double>(problem).solver.loss() > 1e7);
  const Solved<DoubleDouble> precise(problem);
  CHECK(precise.solver.redundant().empty());
  CHECK(precise.solver.loss() < 1e25);
  CHECK(precise.covariance(0, 0) == doctest::Approx(variance).epsilon(1e-12));
}

TEST_CASE("sparse: equalities can outweigh many negative weights") {
  Problem problem{.n = 80};
  for (std::uint32_t j = 0; j < 80; j += 2) {
    problem.square({{j, 1}}, -0.99);
    problem.square({{j + 1, 1}});
    problem.short_border({{j, 1}, {j + 1, -1}});
  }
  CHECK(check_against_dense<double>(problem) < 1e6);
  problem.weights[10] = -1.01;
  const Solved<double> improper(problem);
  CHECK_FALSE(improper.proper);
  CHECK(improper.solver.culprit() / 2 == 5);
}

TEST_CASE("sparse: a number that is not finite fails, and leaves no trace") {
  for (const bool bordered : {false, true}) {
    Problem problem = intrinsic_field(5);
    problem.square({{0, 1}});
    if (bordered) problem.short_border({{1, 1}, {7, 2}});
    Solved<double> solved(problem);
    for (const double bad : {std::nan(""), HUGE_VAL}) {
      for (std::size_t p = 0; p < solved.values.size(); ++p) {
        std::vector<double> values = solved.values;
        values[p] = bad;
        CHECK_FALSE(solved.solver.factorise(values));
      }
    }
    REQUIRE(solved.solver.factorise(solved.values));
    std::vector<double> again(solved.values.size());
    solved.solver.invert(again);
    CHECK(again == solved.inverse);
  }
}

TEST_CASE("sparse: a long chain of equalities with a shared drift agrees with its substituted form") {
  // level[t + 1] = level[t] + slope[t] + drift. The slope is a random walk, and every tenth level is
  // measured.
  constexpr std::uint32_t steps = 5000;
  constexpr std::uint32_t drift = steps + 1;
  constexpr std::uint32_t slopes = steps + 2;
  Problem chain{.n = slopes + steps};
  Problem substituted{.n = slopes};
  for (Problem* problem : {&chain, &substituted}) {
    for (std::uint32_t t = 0; t <= steps; t += 10) problem->square({{t, 1}});
    problem->square({{drift, 1}});
  }
  chain.square({{slopes, 1}});
  substituted.square({{0, -1}, {1, 1}, {drift, -1}});
  for (std::uint32_t t = 0; t < steps; ++t) {
    chain.short_border({{t, -1}, {t + 1, 1}, {slopes + t, -1}, {drift, -1}});
    if (t == 0) continue;
    chain.square({{slopes + t - 1, -1}, {slopes + t, 1}}, 100);
    substituted.square({{t - 1, 1}, {t, -2}, {t + 1, 1}}, 100);
  }
  REQUIRE(chain.analyse().cost.flops < 2000 * steps);
  const Solved<double> solved(chain);
  const Solved<DoubleDouble> expected(substituted);
  REQUIRE(solved.proper);
  CHECK(solved.solver.loss() < 1e7);
  CHECK(solved.solver.log_determinant() == doctest::Approx(expected.solver.log_determinant()).epsilon(1e-11));
  for (std::uint32_t j = 0; j <= drift; ++j) {
    CHECK(solved.covariance(j, j) == doctest::Approx(expected.covariance(j, j)).epsilon(1e-9));
  }
}

TEST_CASE_TEMPLATE("sparse: products with short and dense rows", Real, double, DoubleDouble) {
  Random random(3);
  Problem problem{.n = 130};
  for (std::size_t r = 0; r < 400; ++r) {
    problem.square(r % 4 == 0 ? random.row(130, r % 11) : random.row(110, 50), random.between(-0.2, 1));
  }
  for (std::uint32_t j = 0; j < problem.n; ++j) problem.square({{j, 1}}, 3);
  problem.long_border(random.row(130, 60), 1);
  Solved<Real> solved(problem);
  check_against_dense<Real>(problem);

  const SparseRows& rows = problem.cliques;
  std::vector<Real> results(rows.size());
  std::vector<double> sizes(rows.size());
  solved.solver.row_forms(0, rows, solved.inverse, results, sizes);
  for (std::size_t r = 0; r < rows.size(); ++r) {
    double form = 0;
    double size = 0;
    for (std::size_t p = rows.begin[r]; p < rows.begin[r + 1]; ++p) {
      for (std::size_t q = rows.begin[r]; q < rows.begin[r + 1]; ++q) {
        const double term =
            rows.values[p] * solved.covariance(rows.columns[p], rows.columns[q]) * rows.values[q];
        form += term;
        size += std::abs(term);
      }
    }
    CHECK(static_cast<double>(results[r]) == doctest::Approx(form).epsilon(1e-12));
    CHECK(sizes[r] >= size * (1 - 1e-12));
  }

  // The diagonal of K·K⁻¹ is 1.
  solved.solver.off_diagonal_products(solved.values, solved.inverse, results, sizes);
  for (std::uint32_t j = 0; j < problem.n; ++j) {
    const std::size_t place = solved.analysis->place(j, j);
    const Real total = results[j] + solved.values[place] * solved.inverse[place];
    CHECK(static_cast<double>(total) == doctest::Approx(1).epsilon(1e-12));
    CHECK(sizes[j] >= std::abs(static_cast<double>(results[j])) * (1 - 1e-12));
  }
}
