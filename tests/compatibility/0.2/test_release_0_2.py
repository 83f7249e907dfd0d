"""A user's program, commands and stored files, as of release 0.2."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cavity

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::cavity.ReliabilityWarning")


def command(text):
    return json.loads(subprocess.check_output([sys.executable, "-m", "cavity", *text.split(), "--json"], cwd=HERE))


def test_the_language():
    m = cavity.Model()
    w = m.normal("w", 0, 1, index=["a", "b"])
    m.normal("y", m.data("x", np.eye(2)) @ w, sd=1, observed=m.data("readings", [2, 4]))
    m.normal("unseen", w, variance=1, observed=cavity.Censored(lower=[-np.inf] * 2))
    m.define("total", w.sum())
    effective = m.bernoulli("effective", 0.5)
    with m.when(effective):
        m.bernoulli("cured", m.beta("chance", 1, 3), observed=True)
    m.categorical("kind", m.dirichlet("shares", [1, 3], states=["p", "q"]), shape=2)
    fit = m.fit({"readings": [2, 2]}, start=m.fit(), seed=1)
    assert (fit["w"].mean["b"], fit["total"].variance, fit["effective"].mean) == pytest.approx((1, 1, 0.2))
    assert fit["kind"].probabilities["q"].tolist() == pytest.approx([0.75, 0.75])
    assert fit.predict("y", {"x": [[1, 1]]}).sd == pytest.approx([2**0.5])
    assert fit.probability(w["a"] > w["b"]) == pytest.approx(0.5)
    assert fit[cavity.apply(np.square, w["a"])].mean == pytest.approx(1.5, abs=0.05)
    assert list(fit.summary().columns) == ["mean", "sd", "lower", "upper"]
    assert cavity.infer(m.graph()).belief("w[b]").mean == pytest.approx(2)


def test_graphs_and_engines():
    graph = cavity.Graph()
    x = graph.add_variable("x")
    prior = graph.add_factor(cavity.GaussianPrior(0, 1), x)
    graph.add_factor(cavity.Projection(lambda cavity_x: ([cavity_x], 0.0), ["gaussian"]), x)
    engine = cavity.Engine(graph, stages=[cavity.Stage(lambda update: "accepted")], structure="as-written")
    engine.replace({prior: cavity.GaussianPrior(2, 1)})
    assert engine.run() == "converged" and engine.belief(x).mean == pytest.approx(2)
    spread = graph.add_parameter("spread", 1, lower=0, prior=cavity.Uniform(0, 2))
    graph.bind(prior, "variance", spread, exponent=2, multiplier=3)
    result = cavity.infer(graph)
    assert (result.belief(x).sd, result.parameters["spread"].median) == pytest.approx((2, 1), abs=0.03)
    assert result.draw([x], count=3, seed=1).shape == (3, 1)


def test_presets():
    fit = cavity.mixed("y ~ 1 + (1 | g)", pd.read_csv(HERE / "groups.csv"), "gaussian:noise_variance=1")
    assert fit.fixed_effects["mean"][0] == pytest.approx(3, abs=1e-3)
    assert (fit.spreads["name"], fit.random_effects["level"]) == (["sd(g)"], ["a", "b"])
    classes = cavity.regress([-1, 1], ["no", "yes"], "softmax", cavity.GaussianPrior(0, 1))
    assert classes.predict([0]).probabilities[0] == pytest.approx([0.5, 0.5], abs=1e-3)
    assert list(cavity.decode(cavity.Code([[1, 1, 0], [0, 1, 1]]), [3, -1, 3]).bits) == [1, 1, 1]


def test_commands_and_files():
    ran = command("run graph.json --structure joined --seed 1")
    stored = json.loads((HERE / "result.json").read_text())
    assert ran["log_evidence"] == pytest.approx(stored["log_evidence"], abs=0.01) and stored.keys() <= ran.keys()
    assert [own["name"] for own in ran["parameters"]] == ["spread"]
    assert command("run network.bif --observe wet=yes")["variables"][0]["probabilities"] == pytest.approx(
        [9 / 13, 4 / 13]
    )
    grouped = command("regress groups.csv --likelihood gaussian:noise_variance=1 --response y --group g")
    assert grouped["fixed_effects"][0]["mean"] == pytest.approx(3, abs=1e-3) and len(grouped["random_effects"]) == 2
    assert [point["method"] for point in command("study study.json --max-frame-errors 3")["points"]] == [
        "lmmse",
        "exact",
    ]


def test_stored_results_open_and_answer():
    stored = pickle.loads((HERE / "results.pickle").read_bytes())
    assert cavity.infer(stored.pop("graph")).status == "converged"
    for result in stored.values():
        assert repr(result) and result.to_dict()
    assert stored["model"]["w"].mean == pytest.approx([1, 2]) and stored["model"]["w"].interval()[0][0] < 0
    assert stored["model"]["kind"].probabilities == pytest.approx([0.2, 0.3, 0.5])
    assert stored["marginals"].sd == pytest.approx(1)
    assert stored["infer"].parameters["spread"].quantile(0.5) == pytest.approx(
        stored["infer"].parameters["spread"].median, 0.01
    )
    assert stored["infer"].belief("row[0]").concentration.shape == (2,)
    assert stored["mixed"].predict({"g": ["a"]}).mean[0] < 3
    assert stored["ordinal"].predict([0]).probabilities.sum() == pytest.approx(1)
    assert stored["gp"].predict([[0.5]]).mean.shape == (1,)
    assert list(stored["decode"].bits) == [1, 1, 1]
