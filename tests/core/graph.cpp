#include <boost/graph/breadth_first_search.hpp>
#include <boost/graph/graph_concepts.hpp>

#include "cavity/cavity.hpp"
#include "cavity/core/boost_graph.hpp"
#include "support/checks.hpp"

using namespace cavity;

namespace {
GaussianLikelihood sum_of_two() { return {Matrix::Ones(1, 2), Vector::Ones(1), 1.0}; }
}  // namespace

TEST_CASE("a factor that does not fit is refused by name and leaves the graph whole") {
  Graph graph;
  const auto a = graph.add_variable<Gaussian>("a");
  const auto b = graph.add_variable<Gaussian>("b");
  CHECK_ERROR(InvalidArgument, "(on a): laplace: scale is -2", graph.add_factor(Laplace{.scale = -2}, a));
  CHECK_ERROR(InvalidGraph, "variable a is repeated", graph.add_factor(sum_of_two(), {a, a}));
  CHECK_ERROR(InvalidGraph, "(laplace on a, b): it takes 1 variable", graph.add_factor(Laplace{}, {a, b}));
  CHECK_ERROR(InvalidGraph, "matrix has 2 columns", graph.add_factor(sum_of_two(), a));
  CHECK_ERROR(InvalidGraph, "is not in this graph", graph.add_factor(Laplace{}, Variable<Gaussian>{7}));
  CHECK(graph.factor_count() == 0);
  CHECK(graph.edge_count() == 0);
}

TEST_CASE("a copy of a graph grows by itself") {
  Graph graph;
  const auto a = graph.add_variable<Gaussian>();
  const auto prior = graph.add_factor(GaussianPrior{.mean = 3}, a);
  Graph copy = graph;
  copy.add_factor(Laplace{}, a);
  CHECK(graph.factor_count() == 1);
  CHECK(copy.factor_count() == 2);
  CHECK(copy.factor(prior).mean == 3);
  CHECK(copy.describe(1) == "factor 1 (laplace on v0)");
  CHECK_ERROR(InvalidGraph, "another graph", copy.factor(FactorHandle<Laplace>{0}));
}

TEST_CASE("a handle from an unrelated graph is refused, and one from a copy or an id is not") {
  Graph graph;
  Graph other = graph;
  const auto a = graph.add_variable<Gaussian>("a");
  const auto b = graph.add_variable<Gaussian>("b");
  const auto stranger = other.add_variable<Gaussian>("stranger");
  CHECK_ERROR(InvalidGraph, "from another graph", graph.add_factor(Laplace{}, stranger));
  CHECK_ERROR(InvalidGraph, "would mean variable a", graph.add_factor(sum_of_two(), {b, stranger}));
  CHECK(graph.factor_count() == 0);

  CHECK(a == Variable<Gaussian>{0});
  graph.add_factor(Laplace{}, Variable<Gaussian>{0});
  graph.add_factor(Laplace{}, b);
  Graph grown = infer(graph).graph();
  const auto c = grown.add_variable<Gaussian>();
  CHECK(grown.add_factor(sum_of_two(), a, c).id == 2);
}

TEST_CASE("the topology is a Boost graph with exact edges first") {
  BOOST_CONCEPT_ASSERT((boost::IncidenceGraphConcept<BoostGraph>));
  BOOST_CONCEPT_ASSERT((boost::EdgeListGraphConcept<BoostGraph>));
  Graph graph;
  const auto a = graph.add_variable<Gaussian>();
  const auto b = graph.add_variable<Gaussian>();
  graph.add_factor(Laplace{}, a);
  graph.add_factor(sum_of_two(), {a, b});
  const Topology topology(graph);
  CHECK(std::ranges::equal(topology.edges(a.id), std::vector<EdgeId>{1, 0}));
  CHECK_FALSE(topology.has_cycles());

  const BoostGraph view(topology);
  std::vector<int> hops(num_vertices(view));
  boost::breadth_first_search(
      view, view.vertex_of(0),
      boost::visitor(boost::make_bfs_visitor(boost::record_distances(hops.data(), boost::on_tree_edge()))));
  CHECK(hops == std::vector{1, 3, 0, 2});

  graph.add_factor(sum_of_two(), {a, b});
  CHECK(Topology(graph).has_cycles());
}

TEST_CASE("an improper Gaussian is a value without moments") {
  const Gaussian site = Gaussian::from_moments(1, 4) / Gaussian::from_moments(0, 2);
  CHECK(site == Gaussian{-0.25, 0.25});
  CHECK_ERROR(ImproperMessage, "precision -0.25", site.mean());
  CHECK((site * site.power(-1)).is_flat());
  CHECK(Gaussian{4, 2}.log_partition() == support::near(0.5 + 0.5 * std::log(2 * M_PI / 4), 1e-15));
}
