import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import cavity


def test_a_network_keeps_its_states_and_is_observed_by_them(tmp_path: Path) -> None:
    (tmp_path / "n.bif").write_text(
        """variable rain { type discrete [ 2 ] { yes, no }; }
        variable grass { type discrete [ 2 ] { wet, dry }; }
        probability ( rain ) { table 0.2, 0.8; }
        probability ( grass | rain ) { (yes) 0.9, 0.1; (no) 0.3, 0.7; }"""
    )
    graph = pickle.loads(pickle.dumps(cavity.Graph.load(tmp_path / "n.bif")))
    with pytest.raises(cavity.InvalidArgument, match="did you mean 'wet'"):
        graph.observe({"grass": "wett"})
    graph.observe({"grass": "wet"})
    belief = cavity.infer(graph).belief("rain")
    assert belief.states == ["yes", "no"]
    assert_allclose(belief.probabilities, [0.18 / 0.42, 0.24 / 0.42])


def test_states_are_named_when_a_variable_is_added() -> None:
    graph = cavity.Graph()
    with pytest.raises(cavity.InvalidArgument, match="two states named 'a'"):
        graph.add_variable("s", "categorical", states=["a", "a"])
    with pytest.raises(cavity.InvalidArgument, match="a count or a list"):
        graph.add_variable("s", "categorical", states="ab")
    named = graph.add_variable("s", "categorical", states=("a", "b"))
    counted = graph.add_variable("t", "categorical", states=3)
    graph.observe({named: "b", counted: 2})
    beliefs = cavity.infer(graph).beliefs
    assert [belief.states for belief in beliefs] == [["a", "b"], None]
    assert_allclose(beliefs[0].probabilities, [0, 1])
    assert_allclose(beliefs[1].probabilities, [0, 0, 1])
