#include <stdexcept>

#include "sparse_problem.hpp"

using namespace sparse_test;

TEST_CASE("sparse analysis: each entry of the pattern has one place") {
  Random random(1);
  Problem problem{.n = 40};
  for (std::size_t r = 0; r < 30; ++r) problem.square(random.row(40, r % 7));
  problem.long_border(random.row(40, 25));
  problem.long_border({});
  const Dense k = problem.dense();
  const auto analysis = problem.analyse().analysis;
  std::vector<int> uses(analysis->entries());
  for (std::uint32_t i = 0; i < k.size(); ++i) {
    for (std::uint32_t j = 0; j <= i; ++j) {
      const std::size_t place = analysis->place(i, j);
      CHECK(place == analysis->place(j, i));
      CHECK((place != SparseAnalysis::absent) == (i == j || k[i][j] != 0));
      if (place != SparseAnalysis::absent) ++uses.at(place);
    }
  }
  CHECK(uses == std::vector<int>(uses.size(), 1));
}

TEST_CASE("sparse analysis: a pattern is refused only if it costs more than the limit") {
  constexpr std::uint32_t n = 4096;
  Random random(2);
  Problem problem{.n = n};
  const auto for_each = [&](const auto& row) {
    for (std::uint32_t j = 64; j < n; ++j) problem.square(row(j));
  };
  SUBCASE("a tree whose leaves form a chain") {
    for_each([](std::uint32_t j) { return Row{{j / 2, 1}, {j, 1}}; });
    for_each([](std::uint32_t j) { return j > n / 2 ? Row{{j - 1, 1}, {j, 1}} : Row{}; });
  }
  SUBCASE("a star") {
    for_each([](std::uint32_t j) { return Row{{0, 1}, {j, 1}}; });
  }
  SUBCASE("a grid") {
    for_each([](std::uint32_t j) { return Row{{j - 64, 1}, {j - 1, 1}, {j, 1}}; });
  }
  SUBCASE("crossed effects") {
    for (int i = 0; i < 3; ++i) for_each([&](std::uint32_t j) { return Row{{random.below(64), 1}, {j, 1}}; });
  }
  SUBCASE("a random matrix") {
    for_each([&](std::uint32_t j) { return random.row(n, j % 4); });
  }
  const SparseCost cost = problem.analyse().cost;
  CHECK(problem.analyse(cost).analysis);
  for (const double share : {0.99, 0.01}) {
    const SparseAnalysis::Outcome slow = problem.analyse({share * cost.flops, HUGE_VAL});
    CHECK_FALSE(slow.analysis);
    CHECK(slow.cost.flops > share * cost.flops);
    const SparseAnalysis::Outcome large = problem.analyse({HUGE_VAL, share * cost.bytes});
    CHECK_FALSE(large.analysis);
    CHECK(large.cost.bytes > share * cost.bytes);
  }
}

TEST_CASE("sparse analysis: a long row is a clique, unless it is a long border") {
  Problem problem{.n = 5000};
  const Row row = Random(4).row(5000, 4000);
  problem.long_border(row);
  CHECK(problem.analyse().cost.flops < 1e5);
  problem.square(row);
  CHECK_FALSE(problem.analyse().analysis);
}

TEST_CASE("sparse analysis: the poll can stop it") {
  Problem problem{.n = 3000};
  problem.square(Random(5).row(3000, 2500));
  CHECK_THROWS_AS(problem.analyse(usual_limit, [] { throw std::runtime_error("stop"); }), std::runtime_error);
}
