"""Skills through time, from matches."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, Unpack

from . import _core
from ._errors import FileError, InvalidArgument
from ._runs import Options, Summary, fields, settings
from ._tables import Columns, from_rows

#: One player's name, or several.
Team: TypeAlias = str | Sequence[str]

Time: TypeAlias = float | date | str

_ORDERS = (None, "dmy", "mdy", "ymd")
_DIALECT = ("separator", "decimal", "header")


@dataclass(frozen=True)
class Match:
    """Teams, by default in the order in which they finished. A lower rank is better, and an equal one a draw."""

    teams: Sequence[Team]
    ranks: Sequence[float] = ()
    #: A number, or a date, which counts in days.
    time: Time = 0.0


class Rating(NamedTuple):
    """A player's skill at one time."""

    player: str
    time: float
    mean: float
    deviation: float


class Odds(NamedTuple):
    """For the first of two teams."""

    win: float
    draw: float
    loss: float


def _team(team: Team) -> list[str]:
    return [str(player) for player in (team if isinstance(team, Iterable) and not isinstance(team, str) else [team])]


def _time(time: Time) -> float:
    if not isinstance(time, date | str):
        return float(time)
    moment = datetime.fromisoformat(time if isinstance(time, str) else time.isoformat())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400


def _match(match: Match) -> tuple[list[list[str]], list[float], float]:
    if not isinstance(match, Match) or isinstance(match.teams, str):
        raise TypeError(f"{match!r} must be a Match of a list of teams, such as Match(['winner', 'loser'])")
    return [_team(team) for team in match.teams], [float(rank) for rank in match.ranks], _time(match.time)


def _columns(frame: Any) -> list[tuple[str, list[str]]]:
    """The name and the cells of each level of the index, and then of each column. A missing cell is empty."""

    def title(name: Any) -> str:
        return " ".join(str(part) for part in (name if isinstance(name, tuple) else [name]) if part is not None)

    def cells(values: Any) -> list[str]:
        texts = map(str, values) if values.dtype == object else values.astype(str).tolist()
        return ["" if missing else text for text, missing in zip(texts, values.isna().tolist(), strict=True)]

    levels = [(name, frame.index.get_level_values(k)) for k, name in enumerate(frame.index.names)]
    columns = [(frame.name, frame)] if frame.ndim == 1 else list(frame.items())
    return [(title(name), cells(values)) for name, values in levels + columns]


def _matches(source: Any, dates: str | None, **dialect: str | bool | None) -> list[Any]:
    if dates not in _ORDERS:
        raise InvalidArgument(f"dates is {dates!r}, but must be dmy, mdy or ymd")
    order = _ORDERS.index(dates) - 1
    given = {key: value for key, value in dialect.items() if value is not None}
    if isinstance(source, str | os.PathLike):
        for key, value in given.items():
            if not isinstance(value, bool if key == "header" else str):
                raise TypeError(f"{key} is {value!r}, but must be {'True or False' if key == 'header' else 'text'}")
        matches, notes = _core.read_matches(os.fspath(source), order, *map(given.get, _DIALECT))
    elif given:
        raise InvalidArgument(f"{next(iter(given))} says how a file is written, but matches is not a path")
    elif not hasattr(source, "iloc"):
        return [_match(match) for match in source]
    else:
        try:
            matches, notes = _core.frame_matches("matches", _columns(source), order)
        except FileError as error:
            raise InvalidArgument(str(error)) from None
    for note in notes:
        print("cavity:", note, file=sys.stderr)
    return matches


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Ratings(Summary):
    """Each player's skill, given all the matches. Dates count in days since 1970."""

    #: Each player at their last match, best first.
    table: list[Rating]
    draw_probability: float
    _inputs: tuple[list[Any], tuple[float, float, float, float], Options]

    @cached_property
    def _history(self) -> _core.History:
        """After unpickling, the matches are run again when something beyond the table is asked."""
        matches, model, options = self._inputs
        return _core.rate(matches, *model, self.draw_probability, settings(options))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_history"}

    def add(
        self,
        matches: Any,
        *,
        dates: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        header: bool | None = None,
    ) -> "Ratings":
        """The ratings with these matches too. It goes on from the present messages, and leaves this object alone."""
        added = _matches(matches, dates, separator=separator, decimal=decimal, header=header)
        if any(time == 0 for *_, time in added) and all(time > 1000 for *_, time in self._inputs[0]):
            raise InvalidArgument("the earlier matches have dates, so the new ones need them too")
        return _ratings(self._history.added(added), self._inputs[0] + added, *self._inputs[1:])

    def history(self, player: str) -> list[Rating]:
        """At each time that the player played."""
        return [Rating(*rating) for rating in self._history.history(player)]

    def rating(self, player: str, time: Time | None = None) -> Rating:
        """At a later time, by default that of the last match of all."""
        return Rating(*self._history.rating(player, None if time is None else _time(time)))

    def odds(self, first: Team, second: Team, time: Time | None = None) -> Odds:
        """Of a match at that time."""
        return Odds(*self._history.odds(_team(first), _team(second), None if time is None else _time(time)))

    def to_dict(self) -> Columns:
        return from_rows([rating._asdict() for rating in self.table])


def _ratings(
    history: _core.History, matches: list[Any], model: tuple[float, float, float, float], options: Options
) -> Ratings:
    kept = options.copy()
    kept.pop("progress", None)
    ratings = Ratings(
        table=[Rating(*row) for row in history.table()],
        _inputs=(matches, model, kept),
        **fields(history.summary(), depth=2),
    )
    vars(ratings)["_history"] = history
    return ratings


def rate(
    matches: Iterable[Match] | str | os.PathLike[str] | Any,
    *,
    mean: float = 0.0,
    deviation: float = 2.0,
    performance_deviation: float = 1.0,
    drift: float = 0.01,
    draw_probability: float | None = None,
    dates: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    **options: Unpack[Options],
) -> Ratings:
    """Rates the players of a list of Match, or of a file or a data frame with the columns that `cavity rate` takes.

    `mean` and `deviation` are of a newcomer's skill, and `drift` is the deviation of its change in one unit of
    time. `draw_probability` is by default the share of draws. `dates`, `separator`, `decimal` and `header` are the
    flags of those names; the last three are for a file, from which they are inferred by default.
    """
    held = _matches(matches, dates, separator=separator, decimal=decimal, header=header)
    model = (mean, deviation, performance_deviation, drift)
    return _ratings(
        _core.rate(held, *model, draw_probability, settings(options, ("schedule", "trace"))),
        held,
        model,
        options,
    )
