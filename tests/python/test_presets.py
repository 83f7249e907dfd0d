import json
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cavity
import cavity.plot

matplotlib.use("agg")
RANDOM = np.random.default_rng(3)


def again(result):
    assert repr(result)
    return pickle.loads(pickle.dumps(result))


def test_detection_has_the_closed_form_over_an_identity_channel():
    received = RANDOM.normal(size=(5, 300, 2)) + 1j * RANDOM.normal(size=(5, 300, 2))
    noise = RANDOM.uniform(0.5, 2, size=(5, 300))
    prior = RANDOM.normal(size=(2, 2))
    found = again(cavity.detect(np.eye(2), received, noise, qam=4, prior_llr=prior, probabilities=True, threads=2))
    expected = -np.sqrt(8) * np.stack([received.real, received.imag], axis=-1) / noise[..., None, None]
    assert_allclose(found.extrinsic_llr, expected)
    assert_allclose(found.llr, expected + prior)
    assert_array_equal(found.symbols.real < 0, found.llr[..., 0] > 0)
    assert_array_equal(found.probabilities.argmax(axis=-1), found.indices)
    for coloured in ({"noise_variance": [1, 4]}, {"noise_covariance": np.diag([1, 4])}):
        assert_allclose(cavity.detect(np.eye(2), [1, 1], pam=2, **coloured).llr, [[-4], [-1]])
    received[3, 100, 1] = np.nan
    with pytest.raises(cavity.InvalidArgument, match=r"batch\[1000\]"):
        cavity.detect(np.eye(2), received, 1, psk=8)


def test_detection_takes_the_channel_by_receivers_and_transmitters():
    channel = (RANDOM.normal(size=(50, 6, 3)) + 1j * RANDOM.normal(size=(50, 6, 3))).astype(np.complex64)
    points = cavity.detect([[1]], [0], 1, qam=16).points
    sent = RANDOM.choice(points, size=(50, 3))
    for classic in (False, True):
        assert_array_equal(
            cavity.detect(
                channel, np.einsum("brt,bt->br", channel, sent), noise_variance=1e-3, qam=16, classic=classic
            ).symbols,
            sent,
        )


def test_regression_and_a_process_with_its_kernel_predict_alike_after_pickling():
    features = pd.DataFrame(RANDOM.normal(size=(40, 2)), columns=["dose", "age"])
    labels = features["dose"] + RANDOM.normal(size=40) > 0
    new = RANDOM.normal(size=(3, 2))
    line = again(cavity.regress(features, labels, "probit", cavity.GaussianPrior(variance=1), intercept=False))
    process = again(cavity.gp(features.values @ features.values.T, labels, cavity.Likelihood.probit()))
    expected = line.predict(pd.DataFrame(new[:, ::-1], columns=["age", "dose"]))
    assert_allclose(
        process.predict(new @ features.values.T, np.sum(new**2, axis=1)).observation_mean,
        expected.observation_mean,
        rtol=1e-5,
    )
    assert_allclose(
        process.predict_joint(new @ features.values.T, new @ new.T).covariance,
        line.predict_joint(new).covariance,
        atol=1e-6,
    )
    assert_allclose(np.cov(line.sample(20000).T), line.covariance, atol=3e-3)
    assert process.kernel_gradient().shape == (40, 40)
    custom = cavity.regress(features, labels, lambda y: cavity.Probit(int(y)), "gaussian:variance=1", intercept=False)
    assert_allclose(custom.mean, line.mean)
    assert cavity.regress(features, labels, "logistic").names == ["dose", "age", "intercept"]


def test_ratings_from_a_frame_a_list_and_a_later_match():
    frame = pd.DataFrame(
        {"Date": pd.to_datetime(["1970-01-02", "1970-01-09"]), "Winner": ["a", "b"], "Loser": ["b", "c"]}
    )
    whole = again(cavity.rate(frame))
    grown = cavity.rate([cavity.Match(["a", "b"], time=1)]).add([cavity.Match([["c"], "b"], ranks=[2, 1], time=8)])
    assert list(whole.to_frame()["player"]) == ["a", "b", "c"]
    assert_allclose(grown.odds("a", "c"), whole.odds("a", "c"), atol=1e-6)
    assert (
        whole.odds("a", "c", "1970-03-01")
        == whole.odds("a", "c", pd.Timestamp("1970-03-01"))
        == whole.odds("a", "c", 59)
    )
    with pytest.raises(cavity.InvalidArgument, match="need them too"):
        cavity.rate([cavity.Match([1, 2], time="2024-01-01")]).add([cavity.Match([2, 1])])
    assert [rating.time for rating in whole.history("b")] == [1, 8]
    assert whole.rating("a", 10**4).deviation > whole.table[0].deviation


GAMES = pd.DataFrame(
    {
        "date": pd.to_datetime(["2024-01-02 18:30", "2024-01-09 12:00", "2024-02-01 09:15"]),
        "home": ['Ann "Ace" Lee', " Bob", "Cy, Jr. + Bob"],
        "away": ["Bob", "Cy, Jr.", 'Ann "Ace" Lee'],
        "home_score": [2, 0, 1],
        "away_score": [0.5, 0, 3],
    }
)


@pytest.mark.parametrize(
    "frame",
    [
        GAMES,
        GAMES.set_index("date"),
        GAMES.set_index(["date", "home", "away", "home_score"])["away_score"],
        GAMES.assign(date=GAMES["date"].dt.tz_localize("Asia/Tokyo")),
        GAMES.assign(date=GAMES["date"].dt.to_period("D")),
        GAMES.astype({"home": "category", "home_score": "Int64", "away_score": "float32"}),
    ],
)
def test_a_frame_rates_as_its_file_does(frame, tmp_path):
    frame.to_csv(tmp_path / "matches.csv")
    table = cavity.rate(frame).table
    assert table == cavity.rate(tmp_path / "matches.csv").table
    assert {rating.player for rating in table} == {'Ann "Ace" Lee', "Bob", "Cy, Jr."}


def test_a_frame_is_not_parsed_as_text():
    frame = pd.DataFrame({"winner": ["a;b", "a;b", "z"], "loser": ["c;d", "z", "c;d"]}, index=["#1", "#2", "#3"])
    assert [rating.player for rating in cavity.rate(frame).table] == ["a;b", "z", "c;d"]


def test_a_bad_frame_is_refused_with_its_row_and_column():
    with pytest.raises(cavity.InvalidArgument, match=r"row 1 \(from 0\), column 'away_score': '' is a missing value"):
        cavity.rate(GAMES.assign(away_score=[1, None, 2]))
    with pytest.raises(cavity.InvalidArgument, match="no rows"):
        cavity.rate(GAMES[:0])
    with pytest.raises(cavity.InvalidArgument, match="decimal says how a file is written"):
        cavity.rate(GAMES, decimal=",")


def test_a_file_of_matches_is_read_as_the_keywords_say(tmp_path):
    path = tmp_path / "matches.csv"
    path.write_text("home|away|home_score|away_score\na;1|b;2|1,250|2\na;1|b;2|1,500|2\n")
    with pytest.raises(cavity.FileError, match="--decimal"):
        cavity.rate(path, separator="bar")
    assert cavity.rate(path, separator="|", decimal="point", header=True).table[0].player == "a;1"
    assert cavity.rate([cavity.Match(["c", "d"])]).add(path, separator="|", decimal=",").table[0].player == "b;2"
    with pytest.raises(cavity.FileError, match="its columns are x1, x2"):
        cavity.rate(path, separator="|", header=False)
    with pytest.raises(cavity.InvalidArgument, match="decimal is 'dot'"):
        cavity.rate(path, decimal="dot")
    with pytest.raises(TypeError, match="must be True or False"):
        cavity.rate(path, header=0)


def test_the_command_line_has_the_same_defaults(tmp_path):
    def program(words, rows, key="mean"):
        command = [sys.executable, "-m", "cavity", *words.split(), "--json"]
        return [row[key] for row in json.loads(subprocess.check_output(command, cwd=tmp_path))[rows]]

    draws = np.random.default_rng(5)
    matrix = draws.normal(size=(30, 4))
    y = matrix @ [1, 0, 0, -1] + 0.3 * draws.normal(size=30)
    for name, values in {"A": matrix, "y": y, "data": np.column_stack([matrix, y > 0.5])}.items():
        np.savetxt(tmp_path / name, values)
    GAMES.to_csv(tmp_path / "games")
    linear = "--matrix A --observations y"
    assert_allclose(program(f"solve {linear}", "variables"), cavity.solve(matrix, y).mean)
    assert_allclose(program(f"solve {linear} --vamp", "variables"), cavity.vamp(matrix, y).mean)
    assert_allclose(
        program(f"detect {linear} --noise-variance 9 --pam 4", "symbols", "llr0"),
        cavity.detect(matrix, y, 9, pam=4).llr[:, 0],
    )
    assert_allclose(
        program("regress data --likelihood probit", "coefficients"), cavity.regress(matrix, y > 0.5, "probit").mean
    )
    assert_allclose(program("rate games", "ratings"), [rating.mean for rating in cavity.rate(GAMES).table])


def test_smoothing_takes_nan_as_missing():
    found = again(
        cavity.smooth(cavity.StateSpace.local_trend(0, 0), pd.Series([1, 2, 6, None]), cavity.Likelihood.gaussian(1))
    )
    assert_allclose(found.to_frame()["mean"], [0.5, 3, 5.5, 8])
    assert found.covariance.shape == (4, 2, 2)
    started = cavity.StateSpace(1, 0, 1, cavity.JointBelief(np.zeros(1), np.eye(1)))
    assert cavity.smooth(started, [2], "gaussian:noise_variance=1").mean[0, 0] == pytest.approx(1)


def test_plots_draw_the_results_numbers():
    solution = cavity.solve(np.eye(2), [2, 4], 1, "gaussian:variance=1")
    bars = cavity.plot.posterior(solution, truth=[1, 2], level=0.6827).collections[0].get_segments()
    assert_allclose(bars[1][:, 1], 2 + np.sqrt(0.5) * np.array([-1, 1]), rtol=1e-3)
    comparison = cavity.compare(cavity.linear_graph([[1, 2]], [1], 1, "laplace:scale=1"), "sequential,parallel")
    assert cavity.plot.convergence(comparison).lines[1].get_ydata()[0] == comparison.at("parallel").residuals[0]
    study = again(
        cavity.study(
            {"rows": 4, "columns": 3, "prior": cavity.Discrete([-1, 1])},
            snr="0:5:5",
            instances=9,
            policies=["lmmse", "auto"],
        )
    )
    assert cavity.plot.study(study).lines[1].get_ydata()[1] == study.at("auto", 5)["nmse_db"]


@pytest.mark.parametrize(
    "run",
    [
        cavity.vamp,
        cavity.linear_graph,
        lambda x, y: cavity.gp(x, y, "probit"),
        lambda x, y: cavity.lmmse(x, y, 1, "laplace:scale=1"),
    ],
)
def test_rows_in_another_order_are_refused(run):
    with pytest.raises(cavity.InvalidArgument, match="another order"):
        run(pd.DataFrame(np.eye(2)), pd.Series([1, 0])[::-1])


def test_noise_that_could_be_by_vector_or_by_receiver_is_refused():
    with pytest.raises(cavity.InvalidArgument, match="on each receiver"):
        cavity.detect(np.eye(2), np.ones((2, 2)), [1, 4], pam=2)
    assert_allclose(cavity.detect(np.eye(2), np.ones((2, 2)), [[1], [4]], pam=2).llr[..., 0], [[-4, -4], [-1, -1]])
