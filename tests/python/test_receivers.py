import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import cavity

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def test_a_code_encodes_and_decodes_batches_of_any_shape():
    code = cavity.Code(EXAMPLES / "hamming.alist")
    parity = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    messages = (np.arange(16)[:, None] >> np.arange(4) & 1).reshape(2, 8, 4)
    words = pickle.loads(pickle.dumps(code)).encode(messages)
    assert not (words @ parity.T % 2).any()
    assert_array_equal(words[..., code.positions], messages)
    llr = (2 * words - 1) * np.array([3, 3, -1, 3, 3, np.inf, 0])
    for source in code, parity, parity > 0, sparse.coo_array(parity), str(EXAMPLES / "hamming.alist"):
        found = cavity.decode(source, llr)
        assert_array_equal(found.bits, words)
        assert found.valid.shape == (2, 8) and found.valid.all()
    own = cavity.decode(code, llr[1, 2], schedule=lambda sweep: sweep.update_in_order(range(19)))
    assert_allclose(own.extrinsic_llr, found.extrinsic_llr[1, 2])

    weights = np.exp(words.reshape(16, 7) @ np.linspace(-1, 2, 7))
    exact = cavity.infer(code.graph(np.linspace(-1, 2, 7)))
    assert_allclose([bit.probabilities[1] for bit in exact.beliefs], weights @ words.reshape(16, 7) / weights.sum())
    with pytest.raises(ValueError, match=r"llr has the shape \(7, 2\)"):
        cavity.decode(code, np.ones((7, 2)))
    with pytest.raises(ValueError, match="message holds 0.5"):
        code.encode([0, 1, 0.5, 1])


def test_the_factors_on_bits_are_saved_and_read(tmp_path):
    graph = cavity.Graph()
    bits = [graph.add_variable(family="categorical", states=2) for _ in range(2)]
    symbol = graph.add_variable("symbol", "complex-gaussian")
    graph.add_factor(cavity.SoftBit(llr=np.inf), bits[0])
    graph.add_factor(cavity.Parity(sum=1), bits)
    graph.add_factor(cavity.Modulation([1, 1j, -1j, -1]), bits, symbol)
    graph.add_factor(cavity.ComplexGaussianPrior(variance=1), symbol)
    graph.save(tmp_path / "graph.json")
    assert cavity.infer(cavity.Graph.load(tmp_path / "graph.json")).belief(symbol).mean == pytest.approx(-1j)


def test_a_study_takes_channels_from_an_array_or_a_function():
    def rotation(random):
        return 5 * np.exp(2j * np.pi * random.random((1, 1)))

    for matrix in rotation, np.array([[[2j]], [[-2]]]):
        found = cavity.study(
            {"matrix": matrix, "constellation": [1, -1]}, snr=[0], instances=10**5, max_frame_errors=400
        )
        point = found.at("auto", 0)
        assert point["ber_low"] - 0.002 < 0.07865 < point["ber_high"] + 0.002
        assert point["fer"] * point["instances"] == pytest.approx(400)
    with pytest.raises(ValueError, match="matrix 0 is 1x1, but must be 2x1"):
        cavity.study({"matrix": rotation, "rows": 2, "constellation": "2-pam"})


def test_state_evolution_follows_vamp():
    random = np.random.default_rng(1)
    matrix = random.normal(size=(750, 1500)) / 1500**0.5
    truth = random.laplace(size=(1500, 4))
    prior = cavity.Laplace(scale=1)
    found = [cavity.vamp(matrix, y, 0.01, prior).mean for y in (matrix @ truth + 0.1 * random.normal(size=(750, 4))).T]
    errors = cavity.state_evolution(np.linalg.svd(matrix, compute_uv=False), 1500, 0.01, prior)
    assert np.mean((np.transpose(found) - truth) ** 2) == pytest.approx(errors[-1], rel=0.08)


def test_the_turbo_receiver_gains_with_each_round(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["turbo_receiver.py", str(tmp_path / "turbo.png")])
    rates = runpy.run_path(str(EXAMPLES / "turbo_receiver.py"))["rates"]
    assert (np.diff(rates.sum(0)) < 0).all() and (tmp_path / "turbo.png").exists()


def test_a_plot_of_rates_shows_state_evolution_and_ends_its_band_with_the_errors(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    from cavity import plot

    link = {"rows": 8, "columns": 2, "constellation": "4-qam"}
    found = cavity.study(link, snr=[-5, 0, 30], instances=200, policies=["auto"], state_evolution=True)
    ax = plot.study(found)
    assert list(ax.lines[-1].get_ydata()) == list(found.state_evolution.values())
    assert max(path.vertices[:, 0].max() for path in ax.collections[0].get_paths()) == 0
