import copy
import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cavity


def regression():
    features = np.c_[np.ones(20), np.linspace(5, 6, 20)]
    graph = cavity.Graph()
    weights = [graph.add_variable(name) for name in ("level", "slope")]
    for weight in weights:
        graph.add_factor(cavity.GaussianPrior(0, 100), weight)
    for row in features:
        graph.add_factor(cavity.Linear(row, row.sum(), 1), weights)
    covariance = np.linalg.inv(features.T @ features + np.eye(2) / 100)
    return graph, covariance @ features.T @ features.sum(axis=1), covariance


def test_a_joined_result_answers_questions_on_several_variables():
    graph, mean, covariance = regression()
    result = cavity.infer(graph)
    assert (result.exactness, result.caveat) == ("exact", None)
    assert [(block["kind"], block["variables"], block["factors"]) for block in result.blocks] == [("gaussian", 2, 20)]
    assert_allclose(result.joint().covariance, covariance)
    assert_allclose(copy.deepcopy(result).joint(["slope", "level"]).mean, mean[::-1])
    at = np.array([1, 5.5])
    found = result.sum(["level", "slope"], at)
    assert_allclose([found.mean, found.variance], [at @ mean, at @ covariance @ at])
    assert_allclose(np.cov(result.draw(count=4000, seed=1).T), covariance, rtol=0.1)

    stored = pickle.loads(pickle.dumps(result))
    assert stored.belief("slope").variance == result.belief("slope").variance
    with pytest.raises(cavity.InvalidArgument, match="pickled"):
        stored.joint()


@pytest.mark.parametrize("options", [{"structure": "as-written"}, {"schedule": "sequential"}])
def test_a_graph_as_written_says_that_it_is_loopy(options):
    graph, _, covariance = regression()
    result = cavity.infer(graph, max_sweeps=20000, **options)
    assert result.belief("level").variance < covariance[0, 0] / 10
    assert "exactness: loopy, as correlations around cycles were dropped" in repr(result)
    with pytest.raises(cavity.InvalidArgument, match="ran as written"):
        result.joint()


def test_discrete_questions_equal_enumeration():
    tables = np.random.default_rng(0).random((3, 3, 3))
    graph = cavity.Graph()
    nodes = [graph.add_variable(name, "categorical", states=["low", "mid", "high"]) for name in "abc"]
    for table, pair in zip(tables, itertools.combinations(nodes, 2), strict=True):
        graph.add_factor(cavity.Table(table), pair)
    joint = np.einsum("ab,ac,bc->abc", *tables)
    joint /= joint.sum()
    result = cavity.infer(graph)
    assert_allclose(result.probabilities(["c", "a"]), joint.sum(axis=1).T)
    best = np.unravel_index(joint.argmax(), joint.shape)
    assert list(result.most_probable().values()) == [["low", "mid", "high"][state] for state in best]
    counts = np.zeros_like(joint)
    np.add.at(counts, tuple(result.draw(count=20000).T), 1 / 20000)
    assert_allclose(counts, joint, atol=0.01)
