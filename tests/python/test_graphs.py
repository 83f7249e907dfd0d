import copy
import csv
import json
import math
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cavity

ROOT = Path(__file__).parents[2]


def chain(reading):
    graph = cavity.Graph()
    variables = [graph.add_variable() for _ in range(150)]
    graph.add_factor(cavity.GaussianPrior(variance=1), variables[0])
    for index in range(1, 150):
        graph.add_factor(cavity.Linear([0.5, -1], variance=1), variables[index - 1 : index + 1])
        graph.add_factor(reading, variables[index])
    return graph


def test_custom_factors_equal_the_built_in_one_in_parallel():
    expected = cavity.infer(chain(cavity.Logistic(1))).to_dict()["mean"]
    for factor in (
        cavity.LogDensity(lambda x: -np.logaddexp(0, -x)),
        cavity.ClosedForm(cavity.Logistic(1).tilted),
    ):
        found = cavity.infer(chain(factor), schedule="parallel", threads=2, tolerance=1e-3)
        assert_allclose(found.to_dict()["mean"], expected, atol=2e-3)
    with pytest.raises(ValueError, match="math domain"):
        cavity.infer(chain(cavity.ClosedForm(lambda mean, variance: math.sqrt(-1))), schedule="parallel", threads=2)


def test_each_family_and_a_saved_graph(tmp_path):
    graph = cavity.Graph()
    graph.add_factor(
        cavity.Table([[1, 2, 3], [4, 5, 5]]),
        graph.add_variable("a", "categorical", states=2),
        graph.add_variable("b", "categorical", states=3),
    )
    graph.add_factor(cavity.GammaPrior(2, 3), graph.add_variable("rate", "gamma"))
    count = graph.add_factor(cavity.Count(4), "rate")
    graph.add_factor(cavity.Trials(1, 4), graph.add_variable("p", "beta"))
    graph.add_factor(
        cavity.VectorGaussianPrior([1, 2], np.eye(2)), graph.add_variable("u", "vector-gaussian", dimension=2)
    )
    graph.add_factor(cavity.ComplexGaussianPrior(1 - 2e-9j, 1), graph.add_variable("c", "complex-gaussian"))
    graph.save(tmp_path / "graph.json")
    result = pickle.loads(pickle.dumps(cavity.infer(cavity.Graph.load(tmp_path / "graph.json"), leave_one_out=True)))
    assert_allclose(result.belief("a").probabilities, [0.3, 0.7])
    assert (result.belief("rate").shape, result.belief("p").beta, result.belief("c").mean) == (
        6,
        4,
        1 - 2e-9j,
    )
    assert_allclose(result.belief("u").mean, [1, 2])
    assert result.leave_one_out[count] == pytest.approx(math.log(5 * 0.75**2 * 0.25**4))
    assert "0.3 0.7" in repr(result)
    with pytest.raises(cavity.InvalidArgument, match="no variable named q"):
        graph.add_factor(cavity.Probit(1), "q")
    with pytest.raises(cavity.InvalidArgument, match="needs states"):
        graph.add_variable("s", "categorical")
    with pytest.raises(OSError, match="cannot open"):
        cavity.Graph.load(tmp_path / "none.json")


def test_a_parameter_is_learned_and_schedules_are_compared():
    graph = cavity.Graph()
    spread = graph.add_parameter("spread", 1, lower=1e-9)
    for reading in (-3, 3):
        variable = graph.add_variable()
        graph.learn(graph.add_factor(cavity.GaussianPrior(variance=1), variable), "variance", spread)
        graph.add_factor(cavity.GaussianPrior(reading, 1), variable)
    assert cavity.infer(graph).learned["spread"] == pytest.approx(8, rel=1e-4)
    comparison = cavity.compare(chain(cavity.Probit(1)), policies=["plain", "auto"])
    assert len(comparison.to_frame()) == 10
    assert comparison.at("parallel", "auto").distance < 1e-4
    with pytest.raises(KeyError, match=r"runs are .*parallel/plain, parallel/auto"):
        comparison.at("parallel", "strict")


def test_a_handle_from_an_unrelated_graph_is_refused():
    graph, other = cavity.Graph(), cavity.Graph()
    own, foreign = [graph.add_variable(), graph.add_variable()], [other.add_variable(), other.add_variable()]
    with pytest.raises(cavity.InvalidArgument, match="v1 belongs to another graph"):
        graph.add_factor(cavity.Linear([1, -1]), [own[0], foreign[1]])
    assert graph.add_factor(cavity.Linear([1, -1]), own) == 0


def test_handles_that_can_mean_only_one_variable_are_accepted(tmp_path):
    graph, other = cavity.Graph(), cavity.Graph()
    handle = graph.add_variable()
    graph.add_variable("skill")
    prior = cavity.GaussianPrior(3, 4)
    graph.add_factor(prior, other.add_variable("skill"))
    rebuilt = [cavity.Variable("v0"), pickle.loads(pickle.dumps(handle))]
    assert rebuilt == [handle, handle] and pickle.dumps(handle) == pickle.dumps(rebuilt[0])
    for same in [*rebuilt, other.add_variable("v0")]:
        graph.add_factor(prior, same)
    graph = copy.copy(graph)
    graph.add_factor(prior, handle)
    graph.save(tmp_path / "graph.json")
    loaded = cavity.Graph.load(tmp_path / "graph.json")
    loaded.add_factor(prior, loaded.add_variable())
    loaded.add_factor(prior, handle)
    result = cavity.infer(loaded, policy="plain")
    assert (result.belief(handle).variance, result.belief("skill").variance) == (4 / 5, 4)


@pytest.mark.filterwarnings("ignore::cavity.ConvergenceWarning")
@pytest.mark.parametrize("mixed", [False, True])
def test_beliefs_and_traces_are_those_of_the_command_line(mixed, tmp_path):
    graph = chain(cavity.Probit(1))
    graph.add_factor(cavity.Probit(1), graph.add_variable("flat"))
    if mixed:
        graph.add_factor(
            cavity.MixtureComponent([0, 1], [1, 2]), graph.add_variable("z", "categorical", states=2), "v0"
        )
    graph.save(tmp_path / "graph.json")
    command = [sys.executable, "-m", "cavity", "run", "graph.json", "--json", "--trace", "trace.csv", "--max-sweeps=2"]
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    result = pickle.loads(pickle.dumps(cavity.infer(graph, trace=True, max_sweeps=2)))
    assert result.belief("flat").mean is None
    for belief, reported in zip(result.beliefs, report["variables"], strict=True):
        assert {key: np.asarray(getattr(belief, key)).tolist() for key in reported} == reported
    header, *rows = csv.reader((tmp_path / "trace.csv").read_text().splitlines())
    assert list(result.trace) == header and rows
    for column, cells in zip(result.trace.values(), zip(*rows, strict=True), strict=True):
        expected = cells if column.dtype.kind == "U" else [float(cell or "nan") for cell in cells]
        np.testing.assert_array_equal(column, expected)
    kinds = [result.trace[name].dtype.kind for name in ("edge", "variable", "tilted_mean", "site_precision")]
    assert kinds == ["i", "U", "f", "U" if mixed else "f"]


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    monkeypatch.setenv("MPLBACKEND", "agg")
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    assert blocks
    names = {"__name__": "__main__"}
    for block in blocks:
        exec(block, names)
