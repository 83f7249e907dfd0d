"""Printing results, and turning them into tables."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Array

Columns: TypeAlias = Mapping[str, Sequence[Any] | Array]

_SHOWN_ROWS = 12


def _cell(value: Any) -> str:
    if isinstance(value, float | complex | np.inexact):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray):
        return " ".join(_cell(item) for item in value.flat[:6]) + (" ..." if value.size > 6 else "")
    return "-" if value is None else str(value)


def as_text(columns: Columns, most: int = _SHOWN_ROWS) -> str:
    """Aligned, and without the middle of a long table."""
    count = len(next(iter(columns.values()), []))
    half = most // 2
    rows = list(range(count)) if count <= most else [*range(half), -1, *range(count - half, count)]
    cells = [[name, *("..." if row < 0 else _cell(values[row]) for row in rows)] for name, values in columns.items()]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return "\n".join("  ".join(line) for line in zip(*padded, strict=True))


def from_rows(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """A column for each key that any row has a value for."""
    keys = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
    return {key: [row.get(key) for row in rows] for key in keys}


class Tabular(ABC):
    """Prints as a table, and converts to one."""

    @abstractmethod
    def to_dict(self) -> Columns:
        """The columns by name."""

    def to_frame(self) -> Any:
        """The same as a pandas data frame."""
        import pandas

        return pandas.DataFrame(self.to_dict())

    def __repr__(self) -> str:
        return as_text(self.to_dict())
