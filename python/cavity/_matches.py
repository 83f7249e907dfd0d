"""From lists, files and data frames of matches to what the library takes."""

import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._errors import FileError, InvalidArgument

#: One player's name, or several.
Team: TypeAlias = str | Sequence[str]

Time: TypeAlias = float | date | timedelta | np.datetime64 | np.timedelta64 | str

_ORDERS = (None, "dmy", "mdy", "ymd")
_DIALECT = ("separator", "decimal", "header")


@dataclass(frozen=True)
class Match:
    """Teams, by default in the order in which they finished. A lower rank is better, and an equal one a draw."""

    teams: Sequence[Team]
    ranks: Sequence[float] = ()
    #: A number; or a date, a pandas period or a duration, which count in days.
    time: Time = 0.0


def _is_missing(value: Any) -> bool:
    """None, NaN, NaT or pandas' NA. The last three do not equal themselves."""
    return value is None or str(value == value) != "True"


def _text(value: Any) -> str:
    """pandas makes reals of a column that has gaps, so 7.0 stands for 7."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", value.decode() if isinstance(value, bytes) else str(value))


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def player_name(player: Any) -> str:
    if _is_missing(player) or not _text(player).strip():
        raise InvalidArgument(f"a player is {player!r}, which is a missing name")
    return _text(player)


def player_names(team: Team) -> list[str]:
    return [player_name(player) for player in (team if _is_several(team) else [team])]


def _is_dated(time: Any) -> bool:
    return isinstance(time, date | np.datetime64 | str) or hasattr(time, "start_time")


def days(time: Any) -> float:
    """A number as it is, a duration in days, and a date in days since 1970. Without a zone it is universal time."""
    if isinstance(time, np.ndarray):
        time = time[()]
    if _is_missing(time):
        raise InvalidArgument(f"a time is {time!r}, which is a missing value")
    if isinstance(time, np.datetime64):
        time = time.astype("datetime64[us]") - np.datetime64(0, "us")
    if isinstance(time, timedelta | np.timedelta64):
        return float(np.timedelta64(time, "us") / np.timedelta64(1, "D"))
    if not _is_dated(time):
        return float(time)
    time = getattr(time, "start_time", time)
    try:
        moment = datetime.fromisoformat(time if isinstance(time, str) else time.isoformat())
    except ValueError:
        raise InvalidArgument(f"a time is {time!r}, but as text must be a date such as 2024-02-13") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400


def _listed(matches: list[Match]) -> list[tuple[list[list[str]], list[float], float]]:
    held = []
    for number, match in enumerate(matches):
        if not isinstance(match, Match) or isinstance(match.teams, str | Set):
            raise TypeError(f"{match!r} must be a Match of a list of teams, such as Match(['winner', 'loser'])")
        try:
            held.append(([*map(player_names, match.teams)], [*map(float, match.ranks)], days(match.time)))
        except InvalidArgument as error:
            raise InvalidArgument(f"matches[{number}]: {error}") from None
    undated = [n for n, match in enumerate(matches) if held[n][2] == 0 and not _is_dated(match.time)]
    if undated and any(_is_dated(match.time) for match in matches):
        raise InvalidArgument(f"matches[{undated[0]}] has no date, but others have, so it would count as in 1970")
    return held


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if _is_several(value):
        return " + ".join(map(_cell, value))
    if _is_missing(value):
        return ""
    if isinstance(value, timedelta | np.timedelta64):
        return repr(days(value))
    # A period of a year is a number, as it is in a file.
    return _text(value.start_time if hasattr(value, "start_time") and not str(value).isdigit() else value)


def _columns(frame: Any) -> list[tuple[str, list[str]]]:
    """The name and the cells of each level of the index, and then of each column. A missing cell is empty."""

    def title(name: Any) -> str:
        return " ".join(str(part) for part in (name if isinstance(name, tuple) else [name]) if part is not None)

    columns = [(frame.name, frame)] if frame.ndim == 1 else list(frame.items())
    kept = {name for name, _ in columns} - {None}
    levels = [(name, frame.index.get_level_values(k)) for k, name in enumerate(frame.index.names) if name not in kept]
    return [(title(name), [_cell(value) for value in values]) for name, values in levels + columns]


def matches_from(source: Any, dates: str | None, **dialect: str | bool | None) -> list[Any]:
    if dates not in _ORDERS:
        raise InvalidArgument(f"dates is {dates!r}, but must be dmy, mdy or ymd")
    order = _ORDERS.index(dates) - 1
    given = {key: value for key, value in dialect.items() if value is not None}
    if isinstance(source, str | os.PathLike):
        for key, value in given.items():
            if not isinstance(value, bool | np.bool_ if key == "header" else str):
                raise TypeError(f"{key} is {value!r}, but must be {'True or False' if key == 'header' else 'text'}")
        matches, notes = _core.read_matches(os.fspath(source), order, *map(given.get, _DIALECT))
    elif given:
        raise InvalidArgument(f"{next(iter(given))} says how a file is written, but matches is not a path")
    elif not hasattr(source, "iloc"):
        return _listed(list(source))
    else:
        try:
            matches, notes = _core.frame_matches("matches", _columns(source), order)
        except FileError as error:
            raise InvalidArgument(str(error)) from None
    for note in notes:
        print("cavity:", note, file=sys.stderr)
    return matches
