import json
import pickle

import numpy as np
import pytest

import cavity


def test_a_warning_is_raised_printed_and_pickled():
    features = np.linspace(-1, 1, 20)
    with pytest.warns(cavity.ReliabilityWarning, match="separate the observations"):
        fit = cavity.regress(features, features > 0, "probit")
    assert fit.converged
    assert f"warning: {fit.warnings[0]}" in repr(pickle.loads(pickle.dumps(fit)))


def test_a_pickled_fit_predicts_at_unix_times():
    steps = np.arange(-5.0, 6)
    fit = pickle.loads(pickle.dumps(cavity.regress(steps + 1.6e9, 3 * steps, "gaussian:noise_variance=1")))
    assert fit.predict([1.6e9]).variance == pytest.approx(1 / 11, rel=1e-3)
    assert np.var(fit.sample(4000) @ [1.6e9, 1]) == pytest.approx(1 / 11, rel=0.1)


def test_a_saved_or_pickled_graph_keeps_its_hyperprior(tmp_path):
    rng = np.random.default_rng(1)
    graph = cavity.linear_graph(rng.normal(size=(60, 6)), rng.normal(size=60), prior="gaussian")
    graph.save(tmp_path / "graph.json")
    assert json.loads((tmp_path / "graph.json").read_text())["parameters"][1]["soft_lower"]["weight"] == 3
    learned = cavity.infer(graph).learned
    assert learned["variance"] > 1e-5
    for other in cavity.Graph.load(tmp_path / "graph.json"), pickle.loads(pickle.dumps(graph)):
        assert cavity.infer(other).learned == pytest.approx(learned)
