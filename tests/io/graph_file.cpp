#include "cavity/io/graph_file.hpp"

#include "cavity/cavity.hpp"
#include "support/checks.hpp"
#include "support/scratch.hpp"

using namespace cavity;

namespace {

Graph read_text(const std::string& name, const std::string& text) {
  return read_graph(support::Scratch().write(name, text));
}

Graph read_factor(const std::string& factor) {
  return read_text(
      "g.json",
      R"({"variables": [{"name": "skill"}, {"name": "s", "family": "categorical", "states": 2}], "factors": [)" +
          factor + "]}");
}

Graph with_every_factor() {
  Graph graph;
  const auto x = graph.add_variable<Gaussian>("x \"1\"\\n");
  const auto y = graph.add_variable<Gaussian>();
  const auto s = graph.add_variable<Categorical>("s", 2);
  const auto tau = graph.add_variable<Gamma>("τ");
  const auto p = graph.add_variable<Beta>("p");
  const auto u = graph.add_variable<VectorGaussian>("u", 2);
  const auto v = graph.add_variable<VectorGaussian>("v", 1);
  for (const AnyFactor& factor : std::vector<AnyFactor>{
           GaussianPrior{0.1, 1.0 / 3}, Mixture{{1, 2}, {0, 1}, {1, 2}}, Laplace{1, 2}, StudentT{1, 2, 3},
           Exponential{2}, Uniform{-1, 3}, Interval{.upper = 2, .noise_variance = 0.5}, Probit{0},
           Logistic{1}, Binomial{1, 3, Link::logistic}, Poisson{2, 1.5}, Powered{Laplace{}, 0.5},
           SpikeSlab{0.9, 1, 2}, Discrete{{0, 0.3, 0.6}, {1, 2, 3}}}) {
    graph.add_factor(factor, std::array{x.id});
  }
  const Matrix covariance{{2, 1}, {1, 3}};
  graph.add_factor(Linear{{1, -2}, 3, 4}, x, y);
  graph.add_factor(JointGaussian{Vector::Ones(2), covariance}, x, y);
  for (const Noise& noise : {Noise(2), Noise::diagonal(covariance.diagonal()), Noise::full(covariance)}) {
    graph.add_factor(GaussianLikelihood(Matrix{{1, 2}, {3, 4}}, Vector::Ones(2), noise), x, y);
  }
  graph.add_factor(Table{{1, 2}}, s);
  graph.add_factor(CategoricalPrior{{1, 3}}, s);
  graph.add_factor(MixtureComponent{{0, 1}, {1, 2}}, s, y);
  graph.add_factor(GammaPrior{2, 3}, tau);
  graph.add_factor(Count{2, 3}, tau);
  graph.add_factor(Normal{.mean = 0}, y, tau);
  graph.add_factor(BetaPrior{2, 3}, p);
  graph.add_factor(Trials{2, 3}, p);
  graph.add_factor(VectorGaussianPrior{Vector::Ones(2), covariance}, u);
  graph.add_factor(LinearMap{Matrix{{1, 2}}, Vector::Ones(1), Matrix{{2}}}, u, v);
  graph.add_factor(InnerProduct{Vector::Ones(1), 2}, v, y);
  graph.add_factor(Element{1}, u, y);
  const auto bits = graph.add_variables<Categorical>("bit", 3, 2);
  const auto shares = graph.add_variable<Dirichlet>("shares", 2);
  const auto reals = graph.add_variables<Gaussian>("real", 3);
  graph.add_factors(GaussianPrior{1, 2}, reals);
  graph.add_factor(DirichletPrior{{2, 3}}, shares);
  graph.add_factor(Multinomial{{1, 4}}, shares);
  graph.add_factor(CategoricalDraw{}, shares, bits[0]);
  graph.add_factor(BernoulliDraw{1}, p);
  graph.add_factor(And{}, bits);
  graph.add_factor(Or{}, bits[1], bits[0], s);
  graph.add_factor(Not{}, bits[2], graph.add_variable<Categorical>("", 2));
  graph.add_factor(Indicator{-1, 2, 3}, reals[0], bits[1]);
  graph.add_factor(Switch{.value = 1, .precisions = {1, 2}, .shared = Shared::mean}, bits[0], reals[0]);
  graph.add_factor(Product{}, reals);
  graph.add_factor(Function("sin(x1) / 2"), reals[0], reals[1]);
  graph.add_factor(Ordinal{1, Link::logistic, 0.5}, reals);
  graph.add_factor(Softmax{2}, reals);
  Graph within;
  within.bind(within.add_factor(Laplace{}, within.add_variable<Gaussian>("shared")).id, "scale",
              within.add_parameter({"width", 1}), {.multiplier = 2});
  graph.add_factor(Gate{{within, within}, {3}}, bits[1], reals[2]);
  graph.add_factor(Weighted{Mixture{{1, 2}, {0, 1}, {1, 2}}, 1.5}, y);
  graph.add_factor(LinearPredictor(Matrix{{2}}), y, graph.add_variable<Gaussian>());
  const auto c = graph.add_variable<ComplexGaussian>("c");
  graph.add_factor(ComplexGaussianPrior{{0.1, -1e-7}, 2}, c);
  graph.add_factor(ComplexSpikeSlab{0.5, 1, 2}, c);
  graph.add_factor(ComplexMixture{{1, 2}, {{0, 1}, 0}, {1, 2}}, c);
  graph.add_factor(ComplexLaplace{{1, 2}, 3}, c);
  graph.add_factor(ComplexGroupSpikeSlab{0.9, {0, 1}, 2}, c);
  graph.add_factor(GroupSpikeSlab{0.9, 1, 2}, y);
  const auto row = graph.add_variable<IsotropicGaussian>("row", 2);
  const auto image = graph.add_variable<IsotropicGaussian>("image", 2);
  graph.add_factor(SharedLikelihood(Matrix{{1}, {2}}, covariance, 0.5), row);
  graph.add_factor(
      SharedLikelihood::complex(ComplexMatrix{{Complex(1, 2)}}, ComplexMatrix{{Complex(3)}}, 0.5), row);
  graph.add_factor(SpectralMap(Svd::of(covariance)), row, image);
  graph.add_factor(Separable::each({Probit{1}, Poisson{2}}), image);
  graph.add_factor(ComplexDiscrete{{1, {0, 1}}, {1, 2}}, c);
  graph.add_factor(
      ComplexLikelihood(ComplexMatrix::Constant(2, 1, {1, 2}), ComplexVector::Constant(2, {0.3, 1}),
                        ComplexNoise::full(ComplexMatrix{{2, {0, 1}}, {{0, -1}, 2}})),
      c);
  const auto w = graph.add_variable<IsotropicGaussian>("w", 2);
  graph.add_factor(SpectralLikelihood(Svd::of(Matrix{{1, 2}}), Vector::Ones(1), 0.5), w);
  graph.add_factor(Separable(Laplace{}), w);
  graph.learn(FactorHandle<Mixture>{1}, Mixture::Learn::variances, graph.add_parameter({"spread", 3, 0.5}),
              1);
  return graph;
}

constexpr const char* uai = "c a comment\nBAYES\n2\n2 3\n3\n1 0\n2 0 1\n0\n2 0.4 0.6\n6 1 2 3 4 5 6\n1 10\n";

}  // namespace

TEST_CASE("every built-in factor and family saves and loads as the same graph") {
  const support::Scratch scratch;
  const Graph graph = with_every_factor();
  write_graph(graph, scratch.path("a.json"));
  const Graph loaded = read_graph(scratch.path("a.json"));
  write_graph(loaded, scratch.path("b.json"));
  CHECK(scratch.read("a.json") == scratch.read("b.json"));
  CHECK(loaded.name(0) == graph.name(0));
  const Options options{.policy = Continuation{}, .max_sweeps = 2, .structure = Structure::as_written};
  const Result result = infer(loaded, options);
  CHECK(result.sweeps == 2);
  CHECK(Reference(infer(graph, options)).distance(result) == 0);
  CHECK(result.log_evidence.value() == infer(graph, options).log_evidence);
}

TEST_CASE("a factor that is code cannot be saved but can be drawn") {
  const support::Scratch scratch;
  Graph graph = with_every_factor();
  graph.add_factor(LogDensity{[](double x) { return -x * x; }}, Variable<Gaussian>{1});
  scratch.write("g.json", "earlier");
  CHECK_ERROR(InvalidArgument, "(log-density on v1) cannot be saved",
              write_graph(graph, scratch.path("g.json")));
  CHECK(scratch.read("g.json") == "earlier");
  const std::string drawing = to_graphviz(graph);
  CHECK(support::contains(drawing, R"(0[label="x \"1\"\\n"];)"));
  CHECK(support::contains(drawing, "7--0"));
}

TEST_CASE("names that are not UTF-8 are drawn, and are not saved as one") {
  const support::Scratch scratch;
  Graph graph;
  graph.add_variable<Gaussian>("caf\xE9\t\xEF\xBF\xBF");
  CHECK(support::contains(to_graphviz(graph), "\"caf\xEF\xBF\xBD  \""));
  graph.add_variable<Gaussian>("caf\xE8\t\xEF\xBF\xBF");
  CHECK_ERROR(InvalidArgument, "two variables are named", write_graph(graph, scratch.path("g.json")));
}

TEST_CASE("mistakes in a graph file name the factor or the variable") {
  CHECK_ERROR(FileError, R"(factor 0 (on ["skill"]): unknown key 'varience'; did you mean 'variance')",
              read_factor(R"({"type": "gaussian", "variables": ["skill"], "varience": 1})"));
  CHECK_ERROR(FileError, "did you mean 'type'",
              read_factor(R"({"tpye": "gaussian", "variables": ["skill"]})"));
  CHECK_ERROR(FileError, "unknown variable 'skil'; did you mean 'skill'",
              read_factor(R"({"type": "probit", "variables": ["skil"], "label": 1})"));
  CHECK_ERROR(FileError, "variable skill is repeated",
              read_factor(R"({"type": "linear", "variables": ["skill", "skill"], "weights": [1, 1]})"));
  CHECK_ERROR(FileError, "(probit on s): variable 1 of 1 has family categorical",
              read_factor(R"({"type": "probit", "variables": ["s"], "label": 1})"));
  CHECK_ERROR(FileError, "it takes 1 variable",
              read_factor(R"({"type": "probit", "variables": ["skill", "s"], "label": 1})"));
  CHECK_ERROR(FileError, "(table on s): values has size 3",
              read_factor(R"({"type": "table", "variables": ["s"], "values": [1, 2, 3]})"));
  CHECK_ERROR(FileError, "count is '1.5'",
              read_factor(R"({"type": "poisson", "variables": ["skill"], "count": 1.5})"));
  CHECK_ERROR(FileError, "variable 'a': the name is repeated",
              read_text("g.json", R"({"variables": [{"name": "a"}, {"name": "a"}], "factors": []})"));
  CHECK_ERROR(FileError, "version is 2", read_text("g.json", R"({"version": 2})"));
}

TEST_CASE("UAI and libDAI files hold their tables in opposite orders") {
  const std::string fg =
      "# a comment\n3\n\n1\n4\n2\n2\n0 0.4\n1 0.6\n\n2\n4 9\n2 3\n6\n0 1\n1 4\n2 2\n3 5\n4 3\n5 "
      "6\n\n1\n9\n3\n3\n0 10\n1 10\n2 10\n";
  for (const Graph& graph : {read_text("m.uai", uai), read_text("m.fg", fg)}) {
    const Result result = infer(graph);
    CHECK(*result.log_evidence == support::near(std::log(114), 1e-14));
    CHECK(result.belief(1).as<Categorical>().probabilities()[0] == support::near(2.8 / 11.4, 1e-14));
  }
  CHECK(read_text("m.fg", fg).name(1) == "x9");
  CHECK_ERROR(FileError, "line 4, column 1: the size of the table of factor 0 is '3', but must be 2",
              read_text("m.uai", "MARKOV\n1 2\n1 1 0\n3 1 1 1"));
  CHECK_ERROR(FileError, "where a table's value was expected", read_text("m.uai", "MARKOV 1 2 1 1 0 2 1"));
  CHECK_ERROR(FileError, "has 3 states here, but 2", read_text("m.fg", "2 1 0 2 1 0 1 1 0 3 1 0 1"));
  CHECK_ERROR(FileError, "would hold over", read_text("m.fg", "1 2 0 1 1000000 1000000 0"));
}

TEST_CASE("UAI evidence comes with or without a count of samples") {
  const support::Scratch scratch;
  for (const char* text : {"1 1 2", "1\n1 1 2\n"}) {
    Graph graph = read_text("m.uai", uai);
    add_evidence(graph, scratch.write("m.evid", text));
    CHECK(infer(graph).belief(0).as<Categorical>().probabilities()[0] == support::near(0.25, 1e-14));
  }
  Graph graph = read_text("m.uai", uai);
  CHECK_ERROR(FileError, "x1 in both state 2 and state 0",
              add_evidence(graph, scratch.write("m.evid", "2 1 2 1 0")));
  CHECK_ERROR(FileError, "its last state is 1", add_evidence(graph, scratch.write("m.evid", "1 0 2")));
  CHECK(graph.factor_count() == 3);
}
