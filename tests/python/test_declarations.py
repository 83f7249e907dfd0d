"""What follows from the declarations of the factors and the options does follow."""

import json
import math
import re
import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest

import cavity
from cavity import _core

ROOT = Path(__file__).parents[2]
DECLARED = json.loads(_core.catalogue())
FACTORS = {factor["class"]: factor for factor in DECLARED["factors"] if hasattr(cavity, factor["class"])}
SETTINGS = {setting["name"]: setting for setting in DECLARED["settings"]}
stale_files = runpy.run_path(str(ROOT / "python" / "generate.py"))["stale_files"]


def outside(entry):
    """The nearest values beyond each end of a range."""
    domain, whole = entry["domain"], entry["kind"] == "integer"
    values = [] if whole or domain["wording"] == "a number" else [math.inf]
    if (lower := domain["lower"]) is not None:
        values.append(lower if domain["excludes_lower"] else lower - 1 if whole else math.nextafter(lower, -math.inf))
    if (upper := domain["upper"]) is not None:
        values.append(upper + 1 if whole else math.nextafter(upper, math.inf))
    return [int(value) if whole else value for value in values]


def given(factor, absences):
    """A value within its range for each key of these kinds."""
    keys = [key for key in factor["keys"] if key["absent"] in absences]
    return {key["name"]: [1] if key["default"] is None else key["default"] for key in keys}


def one_probit():
    graph = cavity.Graph()
    graph.add_factor(cavity.GaussianPrior(0, 1), graph.add_variable("x"))
    graph.add_factor(cavity.Probit(1), "x")
    return graph


def run(folder, *arguments):
    one_probit().save(folder / "graph.json")
    command = [Path(cavity.__file__).with_name("cavity"), "run", "graph.json", "--json", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_generated_files_are_fresh():
    assert list(stale_files(_core.catalogue())) == [], "run ./dev generate"
    changed = _core.catalogue().replace('"dof"', '"degrees"').replace('"seed"', '"salt"').replace("Trials", "Tries")
    assert len(stale_files(changed)) == 5


def test_a_key_without_a_default_may_follow_one_that_has_one():
    changed = _core.catalogue().replace('"defaulted in python"', '"refused"')
    classes = {"__name__": "cavity._factors", "__package__": "cavity"}
    exec(stale_files(changed)[ROOT.resolve() / "python" / "cavity" / "_factors.py"], classes)
    assert vars(classes["StudentT"](1, 2, dof=3)) == {"location": 1, "scale": 2, "dof": 3}
    with pytest.raises(TypeError, match="dof"):
        classes["StudentT"](1, 2)


@pytest.mark.parametrize("name", [name for name in FACTORS if hasattr(cavity._factors, name)])
def test_a_factor_refuses_what_is_outside_a_declared_range(name):
    factor = FACTORS[name]
    valid = given(factor, ("refused", "learned"))
    for key in factor["keys"]:
        for value in [] if key["choices"] else outside(key):
            noise = {"noise_variance": 1} if "observations" in valid and not key["name"].startswith("noise") else {}
            with pytest.raises(cavity.InvalidArgument) as caught:
                getattr(cavity, name)(**valid | noise | {key["name"]: value})._native()
            found = re.match(rf"{factor['type']}: .*{key['name']}\b.* is (\S+), but must be (.*)", str(caught.value))
            assert found, str(caught.value)
            assert (float(found[1]), found[2]) == (value, key["domain"]["wording"])


@pytest.mark.parametrize(
    "name", [name for name in FACTORS if given(FACTORS[name], ("learned",)) and "Group" not in name]
)
def test_a_prior_learns_the_keys_that_it_declares(name):
    factor = FACTORS[name]
    learned = given(factor, ("learned",))
    matrix = np.eye(2) * (1j if factor["families"] == ["complex-gaussian"] else 1)
    for key in learned:
        prior = getattr(cavity, name)(**given(factor, ("refused",)) | learned | {key: None})
        result = cavity.solve(matrix, [1, 2], 0.1, prior)
        assert [re.match(r"\w+", parameter)[0] for parameter in result.learned] == [key]


@pytest.mark.parametrize("name", SETTINGS)
def test_an_option_is_a_keyword_and_a_flag_with_its_range(name, tmp_path):
    setting, flag = SETTINGS[name], "--" + name.replace("_", "-")
    assert re.search(rf"^ *{flag} ", run(tmp_path, "--help").stdout, re.MULTILINE)
    with pytest.raises(TypeError, match=f"{name} cannot be"):
        cavity.infer(one_probit(), **{name: []})
    for value in ["nonsense"] if setting["choices"] else outside(setting):
        need = setting["choices"][-1] if setting["choices"] else f"must be {setting['domain']['wording']}"
        with pytest.raises(cavity.InvalidArgument, match=f"{name}.*{need}"):
            cavity.infer(one_probit(), **{name: value})
        refused = run(tmp_path, f"{flag}={value}")
        assert refused.returncode == 2 and need in refused.stderr


@pytest.mark.parametrize("name", ["policy", "schedule"])
def test_the_report_names_the_choice_that_was_made(name, tmp_path):
    for choice in SETTINGS[name]["choices"]:
        assert json.loads(run(tmp_path, f"--{name}={choice}", "--threads=1").stdout)[name] == choice
