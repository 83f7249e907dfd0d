"""A stored table agrees with the answers that are worked out again."""

import pickle

import pytest

import cavity

MATCHES = [cavity.Match(list("abcde"), [1, 2, 2, 2, 3]), cavity.Match(list("eca")), cavity.Match(list("db"))]


def assert_consistent(ratings: cavity.Ratings) -> None:
    for row in ratings.table:
        assert ratings.history(row.player)[-1] == ratings.rating(row.player) == row


def test_a_table_of_release_0_1_gives_way_to_the_run_that_answers() -> None:
    fresh = cavity.rate(MATCHES)
    state = {key: value for key, value in fresh.__getstate__().items() if key != "_cuts"}
    state["table"] = [row._replace(mean=row.mean + 0.1) for row in fresh.table]
    stored = object.__new__(cavity.Ratings)
    stored.__setstate__(state)
    assert stored.table == fresh.table
    assert_consistent(stored)
    assert stored.odds("b", "d") == fresh.odds("b", "d")


def test_unfinished_runs_are_repeated_as_they_were_made() -> None:
    with pytest.warns(cavity.ConvergenceWarning):
        grown = cavity.rate(MATCHES[:1], max_sweeps=1).add(MATCHES[1:2]).add(MATCHES[2:])
    stored = pickle.loads(pickle.dumps(grown))
    assert stored.table == grown.table
    assert_consistent(stored)


def test_joined_ratings_stay_joined() -> None:
    joined = cavity.rate(MATCHES, structure="joined")
    assert pickle.loads(pickle.dumps(joined)).odds("a", "b") == joined.odds("a", "b")
    assert joined.odds("a", "b").win != pytest.approx(cavity.rate(MATCHES).odds("a", "b").win, abs=1e-3)
