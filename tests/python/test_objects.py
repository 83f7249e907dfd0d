"""Graphs and results as ordinary Python objects, and the functions that users put into them."""

import copy
import gc
import math
import pickle
import weakref
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import cavity

CLONES = [copy.copy, copy.deepcopy, lambda graph: pickle.loads(pickle.dumps(graph))]
MATRIX = np.array([[1.0, 0.3], [-0.4, 2], [0.5, 0.5]])
READINGS = np.array([1.0, 0, 1])


def quartic(x):
    return -(x**4)


def halved(mean, variance):
    return cavity.GaussianPrior(1, 2).tilted(mean, variance)


def mixed_graph():
    graph = cavity.linear_graph(MATRIX, READINGS, prior=cavity.LogDensity(quartic, -5, 6, [0.5]))
    graph.add_factor(cavity.Powered(cavity.Weighted(cavity.LogDensity(quartic), 0.3), 0.7), "x1")
    graph.add_factor(cavity.ClosedForm(halved, start=(1, 2)), "x2")
    graph.add_factor(cavity.Interval(upper=1 / 3, noise_variance=0.1), "x2")
    mixture = graph.add_factor(cavity.Mixture([1, 2], [0, 1], [1, 1]), "x1")
    graph.learn(mixture, "means", graph.add_parameter("second", 1, upper=3), 1)
    switch = graph.add_variable("switch\n", "categorical", states=2)
    graph.add_factor(cavity.MixtureComponent([0, 1], [1, 2]), switch, "x1")
    graph.add_factor(cavity.Table([[1, 2, 3], [4, 5, 7]]), switch, graph.add_variable(None, "categorical", states=3))
    pair = graph.add_variable("pair", "vector-gaussian", dimension=2)
    graph.add_factor(cavity.VectorGaussianPrior([1, 2], np.eye(2)), pair)
    graph.add_factor(
        cavity.LinearMap([[1], [3]], [0, 1], np.eye(2)), graph.add_variable("u", "vector-gaussian", dimension=1), pair
    )
    graph.add_factor(cavity.ComplexGaussianPrior(1 - 2j / 3, 1), graph.add_variable("c", "complex-gaussian"))
    graph.add_factor(cavity.GammaPrior(2, 3), graph.add_variable("rate", "gamma"))
    return graph


@pytest.mark.filterwarnings("ignore::cavity.ConvergenceWarning")
@pytest.mark.parametrize("clone", CLONES)
def test_a_clone_gives_the_same_digits_and_outlives_its_original(clone):
    graph = mixed_graph()
    expected, twin = cavity.infer(graph, max_sweeps=4), clone(graph)
    del graph
    gc.collect()
    found = cavity.infer(twin, max_sweeps=4)
    assert (found.log_evidence, found.learned) == (expected.log_evidence, expected.learned)
    assert expected.log_evidence is not None and len(expected.learned) == 2
    np.testing.assert_equal(list(map(vars, found.beliefs)), list(map(vars, expected.beliefs)))


@pytest.mark.parametrize("clone", CLONES)
def test_a_clone_grows_on_its_own_and_takes_only_earlier_handles(clone):
    graph = clone(cavity.Graph())
    early = graph.add_variable()
    graph.add_factor(cavity.GaussianPrior(6, 1), early)
    twin = clone(graph)
    twin.add_factor(cavity.GaussianPrior(0, 2), early)
    assert [cavity.infer(one).belief(early).mean for one in (graph, twin)] == [6, 4]
    late, _ = graph.add_variable(), twin.add_variable()
    with pytest.raises(cavity.InvalidArgument, match="another graph"):
        twin.add_factor(cavity.Probit(1), late)


class Owner:
    """Holds something that holds one of its methods."""

    def density(self, x):
        return -x * x

    def likelihood(self, y):
        return cavity.Probit(int(y))

    def show(self, sweep, residual):
        pass

    def graph(self, factor):
        graph = cavity.Graph()
        graph.add_factor(factor, graph.add_variable("x"))
        return graph


@pytest.mark.parametrize(
    "make",
    [
        lambda owner: owner.graph(cavity.Weighted(cavity.LogDensity(owner.density), 2)),
        lambda owner: [graph := owner.graph(cavity.ClosedForm(owner.show)), copy.copy(graph)],
        lambda owner: cavity.linear_graph(MATRIX, READINGS, 1, cavity.LogDensity(owner.density)),
        lambda owner: cavity.gp(np.eye(3), READINGS, owner.likelihood),
        lambda owner: cavity.regress(MATRIX, READINGS, owner.likelihood, "gaussian:variance=1"),
        lambda owner: cavity.rate([cavity.Match(["a", "b"])], progress=owner.show),
    ],
)
def test_a_cycle_through_a_function_is_collected(make):
    owner = Owner()
    owner.held = make(owner)
    watched = weakref.ref(owner)
    del owner
    gc.collect()
    assert watched() is None


def test_a_graph_keeps_its_functions_and_pickles_inside_their_owner():
    owner = Owner()
    graph = owner.held = owner.graph(cavity.LogDensity(owner.density))
    restored = pickle.loads(pickle.dumps(owner)).held
    del owner
    gc.collect()
    assert_allclose([cavity.infer(one).belief("x").variance for one in (graph, restored)], 0.5)


def test_a_table_must_have_the_shape_of_its_variables():
    graph = cavity.Graph()
    trio = [graph.add_variable(name, "categorical", states=count) for name, count in zip("abc", (2, 3, 4), strict=True)]
    values = np.arange(1.0, 25).reshape(2, 3, 4)
    for wrong in values.T, values.swapaxes(1, 2), values.reshape(4, 6), values.reshape(3, 8).tolist():
        with pytest.raises(cavity.InvalidArgument, match=r"table on a, b, c.*must have the shape \(2, 3, 4\)"):
            graph.add_factor(cavity.Table(wrong), trio)
    for right in np.asfortranarray(values), values.reshape(6, 4), values.reshape(1, 24), values.ravel():
        twin = copy.copy(graph)
        twin.add_factor(cavity.Table(right), trio)
        assert_allclose(cavity.infer(twin).belief("b").probabilities, values.sum((0, 2)) / 300)


def belief_under(factor, prior=None):
    graph = cavity.Graph()
    graph.add_factor(factor, graph.add_variable("x"))
    if prior:
        graph.add_factor(cavity.GaussianPrior(*prior), "x")
    found = cavity.infer(graph).belief("x")
    return found.mean, found.variance


def test_a_density_is_called_only_near_its_prior():
    asked = []
    found = belief_under(cavity.LogDensity(lambda x: asked.append(x) or 0.3 * x), (0, 1))
    assert_allclose(found, (0.3, 1))
    assert max(map(abs, asked)) < 16


@pytest.mark.parametrize(
    ("density", "built_in", "prior"),
    [
        (lambda x: 3 * x - math.exp(x), cavity.Poisson(3), (0, 1e8)),
        (lambda x: 3 * x - np.exp(x), cavity.Poisson(3), None),
        (lambda x: -math.log(1 + math.exp(-x)), cavity.Logistic(1), (0, 1e6)),
        (lambda x: x - math.log(1 + math.exp(x)), cavity.Logistic(1), (0, 900)),
        (lambda x: 2 * math.log(x), cavity.LogDensity(lambda x: 2 * math.log(x), lower=0), (20, 1)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_density_may_fail_where_there_is_no_mass(density, built_in, prior):
    assert_allclose(belief_under(cavity.LogDensity(density), prior), belief_under(built_in, prior), rtol=1e-8)


def test_a_density_alone_has_its_own_moments():
    assert_allclose(belief_under(cavity.LogDensity(lambda x: x - math.exp(x))), (-np.euler_gamma, np.pi**2 / 6))
    far_apart = cavity.LogDensity(lambda x: special.logsumexp([-x * x / 2, -((x - 1000) ** 2) / 2]))
    assert_allclose(belief_under(far_apart), (500, 250001))


@pytest.mark.parametrize("schedule", ["sequential", "parallel"])
@pytest.mark.parametrize("weights", [None, [2, 1, 0.5]])
def test_a_likelihood_written_plainly_fits_as_the_built_in_one(schedule, weights):
    def plain(y):
        return cavity.LogDensity(lambda z: y * z - math.log(1 + math.exp(z)))

    found, expected = (
        cavity.regress(
            MATRIX, READINGS, one, "gaussian:variance=1", intercept=False, weights=weights, schedule=schedule
        )
        for one in (plain, "logistic")
    )
    assert_allclose(found.mean, expected.mean, atol=1e-6)


@pytest.mark.parametrize(
    ("factor", "error", "text"),
    [
        (cavity.LogDensity(math.sqrt), ValueError, r"factor 0 \(log-density on x\): its function failed at x = -0\."),
        (cavity.Powered(cavity.LogDensity(lambda x: {0: 0}[x])), KeyError, r"factor 0 \(powered on x\).* at x = "),
        (cavity.LogDensity(lambda x: None), TypeError, r"factor 0 .* at x = "),
        (cavity.LogDensity(lambda x: math.nan if x > 2 else 0), cavity.InvalidArgument, r"on x\): the value at x = 2"),
        (cavity.ClosedForm(lambda m, v: 1 / m), ZeroDivisionError, r"factor 0 .* at mean = 0.0, variance = 1.0"),
    ],
)
def test_a_failure_that_matters_keeps_its_type_and_says_where(factor, error, text):
    with pytest.raises(error, match=text):
        belief_under(factor, (0, 1))


@pytest.mark.parametrize("policy", ["plain", "non-persistent-strict"])
def test_a_failure_names_its_factor_among_several(policy):
    graph = cavity.linear_graph(MATRIX, READINGS, 1, [cavity.Laplace(0, 1), cavity.LogDensity(math.sqrt)])
    with pytest.raises(ValueError, match=r"\(log-density on x2\): its function failed at x = -"):
        cavity.infer(graph, policy=policy)


def test_numpy_scalars_serve_as_pythons(tmp_path):
    yes, two = np.True_, np.int16(2)
    (tmp_path / "matches.csv").write_text("winner,loser\nAda,Ben\n")
    assert cavity.rate(tmp_path / "matches.csv", header=yes).table[0].player == "Ada"
    found = cavity.solve(
        MATRIX, READINGS, np.float32(0.5), "gaussian:variance=1", refine=yes, covariance=yes, trace=yes, threads=two
    )
    assert_allclose(found.covariance, np.linalg.inv(2 * MATRIX.T @ MATRIX + np.eye(2)))
    assert found.trace is not None and found.refined_mean is not None
    assert cavity.solve(1j * MATRIX, READINGS, 1, "gaussian:variance=1", covariance=np.False_).covariance is None
    flags = ("classic", "max_log", "probabilities")
    plain, wrapped = (cavity.detect(MATRIX, READINGS, 1, pam=two, **dict.fromkeys(flags, one)) for one in (True, yes))
    assert_allclose(wrapped.probabilities, plain.probabilities)
    graph = Owner().graph(cavity.Laplace(np.int8(0), np.float16(1)))
    assert list(cavity.infer(graph, leave_one_out=yes).leave_one_out) == [0]
    assert len(cavity.compare(graph, np.array(["random", "tree"]), seed=np.uint64(3)).runs) == 2
    with pytest.raises(TypeError, match="trace cannot be 'no'"):
        cavity.infer(graph, trace="no")


def test_any_name_can_be_plotted(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    from cavity import plot

    graph = cavity.Graph()
    with pytest.raises(cavity.InvalidArgument, match="valid Unicode"):
        graph.add_variable("\udce9")
    graph.add_factor(cavity.GaussianPrior(0, 1), graph.add_variable("a\x01\uffff<$-->"))
    plot.posterior(cavity.infer(graph)).figure.savefig(tmp_path / "plot.svg")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
