"""What labels the data: the indices of pandas objects, the names of players, and times."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cavity
from cavity import Match

X = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 3)))
Y = X[0] + X[1]
POSITIVE = pd.Series(np.arange(1.0, 7))
KERNEL = X @ X.T + np.eye(6)
NOISE, PRIOR = "gaussian:noise_variance=0.1", "gaussian:variance=1"
LEVEL = cavity.StateSpace.local_level(1)


@pytest.mark.parametrize(
    "run",
    [
        lambda: cavity.regress(X.drop(1), Y.drop(4), NOISE, PRIOR),
        lambda: cavity.regress(X.values, Y, NOISE, PRIOR, weights=POSITIVE[::-1]),
        lambda: cavity.solve(X, Y, POSITIVE[::-1], PRIOR),
        lambda: cavity.solve(
            X.set_axis(list("abc"), axis=1), Y, 1, pd.Series([cavity.GaussianPrior(variance=1)] * 3, list("cba"))
        ),
        lambda: cavity.solve_many(X, X, None, PRIOR, noise_covariance=KERNEL.iloc[::-1, ::-1]),
        lambda: cavity.lmmse(X, Y, POSITIVE[::-1], PRIOR),
        lambda: cavity.vamp(X.drop(1), Y.drop(4), 1, PRIOR),
        lambda: cavity.gp(KERNEL, Y, NOISE, weights=POSITIVE[::-1]),
        lambda: cavity.gp(KERNEL, Y, NOISE).predict(KERNEL.iloc[:, ::-1], 99),
        lambda: cavity.gp(KERNEL, Y, NOISE).predict(KERNEL, 99 + POSITIVE[::-1]),
        lambda: cavity.gp(KERNEL, Y, NOISE).predict_joint(KERNEL, KERNEL.iloc[::-1, ::-1]),
        lambda: cavity.smooth(cavity.StateSpace(np.eye(3), np.eye(3), X[:3]), X[[2, 1, 0]], NOISE),
    ],
)
def test_a_label_in_two_places_is_refused(run: Callable[[], object]) -> None:
    with pytest.raises(cavity.InvalidArgument, match="another order|at position 1, observations has the label 1"):
        run()


@pytest.mark.filterwarnings("error")
def test_labels_that_may_mean_nothing_leave_rows_matched_by_position() -> None:
    expected = cavity.solve(X, Y, 1, PRIOR).mean
    assert_allclose(cavity.solve(X, Y.set_axis(list("abcdef")), 1, PRIOR).mean, expected)
    with pytest.warns(UserWarning, match="to_numpy"):
        assert_allclose(cavity.solve(X, Y.set_axis([0, 2, 3, 5, 8, 9]), 1, PRIOR).mean, expected)


def test_numbered_columns_are_matched_by_their_numbers() -> None:
    fit = cavity.regress(X, Y, NOISE, PRIOR)
    assert_allclose(fit.predict(X[[2, 0, 1]]).mean, fit.fitted.mean)
    assert_allclose(fit.predict(X.set_axis(list("abc"), axis=1)).mean, fit.fitted.mean)
    assert_allclose(cavity.rbf_kernel(X, X[[2, 0, 1]], 1, 1), cavity.rbf_kernel(X, X, 1, 1))


@pytest.mark.filterwarnings("error")
def test_the_times_of_a_series_are_checked() -> None:
    days = pd.date_range("2024-01-04", periods=7, tz="Europe/Oslo")
    expected = cavity.smooth(LEVEL, Y, NOISE).mean
    for index in days[:6], pd.bdate_range("2024-01-04", periods=6), pd.period_range("2024-01", periods=6, freq="M"):
        assert_allclose(cavity.smooth(LEVEL, Y.set_axis(index), NOISE).mean, expected)
        with pytest.raises(cavity.InvalidArgument, match="sort_index"):
            cavity.smooth(LEVEL, Y.set_axis(index[::-1]), NOISE)
    with pytest.warns(UserWarning, match="gap before 2024-01-07"):
        cavity.smooth(LEVEL, Y.set_axis(days.delete(2)), NOISE)


@pytest.mark.parametrize(
    "time",
    [
        np.datetime64("2024-02-01", "ns"),
        np.datetime64("2024-02"),
        pd.Timestamp("2024-02-01 09:00", tz="Asia/Tokyo"),
        pd.Period("2024-02"),
        pd.Period("2024-02-01", "W-WED"),
        pd.Timedelta(days=19754),
        np.timedelta64(19754, "D").astype("timedelta64[ns]"),
        datetime.date(2024, 2, 1),
    ],
)
def test_every_kind_of_time_counts_in_days(time: Any) -> None:
    listed = cavity.rate([Match(["a", "b"], time=time)])
    assert listed.table[0].time == 19754
    assert listed.rating("a", time) == listed.table[0]
    assert cavity.rate(pd.DataFrame({"date": [time], "winner": ["a"], "loser": ["b"]})).table == listed.table


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, pd.NaT, np.datetime64("NaT", "ns")])
def test_a_missing_name_or_time_is_refused(gap: Any) -> None:
    for match in Match([gap, "b"]), Match([["a", gap], "b"]), Match(["a", "b"], time=gap):
        with pytest.raises(cavity.InvalidArgument, match=r"matches\[0\].*missing"):
            cavity.rate([match])
    scores = pd.Series([1, gap], dtype=object)
    fixtures = pd.DataFrame({"home": ["a", "b"], "away": ["b", "c"], "score1": scores, "score2": [0, None]})
    assert cavity.rate(fixtures).table == cavity.rate([Match(["a", "b"])]).table


def test_matches_without_dates_or_order_are_refused() -> None:
    with pytest.raises(cavity.InvalidArgument, match=r"matches\[1\] has no date"):
        cavity.rate([Match(["a", "b"], time="2024-01-01"), Match(["a", "b"])])
    with pytest.raises(TypeError, match="list of teams"):
        cavity.rate([Match({"a", "b"})])


def test_a_player_is_one_player_however_the_name_is_held(tmp_path: Path) -> None:
    ratings = cavity.rate([Match([7, "Jos\u00e9"]), Match(["Jose\u0301", 7.0]), Match([b"7", np.str_("Jos\u00e9")])])
    assert [rating.player for rating in ratings.table] == ["7", "Jos\u00e9"]
    assert ratings.rating("Jose\u0301") == ratings.table[1]
    teams = pd.DataFrame({"winner": [[1, 2.0]], "loser": [3.0]})
    assert cavity.rate(teams).table == cavity.rate([Match([["1", "2"], "3"])]).table
    (tmp_path / "reals.csv").write_text("winner,loser\n1.0,2.0\n")
    assert len(cavity.rate(tmp_path / "reals.csv").add([Match([2, 1])]).table) == 2
